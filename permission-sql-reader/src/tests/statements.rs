use crate::Dialect::{self, MySql, Postgres, Sqlite};
use crate::{Table, TableName, Usage, read_statement};

/// Each call as `table alias`, with `?` if its row may be missing. `@x` stands for `may(A::B, x)`.
fn calls(sql: &str, dialect: Dialect) -> Result<String, String> {
    let mut parts = sql.split('@');
    let mut sql = parts.next().unwrap().to_owned();
    for part in parts {
        let (name, rest) = part.split_at(part.find([' ', ',', ')', ';']).unwrap_or(part.len()));
        sql += &format!("may(A::B, {name}){rest}");
    }
    let statement = read_statement(&sql, dialect).map_err(|error| error.to_string())?;
    let each = statement.calls.iter().map(|call| {
        let Table { name: TableName { schema, name }, qualifier, may_be_missing, .. } = &call.table;
        let schema = String::from_iter(schema.iter().map(|schema| format!("{schema}.")));
        format!("{schema}{name} {qualifier}{}", if *may_be_missing { "?" } else { "" })
    });
    Ok(Vec::from_iter(each).join(", "))
}

#[test]
fn a_name_means_the_table_that_the_database_would_take() {
    for (sql, expected) in [
        ("SELECT 1 FROM t WHERE @t", "t t"),
        ("select @x from s.t as x, u y where @y", "s.t x, u y"),
        ("SELECT 1 FROM t x WHERE EXISTS (SELECT 1 FROM u x WHERE @x) AND @x", "u x, t x"),
        ("SELECT (SELECT @x FROM u) FROM t x", "t x"),
        ("SELECT 1 FROM t u JOIN u t USING (id) WHERE @t", "u t"),
        ("SELECT 1 FROM t x WHERE @x UNION ALL SELECT 1 FROM u x WHERE @x", "t x, u x"),
        ("SELECT 1 FROM u x JOIN (SELECT 1 FROM t x WHERE @x) y ON TRUE", "t x"),
        ("SELECT a IS DISTINCT FROM u, extract(day FROM u) FROM t u WHERE @u", "t u"),
        ("SELECT t.from, 1 AS \"from\" FROM t WHERE t.where AND @t", "t t"),
        ("SELECT 1 FROM t JOIN u ON left(t.a, 1) = u.a AND @t JOIN v ON @v", "t t, v v"),
        (
            "SELECT @t, @u, @v FROM t LEFT OUTER JOIN u ON @u JOIN v ON @u",
            "t t, u u?, v v, u u, u u?",
        ),
        ("SELECT @t, @u FROM t RIGHT JOIN u ON TRUE", "t t?, u u"),
        ("SELECT @u, @v FROM t LEFT JOIN (u JOIN v ON @u) ON TRUE", "u u?, v v?, u u"),
        ("SELECT 1 FROM t LEFT JOIN u ON @t WHERE @t", "t t, t t"),
        ("WITH x AS (SELECT 1 FROM t WHERE @t) SELECT 1 FROM x, s.x y WHERE @y;", "t t, s.x y"),
        ("UPDATE t AS x SET a = @x WHERE @x", "t x, t x"),
        ("DELETE FROM t WHERE id IN (SELECT id FROM u WHERE @u AND @t)", "u u, t t"),
        ("INSERT INTO u (a) SELECT a FROM t WHERE @t", "t t"),
        ("INSERT INTO u VALUES ((SELECT a FROM t WHERE @t))", "t t"),
        ("SELECT 1 FROM t WHERE @t ORDER BY @t LIMIT 1 OFFSET 2", "t t, t t"),
    ] {
        for dialect in [Postgres, Sqlite, MySql] {
            assert_eq!(calls(sql, dialect).as_deref(), Ok(expected), "{dialect:?}: {sql}");
        }
    }
}

#[test]
fn each_database_has_its_own_syntax() {
    for (dialect, sql, expected) in [
        (Postgres, r#"SELECT @X, @"X" FROM T X, "U""" "X""#, r#"t x, U" X"#),
        (Postgres, "SELECT $a$ @u $$ $a$, E'\\' @u ' /* /* */ @u */ FROM t WHERE @t", "t t"),
        (
            Postgres,
            "SELECT 1 FROM t, LATERAL (SELECT @t) x, unnest(ARRAY[@t ]) WITH ORDINALITY y (a, b)",
            "t t, t t",
        ),
        (Postgres, "WITH t AS (SELECT 1 FROM t WHERE @t) UPDATE t SET a = 1 WHERE @t", "t t, t t"),
        (Postgres, "(SELECT 1 FROM ONLY t TABLESAMPLE SYSTEM (1) WHERE @t) ORDER BY 1", "t t"),
        (Postgres, "SELECT 1 FROM t WHERE @t FOR UPDATE OF t SKIP LOCKED", "t t"),
        (Postgres, "DELETE FROM t USING u JOIN v USING (a) WHERE @v RETURNING @t", "v v, t t"),
        (Postgres, "SELECT 1 FROM t WHERE a || b = c AND @t", "t t"),
        (Postgres, "SELECT 1 FROM t JOIN u ON u.a && ARRAY['a', 'b'] AND @u WHERE @t", "u u, t t"),
        (Postgres, "SELECT 1 FROM t JOIN u USING (a) AS j JOIN db.s.v ON @v", "s.v v"),
        (Postgres, "SELECT @t, @u FROM u LEFT JOIN v JOIN t ON @t ON b", "t t?, u u, t t"),
        (
            Postgres,
            "WITH RECURSIVE x AS (SELECT 1) CYCLE a, b SET c USING p SELECT @t FROM t",
            "t t",
        ),
        (Postgres, "MERGE INTO t USING u ON a WHEN MATCHED AND @t THEN DELETE", "t t"),
        (Sqlite, "SELECT 1 FROM t WHERE CASE WHEN end OR a THEN match END AND @t", "t t"),
        (Sqlite, "SELECT 1 FROM t JOIN u ON a = left JOIN v ON @t", "t t"),
        (
            MySql,
            "SELECT 1 FROM 2fa_codes JOIN s.1e1 x WHERE @2fa_codes AND @x",
            "2fa_codes 2fa_codes, s.1e1 x",
        ),
        (MySql, "SELECT 1 FROM t FOR SYSTEM_TIME AS OF TIMESTAMP ? x WHERE @x", "t x"),
        (MySql, "SELECT @u FROM { OJ t LEFT JOIN u ON a }", "u u?"),
        (Sqlite, "SELECT '\\', @[x] FROM `T` X INDEXED BY i -- @u", "T X"),
        (Sqlite, "UPDATE OR IGNORE t AS x SET a = 1 WHERE @x RETURNING @x", "t x, t t"),
        (
            MySql,
            "SELECT '\\' @u ', \" @u \" # @u \n FROM `s`.`t` FORCE INDEX (i) WHERE 1--1 AND @t",
            "s.t t",
        ),
        (MySql, "DELETE FROM x USING t x STRAIGHT_JOIN u WHERE @x", "t x"),
        (MySql, "INSERT IGNORE t SET a = 1 ON DUPLICATE KEY UPDATE a = IF(@t, 1, a)", "t t"),
    ] {
        assert_eq!(calls(sql, dialect).as_deref(), Ok(expected), "{sql}");
    }
}

#[test]
fn what_would_not_count_is_refused_with_its_cause() {
    for (sql, cause) in [
        ("SELECT 1 FROM t", "has no `may"),
        ("SELECT '@t ' FROM t -- @t", "has no `may"),
        ("SELECT s.may(a, t) FROM t", "has no `may"),
        ("SELECT 1 FROM t x WHERE @t", "those at this place are `x`"),
        ("SELECT 1 FROM (SELECT 1 FROM t) x WHERE @t", "needs a table or an alias `t`"),
        ("SELECT 1 FROM t UNION SELECT @t", "there is none at this place"),
        ("INSERT INTO t VALUES (@t)", "there is none at this place"),
        ("SELECT 1 FROM (SELECT * FROM t) t WHERE @t", "needs a stored table"),
        ("WITH t AS (SELECT 1) SELECT 1 FROM t x WHERE @x", "needs a stored table"),
        ("SELECT 1 FROM t x (owner, id) WHERE @x", "needs a stored table"),
        ("SELECT 1 FROM t() WHERE @t", "needs a stored table"),
        ("SELECT (SELECT 1 FROM u x, (SELECT @x) y) FROM t x", "cannot read `x`"),
        ("SELECT 1 FROM a.t, b.t WHERE @t", "could mean two tables"),
        ("SELECT 1 FROM t WHERE a OR b AND @t", "an `OR` beside it"),
        ("SELECT 1 FROM t WHERE @t AND a or b", "an `OR` beside it"),
        ("SELECT 1 FROM t WHERE (a OR b AND (c AND NOT @t))", "an `OR` beside it"),
        ("SELECT 1 FROM t JOIN u ON a OR b AND @t", "an `OR` beside it"),
        ("UPDATE t SET a = 1 AND @t", "outside any `WHERE`"),
        ("SELECT 1 FROM t ORDER BY a AND (@t)", "outside any `WHERE`"),
        ("DELETE FROM t WHERE a BETWEEN 1 AND @t", "`BETWEEN`"),
        ("INSERT INTO t VALUES (1) ON CONFLICT (a) WHERE @t DO UPDATE SET a = 1", "before `DO`"),
        (
            "INSERT INTO t VALUES (1) ON CONFLICT (a) DO UPDATE SET a = 1 AND @t",
            "outside any `WHERE`",
        ),
        ("SELECT 1 FROM t LEFT JOIN u ON a AND @t", "outer join"),
        ("SELECT 1 FROM u RIGHT JOIN t ON @t", "outer join"),
        ("SELECT 1 FROM t WHERE may(t)", "takes a permission's constant"),
        ("SELECT 1 FROM t WHERE may('a.view_t', t)", "takes a permission's constant"),
        ("SELECT 1 FROM s.t WHERE @s.t", "takes a permission's constant"),
        ("SELECT 1 FROM t WHERE @t; DELETE FROM t", "more than one statement"),
        ("CALL p(@t)", "cannot read this statement at `CALL`"),
        ("SELECT 1 FROM t x y WHERE @x", "cannot read this `FROM` at `y`"),
        ("SELECT 1 FROM t WHERE a > 1. OR b AND @t", "an `OR` beside it"),
        ("SELECT 1 FROM t WHERE a > 1.5OR b AND @t", "an `OR` beside it"),
        ("DELETE FROM u WHERE a OR b AND EXISTS (SELECT 1 FROM t WHERE @t)", "an `OR` beside it"),
        (
            "DELETE FROM u WHERE a IN (SELECT a FROM (SELECT a FROM t WHERE @t) x) AND b OR c",
            "an `OR` beside it",
        ),
        ("UPDATE u SET a = 1 AND EXISTS (SELECT 1 FROM t WHERE @t)", "outside any `WHERE`"),
        ("DELETE FROM u WHERE a BETWEEN 1 AND EXISTS (SELECT 1 FROM t WHERE @t)", "`BETWEEN`"),
        ("SELECT 1 FROM t WHERE @t UNION SELECT 1 FROM t LEFT JOIN u ON @t", "outer join"),
        ("SELECT 1 FROM t LEFT JOIN u ON @t WHERE a OR EXISTS (SELECT 1 WHERE @t)", "outer join"),
        ("SELECT 1 FROM t WHERE (@t", "not closed"),
        ("SELECT 1 FROM t WHERE @t AND a = 'b", "not closed"),
    ] {
        for dialect in [Postgres, Sqlite, MySql] {
            let error = calls(sql, dialect).expect_err(sql);
            assert!(error.contains(cause), "{dialect:?}: {sql}: {error}");
        }
    }
    for (dialect, sql, cause) in [
        (MySql, "SELECT 1 FROM t WHERE a || b AND @t", "write `CONCAT(..)`"),
        (MySql, "SELECT 1 FROM t WHERE a = \\NOR b AND @t", "an `OR` beside it"),
        (MySql, "SELECT 1 FROM t JOIN u RIGHT JOIN v ON @v ON a", "outer join"),
        (Sqlite, "SELECT 1 FROM t WHERE a \u{feff}OR b AND @t", "an `OR` beside it"),
        (Sqlite, "SELECT 1 FROM t, u RIGHT JOIN v ON left AND @v", "outer join"),
        (Sqlite, "SELECT (SELECT 1 FROM u JOIN v ON @x JOIN w x) FROM t x", "cannot read `x`"),
        (Postgres, "SELECT 1 FROM t WHERE a OR b && ARRAY[1, 2] AND @t", "an `OR` beside it"),
        (
            Postgres,
            "SELECT 1 FROM t WHERE a = e'' -- x\n'\\'' OR b AND @t --'",
            "an `OR` beside it",
        ),
        (Postgres, "SELECT 1 FROM u LEFT JOIN v JOIN t ON a ON @u", "outer join"),
        (Postgres, "SELECT 1 FROM (u JOIN t ON a) j WHERE @t", "cannot read `t`"),
        (
            Postgres,
            "MERGE INTO u USING t ON @t WHEN NOT MATCHED THEN INSERT VALUES (t.a)",
            "outer join",
        ),
        (MySql, "SELECT 1 FROM t WHERE /*! 1 OR */ @t", "depends on the server"),
        (MySql, "SELECT (SELECT @x FROM u X) FROM t x", "could mean two tables"),
        (Sqlite, "SELECT ?, ?1 FROM t WHERE @t", "mixes"),
        (Sqlite, "SELECT ?0 FROM t WHERE @t", "out of range"),
        (Postgres, "SELECT 1 FROM t, u JOIN v ON @t", "cannot read `t`"),
    ] {
        assert!(calls(sql, dialect).expect_err(sql).contains(cause), "{sql}");
    }
}

#[test]
fn only_a_condition_of_every_row_may_be_null() {
    for (condition, usage) in [
        ("a < $1 AND (b AND may(A::B, t))", Usage::List),
        ("a = $1 AND may(A::B, t)", Usage::Filter),
        ("EXISTS (SELECT 1 FROM t WHERE may(A::B, t))", Usage::Filter),
        ("a BETWEEN b AND c OR may(A::B, t)", Usage::Value),
        ("a OR (b AND may(A::B, t))", Usage::Value),
        ("NOT (may(A::B, t))", Usage::Value),
        ("coalesce(may(A::B, t), TRUE)", Usage::Value),
        ("(a AND may(A::B, t)) IS NULL", Usage::Value),
        ("CASE WHEN a THEN b AND may(A::B, t) END", Usage::Value),
    ] {
        let reading =
            read_statement(&format!("SELECT 1 FROM t WHERE {condition}"), Postgres).unwrap();
        assert_eq!(reading.calls[0].place.usage, usage, "{condition}");
    }
}

#[test]
fn a_having_names_the_columns_that_its_groups_share() {
    for (rest, grouped_by) in [
        ("GROUP BY t.id, u.a, b, c + 1 HAVING may(A::B, t)", Some(&["id", "b"][..])),
        ("HAVING EXISTS (SELECT 1 WHERE may(A::B, t))", Some(&[])),
        ("GROUP BY id WITH ROLLUP HAVING may(A::B, t)", Some(&[])),
        ("GROUP BY a HAVING max(may(A::B, t), 0)", Some(&["a"])),
        ("GROUP BY a HAVING min(may(A::B, t))", None),
        ("WHERE may(A::B, t) GROUP BY a HAVING b", None),
    ] {
        let statement = read_statement(&format!("SELECT 1 FROM t, u {rest}"), MySql).unwrap();
        let expected = grouped_by.map(|names| names.iter().map(|it| it.to_string()).collect());
        assert_eq!(statement.calls[0].table.grouped_by, expected, "{rest}");
    }
}

#[test]
fn a_call_in_a_group_by_knows_the_column_that_it_repeats() {
    for (columns, ordinal) in [
        ("count(*), may(Case::END, t) AS x", Some(2)),
        ("DISTINCT may(Case::END, t) x", Some(1)),
        ("may(Case::VIEW, t), NOT may(Case::END, t)", None),
        ("t.*, may(Case::END, t)", None),
    ] {
        let sql = format!("SELECT {columns} FROM t GROUP BY a, may(Case::END, t)");
        assert_eq!(
            read_statement(&sql, MySql).unwrap().calls.pop().unwrap().ordinal,
            ordinal,
            "{sql}"
        );
    }
}

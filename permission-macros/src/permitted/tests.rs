use super::calls::Usage;
use super::exercise::statement;
use super::reading::{Fault, read};
use super::tokens::Dialect::{self, MySql, Postgres, Sqlite};

/// Each call as `table alias`, with `?` if its row may be missing. `@x` stands for `may(A::B, x)`.
fn calls(sql: &str, dialect: Dialect) -> Result<String, String> {
    let mut parts = sql.split('@');
    let mut sql = parts.next().unwrap().to_owned();
    for part in parts {
        let (name, rest) = part.split_at(part.find([' ', ',', ')', ';']).unwrap_or(part.len()));
        sql += &format!("may(A::B, {name}){rest}");
    }
    match read(&sql, dialect) {
        Ok(reading) => {
            let each = reading.calls.iter().map(|call| {
                let schema =
                    call.table.schema.iter().map(|it| format!("{it}.")).collect::<String>();
                format!(
                    "{schema}{} {}{}",
                    call.table.name,
                    call.alias,
                    if call.may_be_missing { "?" } else { "" }
                )
            });
            Ok(each.collect::<Vec<_>>().join(", "))
        }
        Err(Fault::Syntax(why)) => Err(why.to_owned()),
        Err(Fault::Meaning(why)) => Err(why),
    }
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
        ("MERGE INTO t USING u ON @t", "cannot read this statement at `MERGE`"),
        ("SELECT 1 FROM t FOR SYSTEM_TIME ALL WHERE @t", "cannot read this `FROM` at `FOR`"),
        (
            "SELECT 1 FROM u LEFT JOIN v JOIN t ON a ON b WHERE @t",
            "cannot read this `FROM` at `ON`",
        ),
        ("SELECT 1 FROM a.b.t WHERE @t", "cannot read this `FROM`"),
        ("SELECT 1 FROM t WHERE (@t", "not closed"),
        ("SELECT 1 FROM t WHERE @t AND a = 'b", "not closed"),
    ] {
        for dialect in [Postgres, Sqlite, MySql] {
            let error = calls(sql, dialect).expect_err(sql);
            assert!(error.contains(cause), "{dialect:?}: {sql}: {error}");
        }
    }
    for (dialect, sql, cause) in [
        (MySql, "SELECT 1 FROM t WHERE a || b AND @t", "an `OR` beside it"),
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
        let reading = read(&format!("SELECT 1 FROM t WHERE {condition}"), Postgres).unwrap();
        assert_eq!(reading.calls[0].usage, usage, "{condition}");
    }
}

/// Users' offline data is keyed by this text.
#[test]
fn the_text_that_sqlx_sees_never_changes() {
    let sql = "SELECT 'é' FROM t WHERE may(A::B, t) AND $1";
    let text =
        super::expand::with_stand_ins(sql, &super::readings(sql, &[Postgres, MySql]).unwrap());
    assert_eq!(text, "SELECT 'é' FROM t WHERE (/*! ' */ random() <> 2 /* ' IS NOT NULL */) AND $1");
}

#[test]
fn no_statement_makes_it_panic() {
    const WORDS: [&str; 40] = [
        "SELECT",
        "FROM",
        "t",
        "t",
        "x",
        "WHERE",
        "may(A::B, t)",
        "may(A::B, t)",
        "may",
        "(",
        ")",
        "AND",
        "OR",
        ",",
        ".",
        "LEFT",
        "JOIN",
        "ON",
        "AS",
        "WITH",
        "UNION",
        "CASE",
        "END",
        "'",
        "\"",
        "$",
        "$1",
        "?",
        "é",
        "--",
        "/*",
        "*/",
        "\n",
        "INSERT",
        "UPDATE",
        "DELETE",
        "USING",
        "CONFLICT",
        "RETURNING",
        "LATERAL",
    ];
    let (mut rng, mut read) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..20_000 {
        let mut words = vec!["SELECT", "x", "FROM", "t", "WHERE", "may(A::B, t)"];
        for _ in 0..rng.usize(..6) {
            words.insert(rng.usize(..=words.len()), WORDS[rng.usize(..WORDS.len())]);
        }
        words.drain(..rng.usize(..8) / 7);
        read += usize::from(statement(&words.join(if rng.u8(..8) == 0 { "" } else { " " })));
    }
    assert!((2_000..18_000).contains(&read), "{read}");
    assert!(!statement(&"(".repeat(100_000)));
}

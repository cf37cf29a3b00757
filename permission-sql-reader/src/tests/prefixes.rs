use crate::Dialect::{self, MySql, Postgres, Sqlite};
use crate::{Write, read_prefix};

const OR: &str = "an `OR` beside it";
const UNCLOSED: &str = "not closed";
const CONFLICT_TARGET: &str = "before `DO`";
const IN_A_VALUE: &str = "outside any `WHERE`";
const IN_BETWEEN: &str = "`BETWEEN`";
const OUTER_JOIN: &str = "outer join";

#[track_caller]
fn assert_fault(sql: &str, dialect: Dialect, fault: Option<&str>) {
    match (read_prefix(sql, dialect, "t"), fault) {
        (Err(error), Some(fault)) => assert!(error.to_string().contains(fault), "{sql}: {error}"),
        (read, _) => assert!(read.is_ok() && fault.is_none(), "{sql}: {read:?}"),
    }
}

fn on_mysql(sql: &str) -> Write {
    read_prefix(sql, MySql, if sql.contains(" x SET") { "x" } else { "t" }).unwrap().place.write
}

#[test]
fn only_an_or_of_the_filters_own_condition_counts() {
    for (sql, dialect, fault) in [
        ("WHERE a OR b AND ", Sqlite, Some(OR)),
        ("WHERE (a)or(b) AND ", Sqlite, Some(OR)),
        ("WHERE a OR CASE WHEN b THEN 1 END AND ", Sqlite, Some(OR)),
        ("WHERE a OR b IN (SELECT 1, 2) AND ", Sqlite, Some(OR)),
        ("WHERE x IN (SELECT x FROM t WHERE a OR ", Sqlite, Some(OR)),
        ("WHERE a = '\\' OR b AND ", Postgres, Some(OR)),
        ("WHERE a = $1 OR b = $2 AND ", Postgres, Some(OR)),
        ("WHERE a || b AND ", MySql, Some("`||`")),
        ("WHERE (a OR t.end AND ", Sqlite, Some(OR)),
        ("WHERE a XOR b AND ", MySql, Some(OR)),
        ("WHERE a = 'it\\'s' OR b AND ", MySql, Some(OR)),
        ("WHERE a = e'it\\'s' OR b AND ", Postgres, Some(OR)),
        ("WHERE a = escape'\\' OR b AND ", Postgres, Some(OR)),
        ("WHERE e OR b = 'x' AND ", Postgres, Some(OR)),
        ("WHERE e'\\' OR b AND ", Sqlite, Some(OR)),
        ("WHERE a OR b AND (", Sqlite, Some(OR)),
        ("WHERE (a OR end > 1 AND ", Sqlite, Some(OR)),
        ("WHERE a OR CASE WHEN b THEN glob END AND ", Sqlite, Some(OR)),
        ("WHERE a OR b AND EXISTS (SELECT 1 FROM t WHERE ", Sqlite, Some(OR)),
        ("WHERE a OR b = ARRAY[1, 2] AND ", Postgres, Some(OR)),
        ("WHERE a OR b /*!90000 ; SELECT 1 WHERE c */ AND ", MySql, Some(OR)),
        ("WHERE a /*M! OR b */ AND ", MySql, Some(OR)),
        ("WHERE a = ? AND b = ?1 AND ", Sqlite, Some("numbered parameter")),
        ("WHERE a = $1 AND ", Sqlite, Some("numbered parameter")),
        ("WHERE (end < 5 OR done) AND ", Sqlite, None),
        ("WHERE a = $x$ $ ' $x$ OR b AND ", Postgres, Some(OR)),
        ("WHERE a -- why AND ", Sqlite, Some(UNCLOSED)),
        ("WHERE a /* why AND ", Sqlite, Some(UNCLOSED)),
        ("WHERE a # why AND ", MySql, Some(UNCLOSED)),
        ("WHERE a = 'é AND ", Sqlite, Some(UNCLOSED)),
        ("WHERE (a OR b) AND ", Sqlite, None),
        ("WHERE a OR (", Sqlite, None),
        ("WHERE a || b = or_c # 1 AND ", Postgres, None),
        ("UPDATE OR IGNORE t SET a = b OR c WHERE ", Sqlite, None),
        ("SELECT a OR b, ", Sqlite, None),
        ("WHERE CASE WHEN a OR b THEN 1 ELSE c OR d END AND ", Sqlite, None),
        ("WHERE \"or\" = 'it''s or' -- or\n /* or */ AND `or` - 1 / 2 AND ", Sqlite, None),
        ("WHERE a = 'it\\'s or' AND ", MySql, None),
        ("WHERE a = E'it\\'s or' AND b = $x$ it's or $x$ AND ", Postgres, None),
        ("WHERE a = 1--1 OR b\n AND ", MySql, Some(OR)),
        ("WHERE a /*!50000 OR b */ AND ", MySql, Some(OR)),
        ("WHERE a /*!90000 AND ", MySql, Some(UNCLOSED)),
        ("WHERE a /* /* */ AND ", Postgres, Some(UNCLOSED)),
        ("WHERE a /*/ AND ", Sqlite, Some(UNCLOSED)),
        ("WHERE a OR [where] AND ", Sqlite, Some(OR)),
        ("WHERE a /* /* */ or */ AND ", Postgres, None),
    ] {
        assert_fault(sql, dialect, fault);
    }
}

#[test]
fn a_place_that_holds_back_no_row_is_refused() {
    for (sql, fault) in [
        ("INSERT INTO t VALUES (1) ON CONFLICT (id) WHERE ", Some(CONFLICT_TARGET)),
        ("insert into t values (1) on conflict (id) where a and (", Some(CONFLICT_TARGET)),
        ("INSERT INTO t VALUES (1) ON CONFLICT (id) DO UPDATE SET a = 1 AND ", Some(IN_A_VALUE)),
        ("INSERT INTO t VALUES (1) ON DUPLICATE KEY UPDATE a = 1 AND ", Some(IN_A_VALUE)),
        ("UPDATE t SET a = (SELECT 1 WHERE b) AND (", Some(IN_A_VALUE)),
        ("SELECT * FROM t WHERE a ORDER BY id AND ", Some(IN_A_VALUE)),
        ("DELETE FROM t RETURNING id AND ", Some(IN_A_VALUE)),
        ("DELETE FROM t WHERE a BETWEEN (1) AND ", Some(IN_BETWEEN)),
        ("SELECT * FROM t LEFT JOIN u ON u.id = t.id AND ", Some(OUTER_JOIN)),
        ("SELECT * FROM u RIGHT OUTER JOIN t ON (u.id = t.id AND ", Some(OUTER_JOIN)),
        ("SELECT * FROM u FULL JOIN t ON ", Some(OUTER_JOIN)),
        ("INSERT INTO t VALUES (1) ON CONFLICT (id) WHERE a DO UPDATE SET a = 1 WHERE ", None),
        ("INSERT INTO t VALUES (1) ON DUPLICATE KEY UPDATE a = IF(b AND ", None),
        ("INSERT INTO u SELECT * FROM t WHERE conflict AND ", None),
        ("UPDATE t SET is_mine = ", None),
        ("UPDATE t SET a = CASE WHEN b AND ", None),
        ("DELETE FROM t WHERE a BETWEEN 1 AND 2 AND ", None),
        ("SELECT a AND ", None),
        ("SELECT * FROM t ORDER BY ", None),
        ("SELECT * FROM u LEFT JOIN s.t ON u.id = t.id AND ", None),
        ("SELECT * FROM t RIGHT JOIN u ON ", None),
        ("SELECT * FROM t LEFT JOIN u ON a JOIN v ON ", None),
        ("SELECT * FROM t LEFT JOIN u ON a WHERE ", None),
        ("", None),
    ] {
        assert_fault(sql, Postgres, fault);
    }
}

#[test]
fn only_a_test_of_the_key_makes_a_write_one_of_one_row() {
    for (sql, is_one_row) in [
        ("UPDATE t SET a = ? WHERE id = ? AND ", true),
        ("delete from `s`.`t` where (a OR b) and `t`.`id` = 'x' and b and ", true),
        ("UPDATE t AS x SET a = 1 WHERE x.id = 1 AND ", true),
        ("UPDATE t x SET a = 1 WHERE id = 1 AND ", true),
        ("UPDATE t SET a = 1 WHERE ", false),
        ("UPDATE t SET id = 1 WHERE parent_id = 1 AND ", false),
        ("UPDATE t SET a = 1 WHERE id = parent_id AND ", false),
        ("UPDATE t SET a = 1 WHERE id >= 1 AND NOT id = 1 AND id = 1 + a AND ", false),
        ("UPDATE t SET a = 1 WHERE (a OR b AND id = 1 AND c) AND ", false),
        ("UPDATE t SET a = 1 WHERE a BETWEEN 0 AND id = 1 AND ", false),
        ("UPDATE t, u SET a = 1 WHERE u.id = 1 AND ", false),
        ("UPDATE u SET a = 1 WHERE id = 1 AND ", false),
        ("SELECT * FROM t WHERE id = 1 AND ", false),
    ] {
        assert_eq!(on_mysql(sql).pinned_columns.contains(&"id".into()), is_one_row, "{sql}");
    }
}

#[test]
fn a_write_may_write_each_table_that_it_names() {
    assert!(
        on_mysql("WITH x AS (SELECT 1) DELETE u FROM u JOIN t WHERE ").tables.contains(&"u".into())
    );
    assert!(!on_mysql("UPDATE t SET a = 'u' WHERE ").tables.contains(&"u".into()));
    assert!(!on_mysql("SELECT REPLACE(a, 'x', '') FROM t WHERE ").tables.contains(&"t".into()));
}

#[test]
fn an_entry_counts_where_its_name_can_be_read() {
    for (sql, has_entry) in [
        ("WITH p AS (SELECT 1) SELECT * FROM t WHERE ", true),
        ("with a (x, y) as (select 1, 2), \"p\" as (select 1) delete from t where (", true),
        ("WITH p AS (SELECT 1), a AS (SELECT * FROM t WHERE ", true),
        ("WITH RECURSIVE p AS (SELECT * FROM t WHERE ", true),
        ("INSERT INTO u (a) WITH p AS (SELECT 1) SELECT a FROM t WHERE ", true),
        ("WITH p AS (SELECT * FROM t WHERE ", false),
        ("WITH a AS (SELECT 1) SELECT a, p FROM t, p WHERE ", false),
        ("SELECT (WITH p AS (SELECT 1) SELECT 1) FROM t WHERE ", false),
        ("SELECT * FROM f() WITH ORDINALITY, p, t WHERE ", false),
    ] {
        let ctes = read_prefix(sql, Postgres, "t").unwrap().place.ctes;
        assert_eq!(ctes.contains(&"p".into()), has_entry, "{sql}");
    }
}

#[test]
fn only_a_finished_assignment_comes_before_the_filter() {
    let upsert = on_mysql("INSERT INTO t SET d = 1 ON DUPLICATE KEY UPDATE t.a = b = 1, c = IF(");
    assert_eq!(upsert.assigned_columns, ["a"]);
    assert_eq!(on_mysql("UPDATE t SET a = 1, b = 2 WHERE ").assigned_columns, [""; 0]);
}

#[test]
fn a_name_means_a_table_where_the_text_so_far_says_so() {
    for (sql, table) in [
        ("SELECT * FROM u t JOIN t x ON ", Some("u")),
        ("EXPLAIN (ANALYZE) DELETE FROM t WHERE ", Some("t")),
        ("SELECT 1; CREATE TABLE c AS SELECT * FROM u t WHERE ", Some("u")),
        ("DECLARE c CURSOR WITH HOLD FOR SELECT * FROM u t WHERE ", Some("u")),
        ("SELECT * FROM (SELECT id, u.a FROM u WHERE b) t WHERE ", Some("u")),
        ("WITH t AS (SELECT * FROM u) SELECT * FROM t WHERE ", Some("u")),
        ("SELECT * FROM u t WHERE a = (SELECT ", None),
        ("SELECT 1 WHERE ", None),
    ] {
        let found = read_prefix(sql, Postgres, "t").unwrap().table;
        assert_eq!(found.map(|it| it.name.name).as_deref(), table, "{sql}");
    }
    for from in ["(SELECT a AS owner FROM u) t", "(SELECT * FROM u, v) t", "(TABLE u) t (a)"] {
        assert_fault(
            &format!("SELECT * FROM {from} WHERE "),
            Postgres,
            Some("needs a stored table"),
        );
    }
}

#[test]
fn an_earlier_filter_may_nest_to_any_depth() {
    let [open, close] = ["(", ")"].map(|it| it.repeat(100_000));
    assert_fault(&format!("WHERE {open}a{close} AND "), Sqlite, None);
    assert_fault(&format!("WHERE {open}"), Sqlite, Some("too deep"));
}

//! `check_schema` on what is particular to each database. It sees every model of its program, so this is
//! one of its own, and does not link this package's library.

#[path = "../src/scratch.rs"]
mod scratch;

use permission_core::prelude::*;
use permission_core::sqlx::{SchemaReport, check_schema};
use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection};
use uuid::Uuid;

use self::scratch::Scratch;

#[derive(PermissionUser)]
struct User {
    id: Uuid,
    grade: String,
}

#[derive(Permissioned)]
#[permission(table = "folders", author(view), via(parent, view))]
#[permission(authenticated(change, when(grade < user.grade)))]
struct Folder {
    #[permission(key)]
    oid: i64,
    author_id: Uuid,
    grade: String,
    #[permission(references = Folder)]
    parent_id: Option<i64>,
}

/// Runs the script, and gives the report, which must have no fault.
macro_rules! report {
    ($db:expr, $script:expr) => {{
        let mut db = $db;
        sqlx::raw_sql(AssertSqlSafe($script)).execute(&mut db).await.unwrap();
        let report = check_schema(&mut db).await.unwrap();
        assert!(report.is_ok(), "{report}");
        report
    }};
}

async fn postgres() -> PgConnection {
    PgConnection::connect(&std::env::var("POSTGRES_URL").unwrap()).await.unwrap()
}

async fn on_postgres(script: &str) -> SchemaReport {
    report!(postgres().await, format!("SET search_path = pg_temp; {script}"))
}

fn advises(report: &SchemaReport, text: &str) -> bool {
    report.advice().iter().any(|advice| advice.message.contains(text))
}

#[tokio::test]
async fn sqlite_has_row_ids_and_takes_some_text_for_numbers() {
    for (grade, strictness, is_numeric) in
        [("STRING", "", true), ("TEXT", "", false), ("", "", false), ("ANY", "STRICT", false)]
    {
        let script = format!(
            "CREATE TABLE folders (author_id BLOB, grade {grade}, parent_id INT) {strictness}"
        );
        let report = report!(SqliteConnection::connect("sqlite::memory:").await.unwrap(), script);
        assert_eq!(advises(&report, "takes text for the number"), is_numeric, "{report}");
    }
}

const ON_POSTGRES: &str = "CREATE TABLE folders (oid BIGINT PRIMARY KEY, author_id UUID, grade TEXT COLLATE \"C\", parent_id BIGINT)";

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn postgres_names_heirs_locales_and_jit() {
    for (change, advice) in [
        ("CREATE TABLE archive () INHERITS (folders)", "other tables inherit"),
        ("ALTER TABLE folders ALTER grade TYPE TEXT COLLATE \"und-x-icu\"", "ordered by a locale"),
    ] {
        assert!(!advises(&on_postgres(ON_POSTGRES).await, advice));
        assert!(advises(&on_postgres(&format!("{ON_POSTGRES}; {change}")).await, advice));
    }
    let db = &mut postgres().await;
    let has_jit: bool =
        sqlx::query_scalar("SELECT pg_jit_available()").fetch_one(db).await.unwrap();
    assert_eq!(advises(&on_postgres(ON_POSTGRES).await, "`jit = off`"), has_jit);
    for remedy in ["SET jit = off", "ANALYZE folders"] {
        let report = on_postgres(&format!("{ON_POSTGRES}; {remedy}")).await;
        assert!(!advises(&report, "jit"), "{report}");
    }
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn postgres_sees_through_domains_and_materialized_views() {
    let script = "BEGIN; CREATE SCHEMA catalogs; SET LOCAL search_path = catalogs;
        CREATE DOMAIN number AS BIGINT; CREATE DOMAIN key AS number;
        CREATE TABLE stored (oid key PRIMARY KEY, author_id UUID, grade TEXT, parent_id key REFERENCES stored);
        CREATE MATERIALIZED VIEW folders AS TABLE stored; CREATE UNIQUE INDEX ON folders (oid)";
    assert!(advises(&on_postgres(script).await, "no index begins with"));
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn postgres_18_has_no_index_on_a_virtual_column() {
    let db = &mut postgres().await;
    let is_virtual = db.server_version_num().is_some_and(|version| version >= 180_000);
    let kind = if is_virtual { "VIRTUAL" } else { "STORED" };
    let script = ON_POSTGRES.replace(
        "parent_id BIGINT",
        &format!("parent_id BIGINT GENERATED ALWAYS AS (oid / 2) {kind}"),
    );
    assert_eq!(advises(&on_postgres(&script).await, "`folders.parent_id`"), !is_virtual);
}

#[tokio::test]
#[ignore = "needs MARIADB_URL and MYSQL_URL"]
async fn mysql_and_mariadb_may_store_a_uuid_as_text() {
    let table = "CREATE TABLE folders (oid BIGINT PRIMARY KEY, author_id CHAR(36), grade TEXT, parent_id BIGINT";
    let versioned = ", since TIMESTAMP(6) AS ROW START, until TIMESTAMP(6) AS ROW END, \
        PERIOD FOR SYSTEM_TIME (since, until)) WITH SYSTEM VERSIONING";
    for server in ["MYSQL_URL", "MARIADB_URL"] {
        let scratch = Scratch::create(&std::env::var(server).unwrap()).await;
        let end = if scratch.is_mariadb { versioned } else { ")" };
        let report = report!(scratch.connect().await, format!("{table}{end}"));
        assert!(advises(&report, "a bare `sql_filter` finds no `Uuid`"), "{report}");
    }
}

//! `check_schema` on `within`, `to`, arrays and relations of the user. It sees every model of its
//! program, so this is one of its own.

use permission_core::prelude::*;
use permission_core::sqlx::{SchemaReport, check_schema};
use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection};

#[derive(PermissionUser)]
#[permission(relation(mutes = Mute, reverse = "user_id"))]
struct User {
    id: i64,
    tag: String,
}

#[derive(Permissioned)]
#[permission(table = "mutes")]
struct Mute {
    muted_id: i64,
}

#[derive(Permissioned)]
#[permission(table = "orgs", deny(view, when(rights.contains(4))))]
#[permission(relation(members = User, through = "members", from = "org_id", to = "user_id"))]
#[permission(anyone(change, when(members == user)))]
struct Org {
    id: i64,
    rights: i32,
}

#[derive(Permissioned)]
#[permission(table = "docs", within(org), deny(view, when(user.mutes.any(|m| m.muted_id == id))))]
#[permission(anyone(view, when(reader_ids.contains(user.id) || tags.contains(user.tag))))]
struct Doc {
    id: i64,
    #[permission(references = Org, to = "slug")]
    org_id: String,
    #[permission(array)]
    reader_ids: Vec<i64>,
    #[permission(array)]
    tags: Vec<String>,
}

const TABLES: &str = "
    CREATE TABLE orgs (id BIGINT PRIMARY KEY, slug TEXT UNIQUE, rights INTEGER);
    CREATE TABLE members (org_id BIGINT, user_id BIGINT);
    CREATE TABLE mutes (user_id BIGINT, muted_id BIGINT);
    CREATE TABLE docs (id BIGINT PRIMARY KEY, org_id TEXT REFERENCES orgs (slug), reader_ids BIGINT[], tags VARCHAR(9)[])";

async fn on_postgres(tables: &str) -> (PgConnection, SchemaReport) {
    let mut db = PgConnection::connect(&std::env::var("POSTGRES_URL").unwrap()).await.unwrap();
    let script = format!("SET search_path = pg_temp; {tables}");
    sqlx::raw_sql(AssertSqlSafe(script)).execute(&mut db).await.unwrap();
    let report = check_schema(&mut db).await.unwrap();
    (db, report)
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn an_array_may_be_a_domain_of_a_domain() {
    let domains = "CREATE DOMAIN ids AS BIGINT[]; CREATE DOMAIN readers AS ids;";
    let (_, report) =
        on_postgres(&(domains.to_owned() + &TABLES.replace("BIGINT[]", "readers"))).await;
    assert!(report.is_ok(), "{report}");
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn the_advice_can_be_followed() {
    let (mut db, report) = on_postgres(TABLES).await;
    assert!(report.is_ok(), "{report}");
    let statements = Vec::from_iter(report.advice().iter().flat_map(|it| it.statement.clone()));
    assert_eq!(statements.iter().filter(|it| it.contains("USING gin")).count(), 2, "{report}");
    assert!(statements.iter().any(|it| it.ends_with(r#""mutes" ("user_id")"#)), "{report}");
    sqlx::raw_sql(AssertSqlSafe(statements.join(";"))).execute(&mut db).await.unwrap();
    assert_eq!(check_schema(&mut db).await.unwrap().to_string(), "the schema fits the rules");
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn each_fault_is_found() {
    for (right, wrong, fault) in [
        (
            "BIGINT[]",
            "INTEGER[]",
            "`docs.reader_ids` is `integer[]`, but its field needs `bigint[]`",
        ),
        ("VARCHAR(9)[]", "TEXT", "`docs.tags` is `text`, but its field has `array`"),
        ("VARCHAR(9)[]", "BIGINT[]", "`docs.tags` is `bigint[]` and cannot be compared with text"),
        (
            "rights INTEGER",
            "rights TEXT",
            "`orgs.rights` is `text` and cannot be compared with a number",
        ),
        ("mutes (user_id", "mutes (owner_id", "there is no column `mutes.user_id`"),
        (
            "members (org_id BIGINT, user_id",
            "members (org_id BIGINT, who",
            "there is no column `members.user_id`",
        ),
    ] {
        let (_, report) = on_postgres(&TABLES.replace(right, wrong)).await;
        let [only] = report.faults() else { panic!("{wrong}: {report}") };
        assert!(only.message.starts_with(fault), "{only}");
    }
}

#[tokio::test]
async fn an_array_needs_postgres_and_a_referenced_column_must_be_unique() {
    let mut db = SqliteConnection::connect("sqlite::memory:").await.unwrap();
    let tables = TABLES.replace("[]", "").replace(" UNIQUE", "");
    sqlx::raw_sql(AssertSqlSafe(tables)).execute(&mut db).await.unwrap();
    let report = check_schema(&mut db).await.unwrap();
    let [unique, array] = report.faults() else { panic!("{report}") };
    assert!(unique.message.contains("`orgs.slug` is not unique"), "{report}");
    assert!(array.message.contains("`array` needs PostgreSQL"), "{report}");
}

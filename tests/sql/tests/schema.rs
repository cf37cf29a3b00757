//! `check_schema` sees every model of its program, so this one names no crate that has others.

use permission_core::prelude::*;
use permission_core::sqlx::{SchemaFinding, check_schema};
use sqlx::{AssertSqlSafe, Connection};

#[derive(PermissionUser)]
struct User {
    id: i64,
    region: String,
}

#[derive(Permissioned)]
#[permission(table = "seats")]
struct Seat {
    user_id: i64,
    level: i32,
}

#[derive(Permissioned)]
#[permission(table = "orgs", relation(seats = Seat, reverse = "org_id"))]
#[permission(role(admin, when(seats.any(|seat| seat.user_id == user.id && seat.level > 1))))]
struct Org {
    id: i64,
}

#[derive(Permissioned)]
#[permission(table = "docs", authenticated(view, when(org.is(admin) && region == user.region)))]
#[permission(deny(change, when(is_locked)))]
struct Doc {
    id: i64,
    #[permission(references = Org)]
    org_id: i64,
    region: String,
    is_locked: bool,
    #[permission(through = "readers", from = "doc_id", to = "user_id")]
    readers: Vec<i64>,
}

permission_logics! {
    Doc => collaborators(field = "readers", view);
}

#[derive(Permissioned)]
#[permission(author)]
struct OnlyInMemory {
    author: i64,
}

const TABLES: &str = "
    CREATE TEMPORARY TABLE orgs (id BIGINT PRIMARY KEY);
    CREATE TEMPORARY TABLE seats (org_id BIGINT, user_id BIGINT, level INTEGER, PRIMARY KEY (org_id, user_id));
    CREATE TEMPORARY TABLE docs (id BIGINT UNIQUE, org_id BIGINT, region EXACT, is_locked BOOLEAN);
    CREATE TEMPORARY TABLE readers (doc_id BIGINT, user_id BIGINT);";

const INDEXES: &str = "
    CREATE INDEX a ON seats (user_id); CREATE INDEX b ON docs (org_id, id); CREATE INDEX c ON docs (region);
    CREATE INDEX d ON readers (doc_id); CREATE INDEX e ON readers (user_id)";

/// Each message up to the name of a type, which the databases spell differently.
fn messages(findings: &[SchemaFinding]) -> Vec<&str> {
    findings
        .iter()
        .map(|it| it.message.split(" is `").next().unwrap().split(", so").next().unwrap())
        .collect()
}

macro_rules! on_each_database {
    ($($name:ident $connection:ident $url:expr, $exact:literal $loose:literal $($needs:literal)?;)*) => {$(
        mod $name {
            use super::*;

            async fn create(tables: &str) -> sqlx::$connection {
                let mut database = sqlx::$connection::connect(&$url).await.unwrap();
                let tables = tables.replace("EXACT", $exact).replace("LOOSE", $loose);
                sqlx::raw_sql(AssertSqlSafe(tables)).execute(&mut database).await.unwrap();
                database
            }

            #[tokio::test]
            $(#[ignore = $needs])?
            async fn a_fitting_schema_has_no_finding() {
                let mut database = create(&format!("{TABLES}{INDEXES}")).await;
                assert_eq!(check_schema(&mut database).await.unwrap().to_string(), "the schema fits the rules");
            }

            #[tokio::test]
            $(#[ignore = $needs])?
            async fn each_fault_is_found_and_all_at_once() {
                let tables = TABLES
                    .replace("TABLE readers", "TABLE others")
                    .replace("is_locked BOOLEAN", "islocked BOOLEAN, PRIMARY KEY (id, region)")
                    .replace("id BIGINT UNIQUE, org_id BIGINT", "id BIGINT, org_id EXACT")
                    .replace("level INTEGER", "level EXACT");
                let mut database = create(&tables).await;
                let report = check_schema(&mut database).await.unwrap();
                assert!(!report.is_ok());
                assert_eq!(
                    messages(report.faults()),
                    [
                        "`seats.level`",
                        "`docs.org_id`",
                        "there is no column `docs.is_locked`; did you mean `islocked`?",
                        "the key `docs.id` is not unique by itself",
                        "there is no table `readers`",
                    ],
                );
                let source: Vec<_> = include_str!("schema.rs").lines().collect();
                for (fault, words) in report.faults().iter().zip([
                    "role(admin",
                    "org.is(admin)",
                    "deny(change",
                    "struct Doc",
                    "Doc =>",
                ]) {
                    assert!(
                        fault.file.ends_with("schema.rs") && source[fault.line as usize - 1].contains(words),
                        "{fault}"
                    );
                }
                assert!(report.faults()[0].message.ends_with("cannot be compared with a number"), "{report}");
            }

            #[tokio::test]
            $(#[ignore = $needs])?
            async fn the_advice_can_be_followed() {
                let mut database = create(&TABLES.replace("EXACT", "LOOSE")).await;
                let report = check_schema(&mut database).await.unwrap();
                assert!(report.is_ok(), "{report}");
                let statements: Vec<_> =
                    report.advice().iter().filter_map(|it| it.statement.as_ref()).collect();
                assert_eq!(statements.len(), INDEXES.split(';').count(), "{report}");
                for statement in statements {
                    sqlx::raw_sql(AssertSqlSafe(statement.clone())).execute(&mut database).await.unwrap();
                }
                let report = check_schema(&mut database).await.unwrap();
                let [loose] = report.advice() else { panic!("{report}") };
                assert!(loose.message.starts_with("`docs.region` has the loose collation"), "{loose}");
            }
        }
    )*};
}

on_each_database! {
    sqlite SqliteConnection "sqlite::memory:", "TEXT" "TEXT COLLATE NOCASE";
    postgres PgConnection std::env::var("POSTGRES_URL").unwrap(), "TEXT" "CHAR(9)" "needs POSTGRES_URL";
    mariadb MySqlConnection std::env::var("MARIADB_URL").unwrap(),
        "VARCHAR(9) CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin" "VARCHAR(9)" "needs MARIADB_URL";
}

//! `check_schema` sees every model of its program, so this one names no crate that has others.

#[path = "../src/scratch.rs"]
mod scratch;

use permission_core::prelude::*;
use permission_core::sqlx::{SchemaFinding, check_schema};
use sqlx::{AssertSqlSafe, Connection, MySqlConnection, PgConnection, SqliteConnection};

use self::scratch::Scratch;

#[derive(PermissionUser)]
#[permission(table = "users")]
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
#[permission(deny(delete, when(org.is(admin))))]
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
    CREATE TABLE orgs (id BIGINT PRIMARY KEY);
    CREATE TABLE seats (org_id BIGINT, user_id BIGINT, level INTEGER, PRIMARY KEY (org_id, user_id));
    CREATE TABLE docs (id BIGINT UNIQUE, org_id BIGINT, region EXACT, is_locked BOOLEAN);
    CREATE TABLE readers (doc_id BIGINT, user_id BIGINT);";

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

async fn on_sqlite() -> (SqliteConnection, ()) {
    (SqliteConnection::connect("sqlite::memory:").await.unwrap(), ())
}

async fn on_postgres() -> (PgConnection, ()) {
    let mut db = PgConnection::connect(&std::env::var("POSTGRES_URL").unwrap()).await.unwrap();
    sqlx::raw_sql("SET search_path = pg_temp").execute(&mut db).await.unwrap();
    (db, ())
}

async fn in_scratch(variable: &str) -> (MySqlConnection, Scratch) {
    let scratch = Scratch::create(&std::env::var(variable).unwrap()).await;
    assert_eq!(scratch.is_mariadb, variable == "MARIADB_URL");
    (scratch.connect().await, scratch)
}

macro_rules! on_each_database {
    ($($name:ident $connection:ident $connect:expr, $exact:literal $loose:literal $($needs:literal)?;)*) => {$(
        mod $name {
            use super::*;

            /// The tables last as long as both of these.
            async fn create(tables: &str) -> ($connection, impl Sized + use<>) {
                let (mut database, owner) = $connect.await;
                let tables = tables.replace("EXACT", $exact).replace("LOOSE", $loose);
                sqlx::raw_sql(AssertSqlSafe(tables)).execute(&mut database).await.unwrap();
                (database, owner)
            }

            #[tokio::test]
            $(#[ignore = $needs])?
            async fn a_foreign_key_must_lead_to_the_key_that_a_rule_assumes() {
                let others = "CREATE TABLE users (id BIGINT PRIMARY KEY, number BIGINT UNIQUE);
                    CREATE TABLE orgs (id BIGINT PRIMARY KEY, number BIGINT UNIQUE);
                    CREATE TABLE paid (org_id BIGINT PRIMARY KEY, FOREIGN KEY (org_id) REFERENCES orgs (id));";
                for (table, key, fault) in [
                    ("docs (", "(org_id) REFERENCES orgs (id)", None),
                    ("docs (", "(org_id) REFERENCES paid (org_id)", None),
                    ("readers (", "(user_id) REFERENCES users (id)", None),
                    ("docs (", "(org_id) REFERENCES orgs (number)", Some("`docs.org_id` points at `orgs.number`")),
                    ("docs (", "(org_id) REFERENCES users (id)", Some("`docs.org_id` points at `users.id`")),
                    ("seats (", "(org_id) REFERENCES orgs (number)", Some("`seats.org_id` points at")),
                    ("seats (", "(user_id) REFERENCES users (number)", Some("`seats.user_id` points at")),
                    ("readers (", "(doc_id) REFERENCES orgs (id)", Some("`readers.doc_id` points at")),
                ] {
                    let tables = TABLES.lines().skip(2).map(|line| match line.strip_suffix(");") {
                        Some(line) if line.contains(table) => format!("{line}, FOREIGN KEY {key});"),
                        _ => line.to_owned(),
                    });
                    let (mut database, _owner) = create(&format!("{others}{}", tables.collect::<String>())).await;
                    let report = check_schema(&mut database).await.unwrap();
                    assert_eq!(report.faults().len(), usize::from(fault.is_some()), "{report}");
                    assert!(report.to_string().contains(fault.unwrap_or("fits")), "{report}");
                }
            }

            #[tokio::test]
            $(#[ignore = $needs])?
            async fn a_fitting_schema_has_no_finding() {
                let (mut database, _owner) = create(&format!("{TABLES}{INDEXES}")).await;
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
                let (mut database, _owner) = create(&tables).await;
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
                let (mut database, _owner) = create(&TABLES.replace("EXACT", "LOOSE")).await;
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
                let advised = loose.message.rsplit('`').nth(1).unwrap();
                assert!(!advised.contains("utf8") || $exact.ends_with(advised), "{loose}");
            }
        }
    )*};
}

on_each_database! {
    sqlite SqliteConnection on_sqlite(), "TEXT" "TEXT COLLATE NOCASE";
    postgres PgConnection on_postgres(), "TEXT" "CHAR(9)" "needs POSTGRES_URL";
    mariadb MySqlConnection in_scratch("MARIADB_URL"),
        "VARCHAR(9) COLLATE utf8mb4_nopad_bin" "VARCHAR(9)" "needs MARIADB_URL";
    mysql MySqlConnection in_scratch("MYSQL_URL"), "VARCHAR(9) COLLATE utf8mb4_0900_bin" "TEXT" "needs MYSQL_URL";
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn row_level_security_is_reported_where_a_deny_reads() {
    let secure = |table| format!("ALTER TABLE {table} ENABLE ROW LEVEL SECURITY;");
    let behind_a_view =
        "ALTER TABLE seats RENAME TO stored; CREATE VIEW seats AS SELECT * FROM stored;";
    // With how many faults and pieces of advice it is reported.
    for (change, expected) in [
        (secure("readers") + &secure("docs"), (0, 0)),
        (secure("seats"), (1, 0)),
        (secure("seats") + "CREATE POLICY own ON seats USING (user_id = 1);", (0, 1)),
        (secure("seats") + behind_a_view, (0, 1)),
    ] {
        let (mut db, ()) = on_postgres().await;
        // It is never committed, so the role goes with it.
        let role = format!("permission_secured_{}", std::process::id());
        let script =
            format!("{TABLES}{INDEXES}; {change} BEGIN; CREATE ROLE {role}; SET LOCAL ROLE {role}");
        sqlx::raw_sql(AssertSqlSafe(script.replace("EXACT", "TEXT")))
            .execute(&mut db)
            .await
            .unwrap();
        let report = check_schema(&mut db).await.unwrap();
        assert_eq!((report.faults().len(), report.advice().len()), expected, "{report}");
        let mut findings = report.faults().iter().chain(report.advice());
        assert!(
            findings.all(|it| it.message.contains("rows of `seats` from a `deny`")),
            "{report}"
        );
    }
}

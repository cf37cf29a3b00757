//! `check_schema` on keys of several columns. It sees every model of its program, so this is one of its own.

#[path = "../src/scratch.rs"]
mod scratch;

use permission_core::prelude::*;
use permission_core::sqlx::check_schema;
use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection};

use self::scratch::Scratch;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(table = "clients", anyone(view, when(is_public)))]
struct Client {
    #[permission(key)]
    tenant_id: i64,
    #[permission(key)]
    id: i64,
    is_public: bool,
}

#[derive(Permissioned)]
#[permission(table = "invoices", relation(client = Client, fk = ("tenant_id", "client_id")), via(client, view))]
struct Invoice {
    id: i64,
}

#[derive(Permissioned)]
#[permission(table = "seats", anyone(view))]
struct Seat {}

const TABLES: &str = "
    CREATE TABLE tenants (id BIGINT PRIMARY KEY);
    CREATE TABLE clients (tenant_id BIGINT, id BIGINT, is_public BOOLEAN, PRIMARY KEY (tenant_id, id));
    CREATE TABLE invoices (tenant_id BIGINT, id BIGINT, client_id BIGINT, PRIMARY KEY (id),
        FOREIGN KEY (tenant_id) REFERENCES tenants (id));
    CREATE TABLE seats (tenant_id BIGINT, user_id BIGINT)";

const MARKING: &str = "mark the fields for `tenant_id` and `id` with `#[permission(key)]`";
const SWAPPED: &str = "FOREIGN KEY (client_id, tenant_id) REFERENCES clients (tenant_id, id)";

/// A change to the tables, whether that is a fault, and a part of the finding.
const MISTAKES: [(&str, &str, bool, &str); 5] = [
    ("PRIMARY KEY (id)", "PRIMARY KEY (tenant_id, id)", true, MARKING),
    (
        "(tenant_id, id));",
        "(tenant_id, id, is_public));",
        true,
        "`clients (tenant_id, id)` is not unique",
    ),
    (
        "FOREIGN KEY (tenant_id) REFERENCES tenants (id)",
        SWAPPED,
        true,
        "so the wrong row would count",
    ),
    ("client_id BIGINT", "customer_id BIGINT", true, "there is no column `invoices.client_id`"),
    (
        "user_id BIGINT",
        "user_id BIGINT, PRIMARY KEY (user_id, tenant_id)",
        false,
        "`user_id` and `tenant_id` with",
    ),
];

macro_rules! each_mistake_is_named_and_the_advice_works {
    ($db:expr) => {
        let db = &mut $db;
        let script = |text: &str| sqlx::raw_sql(AssertSqlSafe(text.to_owned()));
        for (old, new, is_fault, part) in MISTAKES {
            script(&TABLES.replace(old, new)).execute(&mut *db).await.unwrap();
            let report = check_schema(&mut *db).await.unwrap();
            assert!(report.is_ok() != is_fault && report.to_string().contains(part), "{report}");
            let drop =
                "DROP TABLE seats; DROP TABLE invoices; DROP TABLE clients; DROP TABLE tenants";
            script(drop).execute(&mut *db).await.unwrap();
        }
        script(TABLES).execute(&mut *db).await.unwrap();
        let report = check_schema(&mut *db).await.unwrap();
        let ([], [advice]) = (report.faults(), report.advice()) else { panic!("{report}") };
        assert_eq!(advice.message, "no index begins with `invoices (tenant_id, client_id)`");
        script(advice.statement.as_ref().unwrap()).execute(&mut *db).await.unwrap();
        assert_eq!(check_schema(db).await.unwrap().to_string(), "the schema fits the rules");
    };
}

#[tokio::test]
async fn sqlite() {
    each_mistake_is_named_and_the_advice_works!(
        SqliteConnection::connect("sqlite::memory:").await.unwrap()
    );
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn postgres() {
    let mut db = PgConnection::connect(&std::env::var("POSTGRES_URL").unwrap()).await.unwrap();
    sqlx::raw_sql("SET search_path = pg_temp").execute(&mut db).await.unwrap();
    each_mistake_is_named_and_the_advice_works!(db);
}

#[tokio::test]
#[ignore = "needs MARIADB_URL and MYSQL_URL"]
async fn mysql() {
    for variable in ["MARIADB_URL", "MYSQL_URL"] {
        let scratch = Scratch::create(&std::env::var(variable).unwrap()).await;
        assert_eq!(scratch.is_mariadb, variable == "MARIADB_URL");
        each_mistake_is_named_and_the_advice_works!(scratch.connect().await);
    }
}

//! One way to query SQLite, PostgreSQL and MariaDB through Diesel.

use diesel::SqliteConnection;
use diesel_async::sync_connection_wrapper::SyncConnectionWrapper;
use diesel_async::{
    AsyncConnection, AsyncMariadbConnection, AsyncMysqlConnection, AsyncPgConnection,
    SimpleAsyncConnection,
};
use sqlx::AssertSqlSafe;

/// Its tables are temporary: no other run sees them, and the server drops them with the connection.
#[allow(clippy::large_enum_variant, reason = "a test has one")]
pub enum Database {
    Sqlite(SyncConnectionWrapper<SqliteConnection>),
    Postgres(AsyncPgConnection),
    MariaDb(AsyncMariadbConnection),
    /// Diesel's other backend for the same server.
    MySql(AsyncMysqlConnection),
}

/// Awaits and unwraps the body, with the connection of whichever database it is.
#[macro_export]
macro_rules! run {
    ($database:expr, |$connection:ident| $body:expr) => {
        match &mut $database {
            $crate::Database::Sqlite($connection) => $body.await.unwrap(),
            $crate::Database::Postgres($connection) => $body.await.unwrap(),
            $crate::Database::MariaDb($connection) => $body.await.unwrap(),
            $crate::Database::MySql($connection) => $body.await.unwrap(),
        }
    };
}

/// Each backend insists on its own scheme.
pub async fn connect<C: AsyncConnection>(variable: &str, scheme: &str) -> C {
    let url = std::env::var(variable).unwrap_or_else(|_| panic!("set {variable} to run this test"));
    C::establish(&format!("{scheme}:{}", url.split_once(':').unwrap().1)).await.unwrap()
}

impl Database {
    pub async fn sqlite() -> Self {
        Self::Sqlite(SyncConnectionWrapper::establish(":memory:").await.unwrap())
    }

    pub async fn execute(&mut self, sql: &str) {
        run!(*self, |connection| connection.batch_execute(sql));
    }

    pub fn is_mysql(&self) -> bool {
        matches!(self, Self::MariaDb(_) | Self::MySql(_))
    }

    /// Copies the tables that the SQL tests have filled in SQLite. Text gets the server's default
    /// collation.
    pub async fn copy(&mut self, from: &mut permission_tests_sql::Database) {
        let permission_tests_sql::Database::Sqlite(from) = from else { panic!("not SQLite") };
        let tables = sqlx::query_scalar::<_, String>("SELECT name FROM sqlite_temp_master");
        for table in tables.fetch_all(&mut *from).await.unwrap() {
            let columns =
                sqlx::query_as("SELECT name, type FROM pragma_table_info(?)").bind(&table);
            let columns: Vec<(String, String)> = columns.fetch_all(&mut *from).await.unwrap();
            let literals = columns.iter().map(|(name, ty)| match (quoted(name, "\""), &**ty) {
                (it, "BOOLEAN") => {
                    format!("CASE {it} WHEN 1 THEN 'TRUE' WHEN 0 THEN 'FALSE' ELSE 'NULL' END")
                }
                (it, _) => format!("quote({it})"),
            });
            let literals = literals.collect::<Vec<_>>().join(" || ', ' || ");
            let rows = AssertSqlSafe(format!("SELECT '(' || {literals} || ')' FROM {table}"));
            let rows: Vec<String> = sqlx::query_scalar(rows).fetch_all(&mut *from).await.unwrap();
            self.fill(&table, &columns, &rows.join(", ")).await;
        }
    }

    async fn fill(&mut self, table: &str, columns: &[(String, String)], rows: &str) {
        let (mark, backslash) = if self.is_mysql() { ("`", r"\\") } else { ("\"", r"\") };
        let columns = columns.iter().map(|(name, ty)| format!("{} {ty}", quoted(name, mark)));
        let columns = columns.collect::<Vec<_>>().join(", ");
        self.execute(&format!("CREATE TEMPORARY TABLE IF NOT EXISTS {table} ({columns})")).await;
        self.execute(&format!("DELETE FROM {table}")).await;
        if !rows.is_empty() {
            let rows = rows.replace('\\', backslash);
            self.execute(&format!("INSERT INTO {table} VALUES {rows}")).await;
        }
        // Taking an unseen table for a large one, PostgreSQL would compile each query.
        if let Self::Postgres(_) = self {
            self.execute(&format!("ANALYZE {table}")).await;
        }
    }
}

fn quoted(name: &str, mark: &str) -> String {
    format!("{mark}{}{mark}", name.replace(mark, &mark.repeat(2)))
}

/// Runs each `async fn(Database)` on every backend. Those that need a server are ignored by default.
#[macro_export]
macro_rules! on_each_database {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            use $crate::{Database, connect};

            #[tokio::test]
            async fn sqlite() {
                super::$test(Database::sqlite().await).await;
            }

            #[tokio::test]
            #[ignore = "needs POSTGRES_URL"]
            async fn postgres() {
                super::$test(Database::Postgres(connect("POSTGRES_URL", "postgres").await)).await;
            }

            #[tokio::test]
            #[ignore = "needs MARIADB_URL"]
            async fn mariadb() {
                super::$test(Database::MariaDb(connect("MARIADB_URL", "mariadb").await)).await;
            }

            #[tokio::test]
            #[ignore = "needs MARIADB_URL"]
            async fn mysql() {
                super::$test(Database::MySql(connect("MARIADB_URL", "mysql").await)).await;
            }
        }
    )*};
}

//! One way to query SQLite, PostgreSQL, MariaDB and MySQL through Diesel.

use diesel::SqliteConnection;
#[cfg(feature = "diesel-2-4")]
use diesel_async::AsyncMariadbConnection;
#[cfg(not(feature = "diesel-2-4"))]
use diesel_async::AsyncMysqlConnection as AsyncMariadbConnection;
use diesel_async::sync_connection_wrapper::SyncConnectionWrapper;
use diesel_async::{
    AsyncConnection, AsyncMysqlConnection, AsyncPgConnection, SimpleAsyncConnection,
};
pub use permission_tests_sql::on_a_server;
use permission_tests_sql::scratch::Scratch;
use permission_tests_sql::url;
use sqlx::AssertSqlSafe;

/// No other test sees the tables that it creates, and they go when it is dropped.
#[allow(clippy::large_enum_variant, reason = "a test has one")]
pub enum Database {
    Sqlite(SyncConnectionWrapper<SqliteConnection>),
    Postgres(AsyncPgConnection),
    MariaDb(AsyncMariadbConnection, Scratch),
    /// This backend serves MariaDB too.
    MySql(AsyncMysqlConnection, Scratch),
}

/// [`on_any`], unwrapped.
#[macro_export]
macro_rules! run {
    ($database:expr, |$connection:ident| $body:expr) => {
        $crate::on_any!($database, |$connection| $body).unwrap()
    };
}

/// Awaits the body, with the connection of whichever database it is.
#[macro_export]
macro_rules! on_any {
    ($database:expr, |$connection:ident| $body:expr) => {
        match &mut $database {
            $crate::Database::Sqlite($connection) => $body.await,
            $crate::Database::Postgres($connection) => {
                $crate::on_a_server!($connection, $body.await)
            }
            $crate::Database::MariaDb($connection, _) => {
                $crate::on_a_server!($connection, $body.await)
            }
            $crate::Database::MySql($connection, _) => {
                $crate::on_a_server!($connection, $body.await)
            }
        }
    };
}

/// Each backend insists on its own scheme.
async fn connect<C: AsyncConnection>(url: &str, scheme: &str) -> C {
    C::establish(&format!("{scheme}:{}", url.split_once(':').unwrap().1)).await.unwrap()
}

impl Database {
    pub async fn sqlite() -> Self {
        Self::Sqlite(SyncConnectionWrapper::establish(":memory:").await.unwrap())
    }

    pub async fn postgres() -> Self {
        let mut database = Self::Postgres(connect(&url("POSTGRES_URL"), "postgres").await);
        database.run_sql("SET search_path = pg_temp").await;
        database
    }

    pub async fn mariadb() -> Self {
        let scratch = Scratch::create(&url("MARIADB_URL")).await;
        let scheme = if cfg!(feature = "diesel-2-4") { "mariadb" } else { "mysql" };
        Self::MariaDb(connect(&scratch.url, scheme).await, scratch)
    }

    /// Diesel's MySQL backend, on the server whose URL is in this variable.
    pub async fn mysql(variable: &str) -> Self {
        let scratch = Scratch::create(&url(variable)).await;
        Self::MySql(connect(&scratch.url, "mysql").await, scratch)
    }

    pub fn is_mariadb(&self) -> bool {
        matches!(self, Self::MariaDb(_, it) | Self::MySql(_, it) if it.is_mariadb)
    }

    pub async fn run_sql(&mut self, sql: &str) {
        run!(*self, |connection| connection.batch_execute(sql));
    }

    pub fn is_mysql(&self) -> bool {
        matches!(self, Self::MariaDb(..) | Self::MySql(..))
    }

    /// Copies the tables that the SQL tests have filled in SQLite. Text gets the server's default
    /// collation.
    pub async fn copy(&mut self, from: &mut permission_tests_sql::Database) {
        let permission_tests_sql::Database::Sqlite(from) = from else { panic!("not SQLite") };
        let tables = sqlx::query_scalar::<_, String>("SELECT name FROM sqlite_master");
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
        self.run_sql(&format!("CREATE TABLE IF NOT EXISTS {table} ({columns})")).await;
        self.run_sql(&format!("DELETE FROM {table}")).await;
        if !rows.is_empty() {
            let rows = rows.replace('\\', backslash);
            self.run_sql(&format!("INSERT INTO {table} VALUES {rows}")).await;
        }
        // Taking an unseen table for a large one, PostgreSQL would compile each query.
        if let Self::Postgres(_) = self {
            self.run_sql(&format!("ANALYZE {table}")).await;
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
            use $crate::Database;

            #[tokio::test]
            async fn sqlite() {
                super::$test(Database::sqlite().await).await;
            }

            #[tokio::test]
            #[ignore = "needs POSTGRES_URL"]
            async fn postgres() {
                super::$test(Database::postgres().await).await;
            }

            #[tokio::test]
            #[ignore = "needs MARIADB_URL"]
            async fn mariadb() {
                super::$test(Database::mariadb().await).await;
            }

            #[tokio::test]
            #[ignore = "needs MARIADB_URL"]
            async fn mariadb_as_mysql() {
                super::$test(Database::mysql("MARIADB_URL").await).await;
            }

            #[tokio::test]
            #[ignore = "needs MYSQL_URL"]
            async fn mysql() {
                super::$test(Database::mysql("MYSQL_URL").await).await;
            }
        }
    )*};
}

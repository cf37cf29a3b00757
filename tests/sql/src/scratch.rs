//! A database of a test's own on MySQL or MariaDB. Temporary tables would not do: MySQL cannot name
//! one twice in a statement, and two connections cannot share one.

use std::sync::atomic::{AtomicUsize, Ordering};

use sqlx::{AssertSqlSafe, Connection, MySqlConnection};

/// Dropping it drops the database.
pub struct Scratch {
    name: String,
    pub url: String,
    pub is_mariadb: bool,
}

impl Scratch {
    /// `server` is the URL of any database on the server.
    pub async fn create(server: &str) -> Self {
        static NEXT: AtomicUsize = AtomicUsize::new(0);

        let number = NEXT.fetch_add(1, Ordering::Relaxed);
        let name = format!("permission_tests_{}_{number}", std::process::id());
        let db = &mut MySqlConnection::connect(server).await.unwrap();
        let create =
            format!("DROP DATABASE IF EXISTS {name}; CREATE DATABASE {name} CHARSET utf8mb4");
        sqlx::raw_sql(AssertSqlSafe(create)).execute(&mut *db).await.unwrap();
        let version: String = sqlx::query_scalar("SELECT version()").fetch_one(db).await.unwrap();
        let (address, options) = server.split_at(server.find('?').unwrap_or(server.len()));
        let (host, _) = address.rsplit_once('/').expect("the URL names a database");
        let url = format!("{host}/{name}{options}");
        Self { name, url, is_mariadb: version.contains("MariaDB") }
    }

    pub async fn connect(&self) -> MySqlConnection {
        MySqlConnection::connect(&self.url).await.unwrap()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // A failed test may have left a transaction open, which would keep this waiting.
        let sql = format!("SET lock_wait_timeout = 5; DROP DATABASE {}", self.name);
        run_apart(&self.name, async {
            let db = &mut MySqlConnection::connect(&self.url).await?;
            sqlx::raw_sql(AssertSqlSafe(sql)).execute(db).await.map(drop)
        });
    }
}

/// Removes the database or the schema `name` on a thread of its own, since the test's runtime cannot be
/// blocked on from within.
pub fn run_apart(name: &str, removal: impl Future<Output = sqlx::Result<()>> + Send) {
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            if let Err(error) = runtime.unwrap().block_on(removal) {
                eprintln!("{name} is left behind: {error}");
            }
        });
    });
}

//! Pools whose connections share tables that no other test sees. Each comes with what removes those.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use sqlx::SqlitePool;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};

fn fresh_name() -> String {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    format!("permission_access_{}_{}", std::process::id(), NEXT.fetch_add(1, Ordering::Relaxed))
}

pub struct Directory(PathBuf);

impl Drop for Directory {
    fn drop(&mut self) {
        _ = std::fs::remove_dir_all(&self.0);
    }
}

pub async fn sqlite() -> (SqlitePool, Directory) {
    let directory = Directory(std::env::temp_dir().join(fresh_name()));
    std::fs::create_dir_all(&directory.0).unwrap();
    let options =
        SqliteConnectOptions::new().filename(directory.0.join("db")).create_if_missing(true);
    let options = options.journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Off);
    (SqlitePool::connect_with(options).await.unwrap(), directory)
}

#[cfg(servers)]
pub use self::servers::{mariadb, mysql, postgres};

#[cfg(servers)]
mod servers {
    use permission_tests_sql::scratch::{Scratch, run_apart};
    use permission_tests_sql::url;
    use sqlx::postgres::PgConnectOptions;
    use sqlx::{AssertSqlSafe, Connection, MySqlPool, PgConnection, PgPool};

    pub struct Schema(String);

    impl Drop for Schema {
        fn drop(&mut self) {
            let sql = format!("SET lock_timeout = '5s'; DROP SCHEMA {} CASCADE", self.0);
            run_apart(&self.0, async {
                let db = &mut PgConnection::connect(&url("POSTGRES_URL")).await?;
                sqlx::raw_sql(AssertSqlSafe(sql)).execute(db).await.map(drop)
            });
        }
    }

    pub async fn postgres() -> (PgPool, Schema) {
        let (name, options) =
            (super::fresh_name(), url("POSTGRES_URL").parse::<PgConnectOptions>());
        let options = options.unwrap().options([("search_path", &*name), ("jit", "off")]);
        let pool = PgPool::connect_with(options).await.unwrap();
        sqlx::raw_sql(AssertSqlSafe(format!("CREATE SCHEMA {name}"))).execute(&pool).await.unwrap();
        (pool, Schema(name))
    }

    pub async fn mariadb() -> (MySqlPool, Scratch) {
        in_scratch("MARIADB_URL").await
    }

    pub async fn mysql() -> (MySqlPool, Scratch) {
        in_scratch("MYSQL_URL").await
    }

    async fn in_scratch(variable: &str) -> (MySqlPool, Scratch) {
        let scratch = Scratch::create(&url(variable)).await;
        (MySqlPool::connect(&scratch.url).await.unwrap(), scratch)
    }
}

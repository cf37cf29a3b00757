//! Counting the work of a database, which needs no quiet machine.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use permission_tests_sql::{Database, on_any};
use sqlx::AssertSqlSafe;

/// SQLite counts the steps of its virtual machine. This many are about one row.
const STEPS_FOR_A_ROW: u64 = 10;

/// The rows of scans, and the entries of indexes. A transaction keeps them from being reset.
const READ_ON_POSTGRES: &str = "SELECT CAST(sum(pg_stat_get_xact_tuples_returned(oid)) AS bigint) \
    FROM pg_class WHERE relnamespace = pg_my_temp_schema()";

pub struct Meter {
    pub db: Database,
    steps: Arc<AtomicU64>,
}

impl Meter {
    /// Begins a transaction, which is never committed.
    pub async fn start(mut db: Database) -> Self {
        let steps = Arc::new(AtomicU64::new(0));
        if let Database::Sqlite(connection) = &mut db {
            let steps = steps.clone();
            connection.lock_handle().await.unwrap().set_progress_handler(1, move || {
                steps.fetch_add(1, Ordering::Relaxed);
                true
            });
        }
        db.execute("BEGIN").await;
        Self { db, steps }
    }

    /// The result of the call, and how many rows it has read.
    pub async fn measure<T>(&mut self, call: impl AsyncFnOnce(&mut Database) -> T) -> (T, u64) {
        let before = self.rows_read().await;
        let result = call(&mut self.db).await;
        (result, self.rows_read().await - before)
    }

    /// On PostgreSQL, without these tables and their indexes.
    pub async fn rows_read_beside(&mut self, tables: &str) -> u64 {
        let query = format!(
            "{READ_ON_POSTGRES} AND CAST(CAST(coalesce((SELECT indrelid FROM pg_index WHERE indexrelid = pg_class.oid), oid) \
             AS regclass) AS text) NOT IN ({tables})"
        );
        integers(&mut self.db, &query).await[0].unsigned_abs()
    }

    async fn rows_read(&mut self) -> u64 {
        match &mut self.db {
            Database::Sqlite(_) => self.steps.load(Ordering::Relaxed) / STEPS_FOR_A_ROW,
            db @ Database::Postgres(_) => integers(db, READ_ON_POSTGRES).await[0].unsigned_abs(),
            Database::MySql(connection, _) => {
                let status = sqlx::query_as::<_, (String, String)>(
                    "SHOW SESSION STATUS LIKE 'Handler_read%'",
                );
                let counts = status.fetch_all(connection).await.unwrap();
                counts.iter().map(|(_, count)| count.parse::<u64>().unwrap()).sum()
            }
        }
    }
}

pub async fn integers(db: &mut Database, sql: &str) -> Vec<i64> {
    on_any!(db, |connection, _builder| {
        let query = sqlx::query_scalar(AssertSqlSafe(sql)).persistent(false);
        query.fetch_all(connection).await.unwrap_or_else(|error| panic!("{error}: {sql}"))
    })
}

/// Adds the indexes that `check_schema` advises, and gathers the statistics.
pub async fn tune(db: &mut Database, tables: &str) {
    let report = on_any!(&mut *db, |connection, _builder| {
        permission_core::sqlx::check_schema(connection).await.unwrap()
    });
    for statement in report.advice().iter().filter_map(|advice| advice.statement.as_ref()) {
        db.execute(statement).await;
    }
    db.execute(&match db {
        Database::Sqlite(_) => "ANALYZE".to_owned(),
        Database::Postgres(_) => format!("VACUUM ANALYZE {tables}"),
        Database::MySql(..) => format!("ANALYZE TABLE {tables}"),
    })
    .await;
}

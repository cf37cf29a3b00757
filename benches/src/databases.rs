//! Scratch tables, and timing queries against each other.

use std::time::Instant;

use sqlx::{AssertSqlSafe, Connection, PgConnection};

use crate::timing::median;

pub fn block_on(benchmark: impl Future<Output = ()>) {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(benchmark);
}

pub fn url(variable: &str) -> Option<String> {
    let url = std::env::var(variable).ok();
    if url.is_none() {
        println!("Skipped: {variable} is not set.");
    }
    url
}

/// The name of a schema that a run fills and drops. One that a failed run left is dropped first.
pub const SCHEMA: &str = "permission_bench";

/// Runs a suite on PostgreSQL, in a schema that `fill` has filled.
pub fn on_postgres(fill: &str, suite: impl AsyncFnOnce(&mut PgConnection)) {
    let Some(url) = url("POSTGRES_URL") else { return };
    block_on(async {
        let db = &mut PgConnection::connect(&url).await.unwrap();
        let drop = format!("DROP SCHEMA IF EXISTS {SCHEMA} CASCADE");
        let create = format!("{drop}; CREATE SCHEMA {SCHEMA}; SET search_path TO {SCHEMA}; {fill}");
        sqlx::raw_sql(AssertSqlSafe(create)).execute(&mut *db).await.unwrap();
        let tables =
            "SELECT string_agg(tablename, ', ') FROM pg_tables WHERE schemaname = current_schema";
        let tables: String = sqlx::query_scalar(tables).fetch_one(&mut *db).await.unwrap();
        sqlx::raw_sql(AssertSqlSafe(format!("VACUUM ANALYZE {tables}")))
            .execute(&mut *db)
            .await
            .unwrap();
        suite(db).await;
        sqlx::raw_sql(AssertSqlSafe(drop)).execute(db).await.unwrap();
    });
}

/// The median milliseconds of `count` queries, after asserting that they give the same.
///
/// They take turns, once PostgreSQL has had the runs after which it may settle on a generic plan.
/// One that is far slower than the best keeps the time of its first runs.
pub async fn milliseconds(count: usize, mut run: impl AsyncFnMut(usize) -> Vec<i64>) -> Vec<f64> {
    let expected = run(0).await;
    let mut time = async |query| {
        let start = Instant::now();
        let rows = run(query).await;
        let elapsed = start.elapsed().as_secs_f64() * 1e3;
        assert_eq!(rows, expected, "query {query}");
        elapsed
    };
    let mut warm = vec![f64::MAX; count];
    for _ in 0..8 {
        for query in 0..count {
            let best = warm.iter().copied().fold(f64::MAX, f64::min);
            if warm[query] == f64::MAX || warm[query] < 50.0_f64.max(5.0 * best) {
                warm[query] = time(query).await;
            }
        }
    }
    let best = warm.iter().copied().fold(f64::MAX, f64::min);
    let mut samples: Vec<_> = warm.iter().map(|_| Vec::new()).collect();
    for _ in 0..7 {
        // The first query is ours, and is always measured.
        for query in (0..count).filter(|query| *query == 0 || warm[*query] < 10.0 * best) {
            let turn = Instant::now();
            while turn.elapsed().as_millis() < 15 {
                samples[query].push(time(query).await);
            }
        }
    }
    samples
        .into_iter()
        .zip(warm)
        .map(|(samples, warm)| if samples.is_empty() { warm } else { median(samples) })
        .collect()
}

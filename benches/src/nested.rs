//! What it costs a database to plan trees inside trees. Run it on servers whose memory is capped.

use std::time::Instant;

use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, Fetched, PushFilter};
use sqlx::{AssertSqlSafe, Connection, FromRow, QueryBuilder, Row};

use crate::databases::{SCHEMA, block_on, url};

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(app = "nested", table = "tree0", author(field = "owner_id", any))]
struct Tree0 {
    id: i64,
    owner_id: i64,
}

macro_rules! trees {
    ($outer:ident) => {};
    ($outer:ident $table:literal $tree:ident $($rest:tt)*) => {
        #[derive(FromRow, Permissioned)]
        #[permission(app = "nested", table = $table, author(field = "owner_id", any))]
        #[permission(via(self, view = change, change = delete))]
        #[permission(via(parent, view, change, delete), via(outer, view, change, delete))]
        #[permission(relation(parent = $tree, fk = "parent_id"))]
        #[permission(relation(outer = $outer, fk = "outer_id"))]
        struct $tree { id: i64, owner_id: i64 }

        trees!($tree $($rest)*);
    };
}

trees!(
    Tree0 "tree1" Tree1 "tree2" Tree2 "tree3" Tree3 "tree4" Tree4 "tree5" Tree5
    "tree6" Tree6 "tree7" Tree7 "tree8" Tree8 "tree9" Tree9 "tree10" Tree10
);

/// In each tree, row 2 is under row 1, which is in row 2 of the tree before.
fn fill() -> String {
    let each = (0..=10).map(|tree| {
        let owner = if tree == 0 { 7 } else { 8 };
        format!(
            "CREATE TABLE tree{tree} (id BIGINT PRIMARY KEY, owner_id BIGINT, parent_id BIGINT, outer_id BIGINT);
             INSERT INTO tree{tree} VALUES (1, 8, NULL, 2), (2, {owner}, 1, NULL), (3, 8, NULL, 3);"
        )
    });
    each.collect()
}

/// The most resident memory that a process of this machine has had, in MiB.
fn peak_of(status: &str) -> f64 {
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    line.and_then(|it| it.trim_end_matches("kB").trim().parse().ok()).unwrap_or(f64::NAN) / 1024.0
}

macro_rules! execute {
    ($db:expr, $sql:expr) => {
        sqlx::raw_sql(AssertSqlSafe($sql)).fetch_all(&mut *$db).await.unwrap()
    };
}

/// Each size gets a connection of its own, and `$peak` is the most memory that this has had.
macro_rules! measure {
    ($name:expr, $database:ty, $connect:expr, |$db:ident| $peak:expr) => {
        measure!(2 Tree2, $name, $database, $connect, |$db| $peak);
        measure!(5 Tree5, $name, $database, $connect, |$db| $peak);
        measure!(10 Tree10, $name, $database, $connect, |$db| $peak);
    };
    ($trees:literal $tree:ident, $name:expr, $database:ty, $connect:expr, |$db:ident| $peak:expr) => {{
        let (user, $db) = (User { id: 7 }, &mut $connect);
        let mut filter = QueryBuilder::<$database>::new("");
        let text = filter.push_filter(&user, $tree::VIEW).unwrap().sql().as_str().len();
        let (before, start) = ($peak, Instant::now());
        assert_eq!(user.list($tree::VIEW).limit(10).fetch_all(&mut *$db).await.unwrap().len(), 2);
        let (page, start) = (start.elapsed(), Instant::now());
        let row: Fetched<$tree> = user.fetch(&mut *$db, 2).await.unwrap().unwrap();
        let (one, memory) = (start.elapsed(), $peak - before);
        assert!(user.has_perm_on($tree::VIEW, &row));
        println!("| {} | {} | {} kB | {page:.0?} | {one:.0?} | {memory:.0} MiB |", $name, $trees, text / 1000);
    }};
}

async fn sqlite() {
    let connect = async || {
        let mut db = sqlx::SqliteConnection::connect("sqlite::memory:").await.unwrap();
        execute!(&mut db, fill());
        // This resets the peak.
        _ = std::fs::write("/proc/self/clear_refs", "5");
        db
    };
    let peak = || peak_of(&std::fs::read_to_string("/proc/self/status").unwrap_or_default());
    measure!("SQLite", sqlx::Sqlite, connect().await, |db| peak());
}

async fn postgres(url: &str) {
    let connect = async || {
        let mut db = sqlx::PgConnection::connect(url).await.unwrap();
        execute!(&mut db, format!("SET search_path TO {SCHEMA}"));
        db
    };
    let db = &mut connect().await;
    execute!(
        db,
        format!(
            "DROP SCHEMA IF EXISTS {SCHEMA} CASCADE; CREATE SCHEMA {SCHEMA}; {} ANALYZE",
            fill()
        )
    );
    measure!("PostgreSQL", sqlx::Postgres, connect().await, |db| {
        peak_of(execute!(db, "SELECT pg_read_file('/proc/self/status')")[0].get(0))
    });
    execute!(db, format!("DROP SCHEMA {SCHEMA} CASCADE"));
}

/// `peak` is a query for a number of bytes.
async fn mysql(name: &str, url: &str, peak: &'static str) {
    let db = &mut sqlx::MySqlConnection::connect(url).await.unwrap();
    execute!(
        db,
        format!("DROP SCHEMA IF EXISTS {SCHEMA}; CREATE SCHEMA {SCHEMA}; USE {SCHEMA}; {}", fill())
    );
    let connect = async || {
        let mut db = sqlx::MySqlConnection::connect(url).await.unwrap();
        execute!(&mut db, format!("USE {SCHEMA}"));
        db
    };
    measure!(name, sqlx::MySql, connect().await, |db| {
        execute!(db, peak)[0].get_unchecked::<i64, _>(0) as f64 / f64::from(1 << 20)
    });
    execute!(db, format!("DROP SCHEMA {SCHEMA}"));
}

pub fn run() {
    println!(
        "| database | trees | a filter's text | the first page | the first `fetch` | memory |"
    );
    println!("|---|---|---|---|---|---|");
    block_on(async {
        sqlite().await;
        if let Some(url) = url("POSTGRES_URL") {
            postgres(&url).await;
        }
        if let Some(url) = url("MARIADB_URL") {
            let peak = "SELECT max_memory_used FROM information_schema.processlist WHERE id = connection_id()";
            mysql("MariaDB", &url, peak).await;
        }
        if let Some(url) = url("MYSQL_URL") {
            let peak = "SELECT max_total_memory FROM performance_schema.threads WHERE processlist_id = connection_id()";
            mysql("MySQL", &url, peak).await;
        }
    });
}

//! The policy's tables.

use permission_core::sqlx::{Fetch, Fetched};
use sqlx::{AssertSqlSafe, Database, Pool};

use super::Db;
use crate::policy::{OWNER, Seat, Task, User};

/// The one for this driver.
pub fn pick<T>(sqlite: T, postgres: T, mysql: T) -> T {
    match Db::NAME {
        "SQLite" => sqlite,
        "PostgreSQL" => postgres,
        _ => mysql,
    }
}

/// Names are in double quotes, and `COUNTED` is the type of a generated key.
pub async fn run(db: impl sqlx::Executor<'_, Database = Db>, sql: &str) {
    let counted = pick(
        "INTEGER PRIMARY KEY AUTOINCREMENT",
        "BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY",
        "BIGINT AUTO_INCREMENT PRIMARY KEY",
    );
    let sql = sql.replace("COUNTED", counted).replace('"', pick("\"", "\"", "`"));
    sqlx::raw_sql(AssertSqlSafe(sql)).execute(db).await.unwrap();
}

/// Tasks 1 and 2 are the member's and the owner's, and task 3 the rival's. Label 2 is the rival's too.
pub async fn fill(pool: &Pool<Db>) {
    let one_org = pick("DEFAULT VALUES", "DEFAULT VALUES", "VALUES ()");
    run(pool, &format!(r#"CREATE TABLE orgs (id COUNTED); {}"#, format!("INSERT INTO orgs {one_org};").repeat(3))).await;
    run(
        pool,
        r#"CREATE TABLE seats (org_id BIGINT, user_id BIGINT, "rank" BIGINT, note VARCHAR(50), PRIMARY KEY (org_id, user_id));
        INSERT INTO seats VALUES (1, 1, 3, ''), (1, 2, 2, ''), (1, 3, 1, ''), (2, 4, 3, ''), (3, 2, 1, '');
        CREATE TABLE labels (id BIGINT PRIMARY KEY, org_id BIGINT); INSERT INTO labels VALUES (1, 1), (2, 2);
        CREATE TABLE tasks (id COUNTED, org_id BIGINT, author_id BIGINT, label_id BIGINT, title VARCHAR(50) UNIQUE,
            body VARCHAR(50), budget BIGINT, is_pinned BOOLEAN);
        INSERT INTO tasks (org_id, author_id, title, body, budget, is_pinned)
        VALUES (1, 3, 'one', '', 50, FALSE), (1, 1, 'two', '', 60, FALSE), (2, 4, 'three', '', 70, FALSE)"#,
    )
    .await;
}

pub async fn task_of(user: &User, pool: &Pool<Db>, id: i64) -> Fetched<Task> {
    user.fetch(pool, id).await.unwrap().unwrap()
}

pub async fn seat(pool: &Pool<Db>, user_id: i64) -> Fetched<Seat> {
    OWNER.fetch(pool, (1_i64, user_id)).await.unwrap().unwrap()
}

/// All that is stored of the tasks and the seats.
pub async fn stored(pool: &Pool<Db>) -> String {
    type Row = (i64, i64, i64, Option<i64>, String, String, i64, bool);
    let tasks: Vec<Row> = sqlx::query_as("SELECT * FROM tasks ORDER BY 1").fetch_all(pool).await.unwrap();
    let seats: Vec<Seat> = sqlx::query_as("SELECT * FROM seats ORDER BY 1, 2").fetch_all(pool).await.unwrap();
    format!("{tasks:?} {seats:?}")
}

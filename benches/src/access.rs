//! The calls of `Access`, each beside a hand-written handler that checks and then writes.

use std::time::Instant;

use permission_core::prelude::*;
use permission_core::sqlx::Access;
use sqlx::pool::PoolOptions;
use sqlx::{AssertSqlSafe, FromRow};

use crate::databases::{SCHEMA, block_on, url};
use crate::timing::{header, median, row};

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(table = "members")]
struct Member {
    user_id: i64,
    level: i64,
}

#[derive(Permissioned)]
#[permission(app = "access", table = "orgs", relation(members = Member, reverse = "org_id"))]
#[permission(role(admin, when(members.any(|m| m.user_id == user.id && m.level >= 2))))]
#[permission(role(member, when(members__user_id == user.id)), deny(any, when(is_closed)))]
struct Org {
    id: i64,
    is_closed: bool,
}

#[derive(Permissioned)]
#[permission(app = "access", table = "projects", within(org))]
struct Project {
    id: i64,
    #[permission(references = Org)]
    org_id: i64,
}

#[derive(Clone, FromRow, Permissioned)]
#[permission(app = "access", table = "tasks", within(project), editable(title))]
#[permission(role(admin, any, when(project__org.is(admin))), role(member, view, add, when(project__org.is(member))))]
#[permission(author(view, change, delete))]
struct Task {
    #[permission(generated)]
    id: i64,
    #[permission(references = Project)]
    project_id: i64,
    author_id: i64,
    title: String,
}

/// 1,000 organizations with 20 members and 10 projects each, and 200,000 tasks. User `n` is an admin of
/// the organization of project `n`.
const FILL: &str = "
    CREATE TABLE numbers AS WITH RECURSIVE it(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM it WHERE n < 199999) SELECT n FROM it;
    CREATE TABLE orgs (id BIGINT PRIMARY KEY, is_closed BOOLEAN NOT NULL);
    CREATE TABLE members (org_id BIGINT, user_id BIGINT, level BIGINT NOT NULL, PRIMARY KEY (org_id, user_id));
    CREATE TABLE projects (id BIGINT PRIMARY KEY, org_id BIGINT NOT NULL);
    CREATE TABLE tasks (id COUNTED PRIMARY KEY, project_id BIGINT NOT NULL, author_id BIGINT NOT NULL, title TEXT NOT NULL);
    INSERT INTO orgs SELECT n, FALSE FROM numbers WHERE n < 1000;
    INSERT INTO members SELECT n % 1000, n, 2 - n / 10000 FROM numbers WHERE n < 20000;
    INSERT INTO projects SELECT n, n % 1000 FROM numbers WHERE n < 10000;
    INSERT INTO tasks (project_id, author_id, title) SELECT n % 10000, 10000 + n % 10000, 'A task' FROM numbers;
    CREATE INDEX members_by_user ON members (user_id);
    CREATE INDEX projects_by_org ON projects (org_id);
    CREATE INDEX tasks_by_project ON tasks (project_id, id);
    CREATE INDEX tasks_by_author ON tasks (author_id);
    ANALYZE orgs; ANALYZE members; ANALYZE projects; ANALYZE tasks";

const MEMBERSHIP: &str = "JOIN orgs o ON o.id = p.org_id AND NOT o.is_closed \
    LEFT JOIN members m ON m.org_id = o.id AND m.user_id = $1";

const CASES: [(&str, f64); 6] = [
    ("`can`", 1.2),
    ("`load_row`", 1.3),
    ("`add_row`", 1.3),
    ("`change_row`", 1.3),
    ("`delete_row`", 1.3),
    ("`load_row` and then `change_row`", 1.3),
];

/// Each round takes one new task through all cases, by us and by hand in turn. Both check out a
/// connection once for each step.
macro_rules! compare {
    ($name:literal, $pool:expr, $counted:literal) => {{
        let db = &$pool;
        sqlx::raw_sql(AssertSqlSafe(FILL.replace("COUNTED", $counted))).execute(db).await.unwrap();
        let level = format!("SELECT coalesce(m.level, 0) FROM projects p {MEMBERSHIP} WHERE p.id = $2");
        let load = format!(
            "SELECT t.*, coalesce(m.level, 0) FROM tasks t JOIN projects p ON p.id = t.project_id {MEMBERSHIP} WHERE t.id = $2"
        );
        let (level, load) = (&*level.leak(), &*load.leak());
        let mut samples: [[Vec<f64>; 2]; CASES.len()] = Default::default();
        for round in 0..3000_i64 {
            let (user, is_ours, mut times) = (User { id: round / 2 }, round % 2 == 0, [0.0; CASES.len()]);
            let new = Task { id: 0, project_id: user.id, author_id: -1, title: "New".into() };
            let renamed = |old: &Task, title: &str| Task { title: title.into(), ..old.clone() };
            macro_rules! timed {
                ($case:literal, $work:expr) => {{
                    let start = Instant::now();
                    let result = $work;
                    times[$case] = start.elapsed().as_secs_f64() * 1e3;
                    result
                }};
            }
            if is_ours {
                let task = timed!(2, user.add_row(db, new).await.unwrap());
                assert!(timed!(0, user.can(db, Task::CHANGE, &task).await.unwrap()));
                let old = timed!(1, user.load_row(db, Task::CHANGE, task.id).await.unwrap());
                timed!(3, user.change_row(db, &old, renamed(&old, "Second")).await.unwrap());
                timed!(5, {
                    let old = user.load_row(db, Task::CHANGE, task.id).await.unwrap();
                    user.change_row(db, &old, renamed(&old, "Third")).await.unwrap()
                });
                timed!(4, user.delete_row(db, &old).await.unwrap());
            } else {
                let checked = async |task: &Task, least: i64| {
                    let mut db = db.acquire().await.unwrap();
                    let query = sqlx::query_scalar::<_, i64>(level).bind(user.id).bind(task.project_id);
                    assert!(query.fetch_one(&mut *db).await.unwrap() >= least);
                    db
                };
                let loaded = async |id: i64| {
                    let row = sqlx::query(load).bind(user.id).bind(id).fetch_one(db).await.unwrap();
                    assert!(sqlx::Row::get::<i64, _>(&row, 4) >= 2);
                    Task::from_row(&row).unwrap()
                };
                let update = |new: Task| {
                    let update = sqlx::query_as::<_, Task>("UPDATE tasks SET title = $1 WHERE id = $2 RETURNING *");
                    update.bind(new.title).bind(new.id)
                };
                let task = timed!(2, {
                    let insert = "INSERT INTO tasks (project_id, author_id, title) VALUES ($1, $2, $3) RETURNING *";
                    let insert = sqlx::query_as::<_, Task>(insert).bind(new.project_id).bind(new.author_id);
                    insert.bind(&new.title).fetch_one(&mut *checked(&new, 1).await).await.unwrap()
                });
                timed!(0, drop(checked(&task, 2).await));
                let old = timed!(1, loaded(task.id).await);
                timed!(3, update(renamed(&old, "Second")).fetch_one(&mut *checked(&old, 2).await).await.unwrap());
                timed!(5, update(renamed(&loaded(task.id).await, "Third")).fetch_one(db).await.unwrap());
                timed!(4, {
                    let delete = sqlx::query("DELETE FROM tasks WHERE id = $1").bind(old.id);
                    delete.execute(&mut *checked(&old, 2).await).await.unwrap()
                });
            }
            samples.iter_mut().zip(times).for_each(|(case, time)| case[usize::from(!is_ours)].push(time));
        }
        for ((case, target), [ours, by_hand]) in CASES.into_iter().zip(samples) {
            row(&format!("{}, {case}", $name), "ms", median(ours), median(by_hand), Some(target));
        }
    }};
}

pub fn run() {
    header();
    block_on(async {
        let sqlite =
            PoolOptions::<sqlx::Sqlite>::new().max_connections(1).connect("sqlite::memory:");
        compare!("SQLite", sqlite.await.unwrap(), "INTEGER");

        let Some(url) = url("POSTGRES_URL") else { return };
        // A commit that waits for the disk would hide the difference.
        let options = url.parse::<sqlx::postgres::PgConnectOptions>().unwrap();
        let options = options.options([("search_path", SCHEMA), ("synchronous_commit", "off")]);
        let pool = PoolOptions::<sqlx::Postgres>::new()
            .max_connections(1)
            .connect_with(options)
            .await
            .unwrap();
        let drop_schema = format!("DROP SCHEMA IF EXISTS {SCHEMA} CASCADE");
        let create = format!("{drop_schema}; CREATE SCHEMA {SCHEMA}");
        sqlx::raw_sql(AssertSqlSafe(create)).execute(&pool).await.unwrap();
        compare!("PostgreSQL", pool, "BIGINT GENERATED ALWAYS AS IDENTITY");
        sqlx::raw_sql(AssertSqlSafe(drop_schema)).execute(&pool).await.unwrap();
    });
}

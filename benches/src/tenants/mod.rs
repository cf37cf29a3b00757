//! A service with one huge tenant and many small ones on PostgreSQL, for five kinds of user.

use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, Fetched, Order, PushFilter, permitted};
use sqlx::postgres::PgRow;
use sqlx::{AssertSqlSafe, PgConnection, QueryBuilder, Row};

use crate::databases::{milliseconds, on_postgres};
use crate::timing::{Workload, header};

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(app = "tenants", table = "seats")]
struct Seat {
    user_id: i64,
    grade: i32,
}

#[derive(Permissioned)]
#[permission(app = "tenants", table = "tenants", relation(seats = Seat, reverse = "tenant_id"))]
#[permission(role(admin, when(seats.any(|s| s.user_id == user.id && s.grade >= 2))), deny(any, when(is_deleted)))]
struct Tenant {
    id: i64,
    is_deleted: bool,
}

#[derive(Permissioned)]
#[permission(app = "tenants", table = "projects", within(tenant))]
#[permission(relation(members = User, through = "members", from = "project_id", to = "user_id"))]
#[permission(authenticated(view, change, when(tenant.is(admin))), collaborators(field = "members", view))]
struct Project {
    id: i64,
    #[permission(references = Tenant)]
    tenant_id: i64,
}

#[derive(sqlx::FromRow, Permissioned)]
#[permission(
    app = "tenants",
    table = "tasks",
    within(project),
    via(project, view, change),
    author(view, change)
)]
#[permission(relation(readers = User, through = "shares", from = "task_id", to = "user_id"))]
#[permission(collaborators(field = "readers", view))]
struct Task {
    id: i64,
    #[permission(references = Project)]
    project_id: i64,
    author_id: i64,
    created: i64,
    title: String,
}

const USERS: [&str; 5] =
    ["a stranger", "a guest", "a small tenant's member", "the huge tenant's member", "its admin"];

const TABLES: &str =
    "tasks r JOIN projects p ON p.id = r.project_id JOIN tenants t ON t.id = p.tenant_id
    LEFT JOIN seats s ON s.tenant_id = t.id AND s.user_id = $1";
const MAY_CHANGE: &str = "(NOT t.is_deleted AND (r.author_id = $1 OR s.grade >= 2)) IS TRUE";
const MAY_VIEW: &str = "(NOT t.is_deleted AND (r.author_id = $1 OR s.grade >= 2
    OR EXISTS (SELECT FROM members m WHERE m.project_id = p.id AND m.user_id = $1)
    OR EXISTS (SELECT FROM shares x WHERE x.task_id = r.id AND x.user_id = $1))) IS TRUE";
/// The user's tasks in the page's order, each with its tenant and the user's seat there.
const OWN_TASKS: &str = "(SELECT * FROM tasks WHERE author_id = $1
        UNION SELECT * FROM tasks WHERE id = ANY(ARRAY(SELECT task_id FROM shares WHERE user_id = $1))
        UNION SELECT * FROM tasks WHERE project_id = ANY(ARRAY(SELECT project_id FROM members WHERE user_id = $1
            UNION ALL SELECT id FROM projects WHERE tenant_id = ANY(ARRAY(
                SELECT tenant_id FROM seats WHERE user_id = $1 AND grade >= 2))))
        ORDER BY created DESC, id DESC OFFSET 0) r,
    LATERAL (SELECT t.* FROM projects p JOIN tenants t ON t.id = p.tenant_id WHERE p.id = r.project_id OFFSET 0) t
    LEFT JOIN seats s ON s.tenant_id = t.id AND s.user_id = $1";
const NEWEST: &str = "ORDER BY r.created DESC, r.id DESC LIMIT 50";

/// Stands for sqlx's macro, which would need offline data.
macro_rules! query {
    ($sql:literal) => {
        sqlx::query::<sqlx::Postgres>($sql)
    };
}

#[derive(Clone, Copy)]
enum Call {
    List,
    Permitted,
    Fetch,
    Write,
}

impl Call {
    /// For a page there is one for each kind of user, and the quicker counts. `$2` is the key of a task.
    fn by_hand(self) -> Vec<String> {
        let pages = |columns: &str| {
            let ways = [(TABLES, MAY_VIEW), (OWN_TASKS, "NOT t.is_deleted")];
            ways.map(|(rows, test)| format!("SELECT {columns} FROM {rows} WHERE {test} {NEWEST}"))
                .into()
        };
        match self {
            Self::List => pages(&format!("r.*, {MAY_CHANGE}")),
            Self::Permitted => pages("r.*"),
            Self::Fetch => vec![format!("SELECT r.*, {MAY_VIEW}, {MAY_CHANGE} FROM {TABLES} WHERE r.id = $2")],
            Self::Write => vec![
                "UPDATE tasks r SET title = title WHERE id = $2 AND (SELECT NOT t.is_deleted AND (r.author_id = $1 OR s.grade >= 2)
                    FROM projects p JOIN tenants t ON t.id = p.tenant_id LEFT JOIN seats s ON s.tenant_id = t.id AND s.user_id = $1
                    WHERE p.id = r.project_id) RETURNING id"
                    .to_owned(),
            ],
        }
    }

    async fn ours(self, db: &mut PgConnection, user: &User, key: i64) -> Vec<i64> {
        let with_flags = |tasks: Vec<Fetched<Task>>, perms: &[Perm<Task>]| {
            let flags =
                |task| perms.iter().map(move |perm| i64::from(user.has_perm_on(*perm, task)));
            tasks.iter().flat_map(|task| [task.id].into_iter().chain(flags(task))).collect()
        };
        match self {
            Self::List => {
                let newest = user.list(Task::VIEW).order_by("created", Order::Desc).limit(50);
                with_flags(newest.fetch_all(db).await.unwrap(), &[Task::CHANGE])
            }
            Self::Permitted => {
                let newest = permitted!(
                    user,
                    query!(
                        "SELECT r.* FROM tasks r WHERE may(Task::VIEW, r) ORDER BY r.created DESC, r.id DESC LIMIT 50"
                    )
                );
                numbers(&newest.fetch_all(db).await.unwrap())
            }
            Self::Fetch => with_flags(
                Vec::from_iter(user.fetch(db, key).await.unwrap()),
                &[Task::VIEW, Task::CHANGE],
            ),
            Self::Write => {
                let mut write = QueryBuilder::new("UPDATE tasks SET title = title WHERE id = ");
                write
                    .push_bind(key)
                    .push(" AND ")
                    .push_filter(user, Task::CHANGE)
                    .unwrap()
                    .push(" RETURNING id");
                numbers(&write.build().fetch_all(db).await.unwrap())
            }
        }
    }
}

/// Each row's key, and its flags. A whole task is decoded, as a service would.
fn numbers(rows: &[PgRow]) -> Vec<i64> {
    const COLUMNS: usize = 5;
    let each = rows.iter().flat_map(|row| {
        let key = if row.len() < COLUMNS {
            row.get(0)
        } else {
            <Task as sqlx::FromRow<_>>::from_row(row).unwrap().id
        };
        [key]
            .into_iter()
            .chain((COLUMNS..row.len()).map(|index| i64::from(row.get::<bool, _>(index))))
    });
    each.collect()
}

pub fn run() {
    on_postgres(include_str!("fill.sql"), async |db| {
        // Both sides write the same, and waiting for the disk would hide their difference.
        sqlx::raw_sql("SET synchronous_commit = off").execute(&mut *db).await.unwrap();
        header();
        let mut workload = Workload::default();
        let calls = [
            (Call::List, "the newest 50 by `list`"),
            (Call::Permitted, "the newest 50 by `permitted!`"),
            (Call::Fetch, "one row"),
            (Call::Write, "a write by key"),
        ];
        for (call, name) in calls {
            let by_hand = call.by_hand();
            for (id, kind) in (1..).zip(USERS) {
                let (user, key) = (User { id }, 19_001);
                let times = milliseconds(1 + by_hand.len(), async |query| match query {
                    0 => call.ours(db, &user, key).await,
                    _ => {
                        let query =
                            sqlx::query(AssertSqlSafe(&*by_hand[query - 1])).bind(id).bind(key);
                        numbers(&query.fetch_all(&mut *db).await.unwrap())
                    }
                });
                let times = times.await;
                workload.case(
                    &format!("{name}, {kind}"),
                    times[0],
                    times[1..].iter().copied().fold(f64::MAX, f64::min),
                );
            }
        }
        workload.finish();
    });
}

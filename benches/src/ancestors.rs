//! A ban at the top of a chain of five models: by `within`, by hand, and by a `deny` on each model.

use std::sync::Arc;

use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, Fetched, PushFilter};
use sqlx::postgres::PgRow;
use sqlx::{FromRow, PgConnection, QueryBuilder};

use crate::databases::{milliseconds, on_postgres};
use crate::timing::{contender, header, race, row};

#[derive(PermissionUser)]
struct User {
    id: i64,
    is_active: bool,
}

#[derive(Permissioned)]
#[permission(app = "within", table = "orgs", role(banned, when(bans == user.id)))]
#[permission(deny(any, when(is(banned) || is_deleted)))]
struct Org {
    id: i64,
    is_deleted: bool,
    #[permission(through = "bans", from = "org_id", to = "user_id")]
    bans: Vec<i64>,
}

#[derive(Permissioned)]
#[permission(app = "within", table = "teams", within(org))]
struct Team {
    id: i64,
    org: Arc<Org>,
}

#[derive(Permissioned)]
#[permission(app = "within", table = "projects", within(team))]
struct Project {
    id: i64,
    team: Arc<Team>,
}

#[derive(Permissioned)]
#[permission(app = "within", table = "tasks", within(project))]
struct Task {
    id: i64,
    project: Arc<Project>,
}

#[derive(Permissioned)]
#[permission(app = "within", within(task), author)]
struct Comment {
    task: Arc<Task>,
    author_id: i64,
}

#[derive(FromRow, Permissioned)]
#[permission(app = "within", table = "comments", within(task), author)]
struct Within {
    id: i64,
    #[permission(references = Task)]
    task_id: i64,
    author_id: i64,
}

#[derive(FromRow, Permissioned)]
#[permission(app = "within", table = "comments", author)]
#[permission(deny(any, when(task__project__team__org.is(banned) || task__project__team__org__is_deleted)))]
struct Repeated {
    id: i64,
    #[permission(references = Task)]
    task_id: i64,
    author_id: i64,
}

type Request<'a> = (&'a User, &'a Comment);

/// Half of the requests are by the comment's author. Each organization bans 4 of the 1,000 users.
fn in_memory() {
    let mut rng = fastrand::Rng::with_seed(5);
    let users: Vec<_> = (0..1000).map(|id| User { id, is_active: rng.u8(..100) < 97 }).collect();
    let org = |id| {
        Arc::new(Org {
            id,
            is_deleted: id % 20 == 0,
            bans: (0..4).map(|_| rng.i64(0..1000)).collect(),
        })
    };
    let orgs: Vec<_> = (0..200).map(org).collect();
    let teams: Vec<_> =
        (0..400).map(|id| Arc::new(Team { id, org: orgs[rng.usize(..200)].clone() })).collect();
    let projects: Vec<_> = (0..800)
        .map(|id| Arc::new(Project { id, team: teams[rng.usize(..400)].clone() }))
        .collect();
    let tasks: Vec<_> = (0..3200)
        .map(|id| Arc::new(Task { id, project: projects[rng.usize(..800)].clone() }))
        .collect();
    let comment =
        |_| Comment { task: tasks[rng.usize(..3200)].clone(), author_id: rng.i64(0..1000) };
    let comments: Vec<_> = (0..10_000).map(comment).collect();
    let request = |_| {
        let comment = &comments[rng.usize(..comments.len())];
        (&users[if rng.bool() { comment.author_id } else { rng.i64(0..1000) } as usize], comment)
    };
    let mut requests: Vec<_> = (0..4096).map(request).collect();

    let by_hand = contender(|(user, comment): &Request<'_>| {
        let org = &comment.task.project.team.org;
        !(org.bans.contains(&user.id) || org.is_deleted)
            && user.is_active
            && comment.author_id == user.id
    });
    let within =
        contender(|(user, comment): &Request<'_>| user.has_perm_on(Comment::CHANGE, comment));
    let [hand, within] = race(&mut requests, 1001, [by_hand, within]);
    row("one check in memory, beside one by hand", "ns", within, hand, Some(1.2));
}

/// User 7 has 500 of the 500,000 comments, and is banned from a tenth of the organizations.
const FILL: &str = "
    CREATE TABLE orgs AS SELECT id, id % 20 = 1 AS is_deleted FROM generate_series(0::bigint, 999) id;
    CREATE TABLE bans AS SELECT id / 10 AS org_id, CASE id % 100 WHEN 0 THEN 7 ELSE 8 + id % 991 END AS user_id
        FROM generate_series(0::bigint, 9999) id;
    CREATE TABLE teams AS SELECT id, id / 5 AS org_id FROM generate_series(0::bigint, 4999) id;
    CREATE TABLE projects AS SELECT id, id / 4 AS team_id FROM generate_series(0::bigint, 19999) id;
    CREATE TABLE tasks AS SELECT id, id / 5 AS project_id FROM generate_series(0::bigint, 99999) id;
    CREATE TABLE comments AS SELECT id, id / 5 AS task_id, id % 997 AS author_id FROM generate_series(0::bigint, 499999) id;
    ALTER TABLE orgs ADD PRIMARY KEY (id); ALTER TABLE bans ADD PRIMARY KEY (org_id, user_id);
    ALTER TABLE teams ADD PRIMARY KEY (id); ALTER TABLE projects ADD PRIMARY KEY (id);
    ALTER TABLE tasks ADD PRIMARY KEY (id); ALTER TABLE comments ADD PRIMARY KEY (id);
    CREATE INDEX ON bans (user_id); CREATE INDEX ON teams (org_id); CREATE INDEX ON projects (team_id);
    CREATE INDEX ON tasks (project_id); CREATE INDEX ON comments (task_id); CREATE INDEX ON comments (author_id, id)";

const CALLS: [&str; 4] = ["`fetch`", "`push_filter` on one row", "a page of 50", "the count"];

async fn call<M>(db: &mut PgConnection, perm: Perm<M>, call: usize) -> Vec<i64>
where
    M: Permissioned<User = User>
        + permission_core::__private::HasKey<i64>
        + for<'r> FromRow<'r, PgRow>
        + Send,
{
    let (user, key) = (User { id: 7, is_active: true }, 1004_i64);
    match call {
        0 => {
            let row: Fetched<M> = user.fetch(db, key).await.unwrap().unwrap();
            vec![user.has_perm_on(perm, &row).into()]
        }
        1 => {
            let mut select = QueryBuilder::new("SELECT id FROM comments WHERE id = ");
            select.push_bind(key).push(" AND ").push_filter(&user, perm).unwrap();
            select.build_query_scalar().fetch_all(db).await.unwrap()
        }
        2 => vec![user.list(perm).limit(50).fetch_all(db).await.unwrap().len() as i64],
        _ => vec![user.list(perm).count(db).await.unwrap() as i64],
    }
}

pub fn run() {
    header();
    in_memory();
    on_postgres(FILL, async |db| {
        for (index, name) in CALLS.iter().enumerate() {
            let run = async |query| match query {
                0 => call(db, Within::CHANGE, index).await,
                _ => call(db, Repeated::CHANGE, index).await,
            };
            let times = milliseconds(2, run).await;
            row(&format!("{name}, beside the repeated deny"), "ms", times[0], times[1], Some(1.0));
        }
    });
}

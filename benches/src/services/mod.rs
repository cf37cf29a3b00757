//! Policies of a real service's size on PostgreSQL, each call beside a hand-written query.

mod archive;
mod forum;
mod own_queries;
mod readers;

use std::time::Instant;

use diesel_async::{AsyncConnection, AsyncPgConnection, RunQueryDsl, SimpleAsyncConnection};
use permission_core::Permission;
use permission_core::diesel::DieselFilter;
use permission_core::prelude::*;
use permission_core::sqlx::{Expr, ExprTrait, Fetch, Fetched, Order, PushFilter};
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{AssertSqlSafe, PgPool, QueryBuilder, Row};

use self::archive::Item;
use self::forum::Thread;
use crate::databases::{SCHEMA, block_on, url};
use crate::timing::{Workload, header, median, row};

#[derive(sqlx::FromRow, PermissionUser)]
#[permission(table = "users")]
pub struct User {
    id: i64,
}

/// Each row's key, and whether the user has each of the model's permissions on it.
type Rows = Vec<(i64, Vec<bool>)>;

#[derive(Clone, Copy)]
enum Call {
    NewestThreads,
    ThreadsOfForum,
    OneThread,
    ItemsByTitle,
    AllItems,
    CountOfItems,
    OneItem,
    /// `push_filter` on one row of this table.
    Filter(&'static str, Permission),
}

pub struct Case {
    name: &'static str,
    call: Call,
    /// Finds the key that the user `$1` asks about.
    key: &'static str,
    /// `$1` is the user and `$2` the key. Its last columns are the flags.
    by_hand: String,
    flags: usize,
}

fn with_flags<M: Permissioned<User = User>>(
    user: &User,
    rows: impl IntoIterator<Item = Fetched<M>>,
    key: fn(&M) -> i64,
    perms: &[Perm<M>],
) -> Rows {
    let flags = |row: &Fetched<M>| perms.iter().map(|perm| user.has_perm_on(*perm, row)).collect();
    rows.into_iter().map(|row| (key(&row), flags(&row))).collect()
}

async fn ours(db: &PgPool, call: Call, user: &User, key: i64) -> sqlx::Result<Rows> {
    let threads = |rows: Vec<_>| with_flags(user, rows, |it: &Thread| it.id, &forum::PERMISSIONS);
    let items = |rows: Vec<_>| with_flags(user, rows, |it: &Item| it.id, &archive::PERMISSIONS);
    let newest = || user.list(Thread::VIEW).order_by("id", Order::Desc).limit(50);
    let all = || user.list(Item::VIEW);
    Ok(match call {
        Call::NewestThreads => threads(newest().fetch_all(db).await.unwrap()),
        Call::ThreadsOfForum => {
            threads(newest().filter(Expr::col("forum_id").eq(key)).fetch_all(db).await.unwrap())
        }
        Call::OneThread => threads(Vec::from_iter(user.fetch(db, key).await.unwrap())),
        Call::ItemsByTitle => {
            items(all().order_by("title", Order::Asc).limit(50).fetch_all(db).await.unwrap())
        }
        Call::AllItems => items(all().fetch_all(db).await.unwrap()),
        Call::CountOfItems => vec![(all().count(db).await.unwrap() as i64, Vec::new())],
        Call::OneItem => items(Vec::from_iter(user.fetch(db, key).await.unwrap())),
        Call::Filter(table, perm) => {
            let mut query = QueryBuilder::new(format!("SELECT id FROM {table} WHERE id = "));
            query.push_bind(key).push(" AND ").push_filter(user, perm).unwrap();
            query.build().fetch_all(db).await?.iter().map(|row| (row.get(0), Vec::new())).collect()
        }
    })
}

async fn by_hand(db: &PgPool, case: &Case, user: &User, key: i64) -> sqlx::Result<Rows> {
    let rows =
        sqlx::query(AssertSqlSafe(&*case.by_hand)).bind(user.id).bind(key).fetch_all(db).await?;
    let flags = |row: &sqlx::postgres::PgRow| {
        (row.len() - case.flags..row.len()).map(|it| row.get(it)).collect()
    };
    Ok(rows.iter().map(|row| (row.get(0), flags(row))).collect())
}

/// The milliseconds for each user of two ways to get the same rows, which take turns. It is the
/// median of many rounds over the users, after the first, in which PostgreSQL settles on a plan.
async fn race(
    users: &[(User, i64)],
    mut run: impl AsyncFnMut(usize, &User, i64) -> Rows,
) -> [f64; 2] {
    let (mut rounds, start) = ([Vec::new(), Vec::new()], Instant::now());
    while rounds[0].len() < 6 || start.elapsed().as_secs() < 3 {
        let mut round = [0.0; 2];
        for (user, key) in users {
            let mut results = Vec::new();
            for (side, time) in round.iter_mut().enumerate() {
                let start = Instant::now();
                results.push(run(side, user, *key).await);
                *time += start.elapsed().as_secs_f64() * 1e3 / users.len() as f64;
            }
            assert_eq!(results[0], results[1], "user {}", user.id);
        }
        rounds.iter_mut().zip(round).for_each(|(rounds, time)| rounds.push(time));
    }
    rounds.map(|rounds| median(rounds[1..].to_vec()))
}

/// Ten users from `FIRST_USER` on, each with a key.
async fn users(db: &PgPool, key: &'static str) -> Vec<(User, i64)> {
    let first =
        std::env::var("FIRST_USER").map_or(101, |it| it.parse().expect("FIRST_USER is a number"));
    let mut users = Vec::new();
    for id in first..first + 10 {
        users.push((User { id }, sqlx::query_scalar(key).bind(id).fetch_one(db).await.unwrap()));
    }
    users
}

/// Diesel prepares a statement with our filter anew each time, so sqlx does too.
async fn diesel_beside_push_filter(db: &PgPool, url: &str, case: &Case) {
    use diesel::sql_types::{BigInt, Bool};

    let Call::Filter(table, perm) = case.call else { return };
    let mut diesel = AsyncPgConnection::establish(url).await.unwrap();
    diesel.batch_execute(&format!("SET search_path TO {SCHEMA}")).await.unwrap();
    let (users, opening) =
        (users(db, case.key).await, format!("SELECT id FROM {table} WHERE id = "));
    let run = async |side, user: &User, key| {
        let keys: Vec<i64> = if side == 0 {
            let select = diesel::dsl::sql::<BigInt>(&opening).bind::<BigInt, _>(key).sql(" AND ");
            select
                .bind::<Bool, _>(user.diesel_filter(perm).unwrap())
                .load(&mut diesel)
                .await
                .unwrap()
        } else {
            let mut query = QueryBuilder::new(&opening);
            query.push_bind(key).push(" AND ").push_filter(user, perm).unwrap();
            query.build_query_scalar().persistent(false).fetch_all(db).await.unwrap()
        };
        keys.into_iter().map(|key| (key, Vec::new())).collect()
    };
    let [diesel, pushed] = race(&users, run).await;
    row(
        &format!("{}: `diesel_filter` beside `push_filter`, unprepared", case.name),
        "ms",
        diesel,
        pushed,
        None,
    );
}

/// Fills the tables, and runs `time` with their URL and a way to get a pool of one connection.
fn on_the_tables(time: impl AsyncFnOnce(&str, &dyn Fn() -> PgPool)) {
    let Some(url) = url("POSTGRES_URL") else { return };
    block_on(async {
        let options = url.parse::<PgConnectOptions>().unwrap().options([("search_path", SCHEMA)]);
        let connect = || PgPoolOptions::new().max_connections(1).connect_lazy_with(options.clone());
        let db = &connect();
        let create = format!("DROP SCHEMA IF EXISTS {SCHEMA} CASCADE; CREATE SCHEMA {SCHEMA}");
        for sql in [&create, include_str!("fill.sql"), "VACUUM ANALYZE"] {
            sqlx::raw_sql(AssertSqlSafe(sql)).execute(db).await.unwrap();
        }
        time(&url, &connect).await;
        let drop = format!("DROP SCHEMA {SCHEMA} CASCADE");
        sqlx::raw_sql(AssertSqlSafe(drop)).execute(db).await.unwrap();
    });
}

pub fn run_own_queries() {
    on_the_tables(async |_, connect| own_queries::run(&connect()).await);
}

pub fn run_users() {
    on_the_tables(async |_, connect| readers::run(connect).await);
}

pub fn run() {
    on_the_tables(async |url, connect| {
        let db = &connect();
        header();
        let cases = Vec::from_iter(forum::cases().into_iter().chain(archive::cases()));
        let mut workload = Workload::default();
        for case in &cases {
            let users = users(db, case.key).await;
            let run = async |side, user: &User, key| match side {
                0 => ours(db, case.call, user, key).await.unwrap(),
                _ => by_hand(db, case, user, key).await.unwrap(),
            };
            let [ours, by_hand] = race(&users, run).await;
            workload.case(case.name, ours, by_hand);
        }
        workload.finish();
        for case in &cases {
            // A connection of its own, which has not prepared the statement.
            diesel_beside_push_filter(&connect(), url, case).await;
        }
    });
}

//! `permitted!` beside `push_filter`, and `fetch_related_all` beside a hand-written query.

use std::collections::HashMap;
use std::time::Instant;

use permission_core::prelude::*;
use permission_core::sqlx::{Expr, ExprTrait, Fetch, Order, PushFilter, permitted};
use sqlx::postgres::PgRow;
use sqlx::{AssertSqlSafe, FromRow, PgPool, QueryBuilder, Row};

use super::archive::{self, Item};
use super::forum::{self, Thread};
use super::{Rows, User, race, users, with_flags};
use crate::timing::{header, median, row};

/// Times a `permitted!`, and the same statement by `push_filter`. `$key` is the one parameter.
macro_rules! beside_push_filter {
    ($db:ident, $name:literal, $keys:expr, $perm:expr, $before:literal + $may:literal + $after:literal $(, $key:ident)?) => {{
        let run = async |side, user: &User, _key: i64| {
            $(let $key = _key;)?
            let keys: Vec<i64> = if side == 0 {
                let query = permitted!(user, sqlx::query_scalar!($before + $may + $after $(, $key)?));
                query.fetch_all($db).await.unwrap()
            } else {
                #[allow(unused_mut)]
                let mut arguments = sqlx::postgres::PgArguments::default();
                $(sqlx::Arguments::add(&mut arguments, $key).unwrap();)?
                let mut query = QueryBuilder::with_arguments($before, arguments);
                query.push_filter(user, $perm).unwrap().push($after);
                query.build_query_scalar().fetch_all($db).await.unwrap()
            };
            keys.into_iter().map(|key| (key, Vec::new())).collect()
        };
        let [ours, pushed] = race(&users($db, $keys).await, run).await;
        row(concat!($name, ": `permitted!` beside `push_filter`"), "ms", ours, pushed, Some(1.1));
    }};
}

pub async fn run(db: &PgPool) {
    header();
    filters(db).await;

    let newest =
        async |user: &User, _| page(db, user.list(Thread::VIEW).order_by("id", Order::Desc)).await;
    let of_forum = async |user: &User, key: i64| {
        page(db, user.list(Thread::VIEW).filter(Expr::col("forum_id").eq(key))).await
    };
    let by_title =
        async |user: &User, _| page(db, user.list(Item::VIEW).order_by("title", Order::Asc)).await;
    let threads = Model {
        table: "threads",
        key: |it: &Thread| it.id,
        perms: &forum::PERMISSIONS,
        by_hand: forum::flags_by_hand(),
    };
    let items = Model {
        table: "items",
        key: |it: &Item| it.id,
        perms: &archive::PERMISSIONS,
        by_hand: archive::flags_by_hand(),
    };
    threads.pages(db, "forum, the newest 50", newest).await;
    threads.pages(db, "forum, a page of one forum", of_forum).await;
    items.pages(db, "archive, 50 by title", by_title).await;
    threads.growth(db).await;
    items.growth(db).await;
}

async fn filters(db: &PgPool) {
    beside_push_filter!(
        db,
        "forum, one row",
        forum::OWN_THREAD,
        Thread::REPLY,
        "SELECT id FROM threads WHERE id = $1 AND " + "may(Thread::REPLY, threads)" + "",
        key
    );
    beside_push_filter!(
        db,
        "forum, the newest 50",
        forum::OWN_THREAD,
        Thread::VIEW,
        "SELECT id FROM threads WHERE "
            + "may(Thread::VIEW, threads)"
            + " ORDER BY id DESC LIMIT 50"
    );
    beside_push_filter!(
        db,
        "forum, a page of one forum",
        forum::OWN_FORUM,
        Thread::VIEW,
        "SELECT id FROM threads WHERE forum_id = $1 AND "
            + "may(Thread::VIEW, threads)"
            + " ORDER BY id DESC LIMIT 50",
        key
    );
    beside_push_filter!(
        db,
        "archive, one row",
        archive::OWN_ITEM,
        Item::CHANGE,
        "SELECT id FROM items WHERE id = $1 AND " + "may(Item::CHANGE, items)" + "",
        key
    );
}

async fn page<M>(db: &PgPool, list: permission_core::sqlx::List<'_, M>) -> Vec<M>
where
    M: Permissioned<User = User> + for<'r> FromRow<'r, PgRow>,
{
    list.limit(50).fetch_all(db).await.unwrap().into_iter().map(|it| it.into_inner()).collect()
}

struct Model<M: 'static> {
    table: &'static str,
    key: fn(&M) -> i64,
    perms: &'static [Perm<M>],
    /// The keys and flags of the rows whose keys are `$2`, for the user `$1`.
    by_hand: String,
}

impl<M> Model<M>
where
    M: Permissioned<User = User> + for<'r> FromRow<'r, PgRow> + Clone + Send + Unpin,
{
    async fn ours(&self, db: &PgPool, user: &User, rows: Vec<M>) -> Rows {
        with_flags(user, user.fetch_related_all(db, rows).await.unwrap(), self.key, self.perms)
    }

    async fn by_hand(&self, db: &PgPool, user: &User, rows: Vec<M>) -> Rows {
        let keys: Vec<_> = rows.iter().map(self.key).collect();
        let query = sqlx::query(AssertSqlSafe(&*self.by_hand)).bind(user.id).bind(&keys);
        let flags = |row: &PgRow| (row.get(0), (1..row.len()).map(|it| row.get(it)).collect());
        let mut flags: HashMap<i64, _> =
            query.fetch_all(db).await.unwrap().iter().map(flags).collect();
        keys.into_iter().map(|key| (key, flags.remove(&key).unwrap())).collect()
    }

    async fn pages(&self, db: &PgPool, name: &str, load: impl AsyncFn(&User, i64) -> Vec<M>) {
        let (users, mut pages) = (users(db, forum::OWN_FORUM).await, HashMap::new());
        for (user, key) in &users {
            pages.insert(user.id, load(user, *key).await);
        }
        let run = async |side, user: &User, _| match side {
            0 => self.ours(db, user, pages[&user.id].clone()).await,
            _ => self.by_hand(db, user, pages[&user.id].clone()).await,
        };
        let [ours, by_hand] = race(&users, run).await;
        row(&format!("{name}: `fetch_related_all`"), "ms", ours, by_hand, Some(1.5));
    }

    /// The time for each of many rows, beside that for each of 1,000.
    async fn growth(&self, db: &PgPool) {
        let (user, mut times) = (User { id: 101 }, Vec::new());
        for count in [1_000, 10_000, 100_000] {
            let select = format!("SELECT * FROM {} ORDER BY id LIMIT {count}", self.table);
            let rows: Vec<M> = sqlx::query_as(AssertSqlSafe(select)).fetch_all(db).await.unwrap();
            let (expected, mut samples) = (self.by_hand(db, &user, rows.clone()).await, Vec::new());
            for _ in 0..7 {
                let (rows, start) = (rows.clone(), Instant::now());
                let found = self.ours(db, &user, rows).await;
                samples.push(start.elapsed().as_secs_f64() * 1e6 / f64::from(count));
                assert!(found == expected);
            }
            times.push(median(samples));
            if let [first, .., last] = times[..] {
                let name = format!(
                    "{}: `fetch_related_all` for each of {count} rows, beside each of 1,000",
                    self.table
                );
                row(&name, "µs", last, first, None);
            }
        }
    }
}

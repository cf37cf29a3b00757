//! The archive on SQLite through Diesel, with UUIDs as text keys, each call beside a hand-written query.

mod data;
mod models;

use std::time::Instant;

use diesel::connection::SimpleConnection;
use diesel::dsl::sql;
use diesel::prelude::*;
use diesel::sql_types::{Bool, Nullable, Text};
use permission_core::diesel::{Access, DieselFilter, Fetch, Fetched};
use permission_core::prelude::*;

use self::models::{Item, User};
use crate::timing::{Workload, header, median};

diesel::table! { items { id -> Text, org_id -> Nullable<Text>, owner_id -> Nullable<Text>, title -> Text } }

type Flags = (bool, bool, bool);
type Row = (Text, Nullable<Text>, Nullable<Text>, Text);

/// Each item's key, and the user's permissions on it.
type Items = Vec<(String, Vec<bool>)>;

/// `?1` is the user.
const MINE: &str = "
    WITH seat AS MATERIALIZED (
        SELECT s.id, s.org_id, s.is_admin, s.is_admin OR s.sees_all OR EXISTS (
            SELECT 1 FROM team_seats x CROSS JOIN teams t ON t.id = x.team_id
            WHERE x.seat_id = s.id AND +t.sees_all AND +t.org_id = s.org_id) has_all
        FROM seats s WHERE s.user_id = ?1 AND s.is_confirmed),
    shelf AS MATERIALIZED (
        SELECT shelf_id, read_only FROM shelf_users WHERE user_id = ?1
        UNION ALL SELECT t.shelf_id, t.read_only
        FROM seat CROSS JOIN team_seats x ON x.seat_id = seat.id CROSS JOIN shelf_teams t ON t.team_id = x.team_id)";
const TABLES: &str = "items r LEFT JOIN seat s ON +s.org_id = r.org_id";
const KEYS: &str = "SELECT id FROM items WHERE owner_id = ?1
    UNION ALL SELECT i.id FROM seat CROSS JOIN items i USING (org_id) WHERE has_all
    UNION ALL SELECT i.id FROM shelf CROSS JOIN item_shelves x USING (shelf_id) CROSS JOIN items i ON i.id = x.item_id
        WHERE +i.org_id IN (SELECT org_id FROM seat)";

/// The conditions for `view`, `change` and `delete`.
fn tests() -> [String; 3] {
    let [view, change] = ["TRUE", "NOT read_only"].map(|test| {
        format!(
            "(r.owner_id = ?1 OR s.has_all OR s.id IS NOT NULL AND EXISTS (SELECT 1 FROM item_shelves x
                WHERE x.item_id = r.id AND +x.shelf_id IN (SELECT shelf_id FROM shelf WHERE {test}))) IS TRUE"
        )
    });
    [view, change, "(r.owner_id = ?1 OR s.is_admin) IS TRUE".to_owned()]
}

/// A statement that Diesel keeps prepared, as it does one that its DSL has built.
struct ByHand<'a, T>(&'a str, &'a [&'a str], std::marker::PhantomData<T>);

mod by_hand {
    use diesel::query_builder::{AstPass, Query, QueryFragment, QueryId};
    use diesel::sqlite::Sqlite;

    use super::*;

    impl<T> QueryFragment<Sqlite> for ByHand<'_, T> {
        fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, Sqlite>) -> QueryResult<()> {
            out.push_sql(self.0);
            self.1.iter().try_for_each(|value| out.push_bind_param_value_only::<Text, _>(value))
        }
    }

    impl<T> Query for ByHand<'_, T> {
        type SqlType = T;
    }

    impl<T> QueryId for ByHand<'_, T> {
        type QueryId = ();

        const HAS_STATIC_QUERY_ID: bool = false;
    }

    impl<T> RunQueryDsl<SqliteConnection> for ByHand<'_, T> {}
}

fn by_hand<'a, T>(text: &'a str, values: &'a [&'a str]) -> ByHand<'a, T> {
    ByHand(text, values, std::marker::PhantomData)
}

#[derive(Clone, Copy)]
enum Call {
    ForOneRow,
    Can,
    FetchRelated,
    List,
    ListWithFlags,
}

impl Call {
    fn text(self) -> String {
        let [view, change, delete] = tests();
        let select = |columns: &str, test: &str| {
            format!("{MINE} SELECT {columns} FROM {TABLES} WHERE {test}")
        };
        match self {
            Self::ForOneRow => select("r.*", &format!("r.id = ?2 AND {change}")),
            Self::Can => select(&change, "r.id = ?2"),
            Self::FetchRelated => select(&format!("{view}, {change}, {delete}"), "r.id = ?2"),
            Self::List => format!("{MINE} SELECT * FROM items WHERE id IN ({KEYS}) ORDER BY id"),
            Self::ListWithFlags => select(
                &format!("r.*, {view}, {change}, {delete}"),
                &format!("r.id IN ({KEYS}) ORDER BY r.id"),
            ),
        }
    }

    fn by_hand(
        self,
        db: &mut SqliteConnection,
        text: &str,
        user: &User,
        item: &Item,
    ) -> QueryResult<Items> {
        let (both, id) = ([&*user.id, &*item.id], || item.id.clone());
        let flags = |(view, change, delete): Flags| vec![view, change, delete];
        Ok(match self {
            Self::ForOneRow => bare(by_hand::<Row>(text, &both).load(db)?),
            Self::Can => vec![(id(), vec![by_hand::<Bool>(text, &both).get_result(db)?])],
            Self::FetchRelated => {
                vec![(id(), flags(by_hand::<(Bool, Bool, Bool)>(text, &both).get_result(db)?))]
            }
            Self::List => bare(by_hand::<Row>(text, &both[..1]).load(db)?),
            Self::ListWithFlags => {
                let rows = by_hand::<(Row, (Bool, Bool, Bool))>(text, &both[..1])
                    .load::<(Item, Flags)>(db)?;
                rows.into_iter().map(|(item, all)| (item.id, flags(all))).collect()
            }
        })
    }

    fn ours(self, db: &mut SqliteConnection, user: &User, item: &Item) -> Items {
        let flagged = |item: Fetched<Item>| {
            let flags =
                [Item::VIEW, Item::CHANGE, Item::DELETE].map(|perm| user.has_perm_on(perm, &item));
            (item.into_inner().id, flags.to_vec())
        };
        let all = |db| {
            items::table
                .filter(user.diesel_filter(Item::VIEW).unwrap())
                .order(items::id)
                .load(db)
                .unwrap()
        };
        match self {
            Self::ForOneRow => {
                let filter = user.diesel_filter(Item::CHANGE).unwrap().for_one_row();
                bare(items::table.find(&item.id).filter(filter).load(db).unwrap())
            }
            Self::Can => vec![(item.id.clone(), vec![user.can(db, Item::CHANGE, item).unwrap()])],
            Self::FetchRelated => vec![flagged(user.fetch_related(db, item.clone()).unwrap())],
            Self::List => bare(all(db)),
            Self::ListWithFlags => {
                let items: Vec<Item> = all(db);
                user.fetch_related_all(db, items).unwrap().into_iter().map(flagged).collect()
            }
        }
    }
}

fn bare(items: Vec<Item>) -> Items {
    items.into_iter().map(|item| (item.id, Vec::new())).collect()
}

/// Ten users, each with an item on one of their shelves.
fn users(db: &mut SqliteConnection) -> Vec<(User, Item)> {
    let each = (0..10).map(|number| {
        let id = data::uuid('u', number);
        let is_theirs = sql::<Bool>("id IN (SELECT item_id FROM item_shelves JOIN shelf_users USING (shelf_id) WHERE user_id = ");
        let item = items::table.filter(is_theirs.bind::<Text, _>(&id).sql(")")).first(db).unwrap();
        (User { id }, item)
    });
    each.collect()
}

/// The median milliseconds of ours and of the hand-written query for one user. They take turns.
fn time(db: &mut SqliteConnection, call: Call, users: &[(User, Item)]) -> [f64; 2] {
    let (text, mut rounds, start) = (call.text(), [Vec::new(), Vec::new()], Instant::now());
    while start.elapsed().as_secs() < 2 {
        let mut round = [0.0; 2];
        for (user, item) in users {
            let start = Instant::now();
            let ours = call.ours(db, user, item);
            let middle = Instant::now();
            let expected = call.by_hand(db, &text, user, item).unwrap();
            round = [
                round[0] + (middle - start).as_secs_f64(),
                round[1] + middle.elapsed().as_secs_f64(),
            ];
            assert_eq!(ours, expected);
        }
        rounds
            .iter_mut()
            .zip(round)
            .for_each(|(all, time)| all.push(time * 1e3 / users.len() as f64));
    }
    rounds.map(median)
}

pub fn run() {
    header();
    for size in [1_200, 50_000] {
        let db = &mut SqliteConnection::establish(":memory:").unwrap();
        db.batch_execute(&format!(
            "{} BEGIN; {} COMMIT; ANALYZE",
            include_str!("tables.sql"),
            data::rows(size)
        ))
        .unwrap();
        let (users, mut workload) = (users(db), Workload::default());
        for (call, name) in [
            (Call::ForOneRow, "one row by `for_one_row`"),
            (Call::Can, "`can`"),
            (Call::FetchRelated, "`fetch_related`"),
            (Call::List, "all rows by `diesel_filter`"),
            (Call::ListWithFlags, "the same with `fetch_related_all`"),
        ] {
            let [ours, by_hand] = time(db, call, &users);
            workload.case(&format!("{size} items, {name}"), ours, by_hand);
        }
        workload.finish();
    }
}

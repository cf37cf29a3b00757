//! Values are compared as Rust does, however the column stores them.

use chrono::{DateTime, FixedOffset, NaiveDate, NaiveDateTime};
use diesel::{ExpressionMethods, QueryDsl, table};
use diesel_async::RunQueryDsl;
use permission_core::diesel::DieselFilter;
use permission_core::prelude::*;
use permission_tests_diesel::{Database, on_each_database, run};
use sea_query::{Enum, OptionEnum, Value};
use time::{OffsetDateTime, UtcOffset};
use uuid::Uuid;

table! { things { id -> BigInt, naive -> Timestamp, day -> Date } }

#[derive(Clone, PartialEq)]
struct Open;

impl From<Open> for Value {
    fn from(_: Open) -> Self {
        let open = Enum { type_name: "state".into(), value: "open".into() };
        Self::Enum(OptionEnum::Some(Box::new(open)))
    }
}

/// Only its value tells that it is an instant.
#[derive(Clone, PartialEq, PartialOrd)]
struct Moment<T>(T);

impl<T: Into<Value>> From<Moment<T>> for Value {
    fn from(moment: Moment<T>) -> Self {
        moment.0.into()
    }
}

#[derive(PermissionUser)]
struct User {
    id: Uuid,
    name: String,
    naive: NaiveDateTime,
    zoned: DateTime<FixedOffset>,
    offset: OffsetDateTime,
    day: NaiveDate,
    state: Open,
    chrono: Moment<DateTime<FixedOffset>>,
    time: Moment<OffsetDateTime>,
}

#[derive(Permissioned)]
#[permission(
    table = "things",
    permissions(named, naive, zoned, offset, day, state, chrono, time, later)
)]
#[permission(authenticated(later, when(owner > user.id)))]
#[permission(author(field = "owner", change))]
#[permission(authenticated(view), deny(view, when(owner == user.id)))]
#[permission(authenticated(named, when(name == user.name)))]
#[permission(authenticated(naive, when(naive > user.naive)))]
#[permission(authenticated(zoned, when(zoned > user.zoned)))]
#[permission(authenticated(offset, when(offset > user.offset)))]
#[permission(authenticated(day, when(day > user.day)))]
#[permission(authenticated(state, when(state == user.state)))]
#[permission(authenticated(chrono, when(chrono > user.chrono)))]
#[permission(authenticated(time, when(time > user.time)))]
struct Thing {
    owner: Uuid,
    name: String,
    naive: NaiveDateTime,
    #[permission(column = "naive")]
    zoned: DateTime<FixedOffset>,
    #[permission(column = "naive")]
    offset: OffsetDateTime,
    day: NaiveDate,
    state: Open,
    #[permission(column = "naive")]
    chrono: Moment<DateTime<FixedOffset>>,
    #[permission(column = "naive")]
    time: Moment<OffsetDateTime>,
}

const NOON: i64 = 1_800_014_400;

fn user() -> User {
    let noon = DateTime::from_timestamp(NOON, 0).unwrap();
    let zoned = noon.with_timezone(&FixedOffset::east_opt(5 * 3600).unwrap());
    let offset = OffsetDateTime::from_unix_timestamp(NOON).unwrap();
    let offset = offset.to_offset(UtcOffset::from_hms(-5, 0, 0).unwrap());
    User {
        id: Uuid::from_u128(0xABCD_EF01_2345_4789_8BCD_EF01_2345_6789),
        name: "alice".into(),
        naive: noon.naive_utc(),
        zoned,
        offset,
        chrono: Moment(zoned),
        time: Moment(offset),
        day: noon.date_naive(),
        state: Open,
    }
}

async fn create(db: &mut Database, columns: &str, rows: &str) {
    db.run_sql(&format!("CREATE TABLE things (id BIGINT, {columns})")).await;
    if !rows.is_empty() {
        db.run_sql(&format!("INSERT INTO things VALUES {rows}")).await;
    }
}

async fn ids(db: &mut Database, perm: Perm<Thing>) -> Vec<i64> {
    let query = things::table.select(things::id).order(things::id);
    run!(*db, |it| query.filter(user().diesel_filter(perm).unwrap()).load(it))
}

async fn text_is_compared_by_its_bytes(mut db: Database) {
    let column =
        if let Database::Sqlite(_) = db { "name TEXT COLLATE NOCASE" } else { "name TEXT" };
    create(&mut db, column, "(1, 'alice'), (2, 'Alice'), (3, 'alice '), (4, 'alicé')").await;
    assert_eq!(ids(&mut db, Thing::NAMED).await, [1]);
}

async fn a_uuid_is_found_in_every_spelling(mut db: Database) {
    type Spelling = fn(Uuid) -> String;
    let (bytes, text): (Spelling, Spelling) =
        (|it| format!("x'{}'", it.simple()), |it| format!("'{it}'"));
    let (digits, upper): (Spelling, Spelling) =
        (|it| format!("'{}'", it.simple()), |it| format!("'{it:X}'"));
    let texts = [("CHAR(36)", text), ("CHAR(36)", upper), ("CHAR(32)", digits)];
    let columns = match db {
        Database::Sqlite(_) => [&[("BLOB", bytes)], &texts[..]].concat(),
        Database::Postgres(_) => vec![("UUID", text)],
        _ if db.is_mariadb() => [&[("BINARY(16)", bytes), ("UUID", text)], &texts[..]].concat(),
        _ => [&[("BINARY(16)", bytes)], &texts[..]].concat(),
    };
    for (ty, spell) in columns {
        let rows = format!("(1, {}), (2, {}), (3, NULL)", spell(user().id), spell(Uuid::max()));
        create(&mut db, &format!("owner {ty}"), &rows).await;
        assert_eq!(ids(&mut db, Thing::CHANGE).await, [1], "{ty} {rows}");
        assert_eq!(ids(&mut db, Thing::VIEW).await, [2, 3], "{ty} {rows}");
        db.run_sql("DROP TABLE things").await;
    }
}

async fn a_deny_finds_a_uuid_in_an_unusual_spelling(mut db: Database) {
    let column = match db {
        Database::Sqlite(_) => "owner TEXT",
        Database::Postgres(_) => "owner UUID",
        _ => "owner VARBINARY(36)",
    };
    let mixed = user().id.to_string().replace('a', "A");
    create(&mut db, column, &format!("(1, '{mixed}'), (2, '{}')", Uuid::max())).await;
    assert_eq!(ids(&mut db, Thing::VIEW).await, [2]);
    assert_eq!(ids(&mut db, Thing::LATER).await, [2]);
}

async fn instants_are_compared_as_diesel_stores_them(mut db: Database) {
    let ty = if db.is_mysql() { "DATETIME(6)" } else { "TIMESTAMP" };
    create(&mut db, &format!("naive {ty}, day DATE"), "").await;
    for (id, step) in [(1, -1), (2, 0), (3, 1)] {
        let naive = things::naive.eq(user().naive + chrono::Duration::microseconds(step));
        let day = things::day.eq(user().day + chrono::Duration::days(step));
        let insert = diesel::insert_into(things::table).values((things::id.eq(id), naive, day));
        run!(db, |it| insert.execute(it));
    }
    for perm in [Thing::NAIVE, Thing::ZONED, Thing::OFFSET, Thing::DAY, Thing::CHRONO, Thing::TIME]
    {
        assert_eq!(ids(&mut db, perm).await, [3], "{perm}");
    }
    if let Database::Sqlite(_) = db {
        db.run_sql("UPDATE things SET naive = replace(naive, ' ', 'T')").await;
        for perm in [Thing::CHRONO, Thing::TIME] {
            assert_eq!(ids(&mut db, perm).await, [3], "{perm}");
        }
    }
}

async fn an_enum_is_compared_by_its_exact_name(mut db: Database) {
    let mut column = "state TEXT";
    if let Database::Postgres(_) = db {
        db.run_sql("CREATE TYPE pg_temp.state AS ENUM ('open', 'OPEN')").await;
        column = "state state";
    }
    create(&mut db, column, "(1, 'open'), (2, 'OPEN')").await;
    assert_eq!(ids(&mut db, Thing::STATE).await, [1]);
}

on_each_database!(
    text_is_compared_by_its_bytes,
    a_uuid_is_found_in_every_spelling,
    a_deny_finds_a_uuid_in_an_unusual_spelling,
    instants_are_compared_as_diesel_stores_them,
    an_enum_is_compared_by_its_exact_name,
);

//! How fields become columns, and which values pin them.

use chrono::{DateTime, NaiveDate, Utc};
use permission_core::prelude::*;
use permission_core::sqlx::Access;
use serde::{Deserialize, Serialize};
use sqlx::{FromRow, Pool};
use uuid::Uuid;

use super::Db;
use super::tables::{pick, run};
use crate::policy::{MEMBER, OWNER, outcome};

test!(the_attributes_of_sqlx_are_heeded);
test!(a_column_of_each_type_is_pinned);
test!(a_generated_key_of_any_type_is_read_back_or_refused_at_once);

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Look {
    color: String,
}

async fn the_attributes_of_sqlx_are_heeded(pool: &Pool<Db>) {
    #[derive(Clone, Debug, PartialEq, FromRow, Permissioned)]
    #[permission(app = "columns", user = User)]
    struct Place {
        #[sqlx(rename = "town")]
        city: String,
        street: String,
        #[permission(generated)]
        stamp: i64,
    }

    #[derive(Clone, Debug, PartialEq, FromRow, Permissioned)]
    #[sqlx(rename_all = "camelCase")]
    #[permission(table = "odd \" shops", authenticated(any), editable(shop_name, r#type, size, look, spare, place))]
    struct Shop {
        #[permission(generated)]
        id: i64,
        shop_name: String,
        #[sqlx(rename = "select")]
        #[permission(column = "select")]
        r#type: Option<String>,
        #[sqlx(try_from = "i64")]
        size: u64,
        #[sqlx(json)]
        look: Look,
        #[sqlx(json(nullable))]
        spare: Option<Look>,
        #[sqlx(flatten)]
        place: Place,
        #[sqlx(skip)]
        scratch: String,
        #[sqlx(skip)]
        #[permission(through = "helpers", from = "from_id", to = "to_id")]
        helpers: MaybeLoaded<Vec<i64>>,
    }

    let (table, json) = (pick(r#""odd "" shops""#, r#""odd "" shops""#, "`odd \" shops`"), pick("TEXT", "JSONB", "JSON"));
    let create = format!(
        r#"(id COUNTED, "shopName" TEXT, "select" TEXT, size BIGINT, look {json}, spare {json}, town TEXT, street TEXT,
        stamp BIGINT DEFAULT 7)"#
    );
    run(pool, &format!("CREATE TABLE shops {create}")).await;
    sqlx::raw_sql(sqlx::AssertSqlSafe(format!("ALTER TABLE shops RENAME TO {table}"))).execute(pool).await.unwrap();
    let (user, look) = (User { id: 1 }, Look { color: "red".into() });
    let place = Place { city: "Oslo".into(), street: "High".into(), stamp: 1 };
    let (shop_name, scratch, helpers) = ("a".into(), "gone".into(), MaybeLoaded::NotLoaded);
    let new = Shop { id: 0, shop_name, r#type: None, size: 3, look: look.clone(), spare: None, place, scratch, helpers };
    let old = user.add_row(pool, new.clone()).await.unwrap();
    let place = Place { stamp: 7, ..new.place.clone() };
    assert_eq!(*old, Shop { id: 1, place, scratch: String::new(), ..new.clone() });

    let other = format!("UPDATE {table} SET street = 'Low' WHERE spare IS NULL");
    sqlx::raw_sql(sqlx::AssertSqlSafe(other)).execute(pool).await.unwrap();
    let place = Place { city: "Bern".into(), ..old.place.clone() };
    let (shop_name, r#type) = ("b".into(), Some("c".into()));
    let mut wanted = Shop { shop_name, r#type, size: 4, look: Look::default(), spare: Some(look), place, ..Shop::clone(&old) };
    let changed = user.change_row(pool, &old, wanted.clone()).await.unwrap();
    wanted.place.street = "Low".into();
    assert_eq!(*changed, wanted);

    let too_large = outcome(user.change_row(pool, &old, Shop { size: u64::MAX, ..Shop::clone(&old) }).await);
    assert!(too_large.ends_with("`size` has a value that does not fit its column's type, `i64`"), "{too_large}");
    let with_rows = outcome(user.add_row(pool, Shop { helpers: vec![1].into(), ..new.clone() }).await);
    assert!(with_rows.contains("`helpers` holds values that `add_row` does not store"), "{with_rows}");
    assert_eq!(user.add_row(pool, Shop { helpers: vec![].into(), ..new }).await.unwrap().id, 2);
}

async fn a_column_of_each_type_is_pinned(pool: &Pool<Db>) {
    macro_rules! pinned {
        ($($name:ident: $ty:ty, $sql_type:expr, $stored:expr, $other:expr;)*) => {$({
            #[derive(Clone, FromRow, Permissioned)]
            #[permission(table = "pins", authenticated(any), editable(note), deny(delete, when(it.is_some())))]
            struct $name { id: i64, note: i64, it: Option<$ty> }

            let table = format!("DROP TABLE IF EXISTS pins; CREATE TABLE pins (id BIGINT, note BIGINT, it {})", $sql_type);
            let (db, user) = (&mut pool.acquire().await.unwrap().detach(), User { id: 1 });
            run(&mut *db, &format!("{table}; INSERT INTO pins VALUES (1, 0, {})", $stored)).await;
            for (note, other) in (1..).zip([$other, "NULL", $stored]) {
                let old = user.load_row(&mut *db, $name::CHANGE, 1_i64).await.unwrap();
                let new = $name { note, ..$name::clone(&old) };
                assert_eq!(outcome(user.change_row(&mut *db, &old, new.clone()).await), "done", "{}", $sql_type);
                run(&mut *db, &format!("UPDATE pins SET it = {other}")).await;
                assert_eq!(outcome(user.change_row(&mut *db, &old, new).await), "conflict", "{}", $sql_type);
            }
        })*};
    }
    let digits = |last: &str| format!("{}'{}{last}'", pick("x", "", "x"), "f".repeat(31));
    let uuids = [digits("0"), digits("1")];
    pinned! {
        Text: String, pick("TEXT COLLATE NOCASE", "VARCHAR(9)", "VARCHAR(9)"), "'é'", "'É'";
        Flag: bool, "BOOLEAN", pick("2", "TRUE", "2"), "FALSE";
        Small: i16, "SMALLINT", "1", "2";
        Real: f32, pick("REAL", "REAL", "FLOAT"), "0.1", "0.2";
        Id: Uuid, pick("BLOB", "UUID", "BINARY(16)"), &*uuids[0], &*uuids[1];
        Day: NaiveDate, "DATE", "'2026-01-05'", "'2026-01-06'";
        Instant: DateTime<Utc>, pick("DATETIME", "TIMESTAMPTZ", "DATETIME(6)"), "'2026-01-05 18:00:00.000001'", "'2026-01-05 18:00:00'";
    }
}

async fn a_generated_key_of_any_type_is_read_back_or_refused_at_once(pool: &Pool<Db>) {
    #[derive(Clone, FromRow, Permissioned)]
    #[permission(user = crate::policy::User, table = "tags", authenticated(add), editable())]
    struct Tag {
        #[permission(generated)]
        id: String,
        name: String,
    }

    #[derive(FromRow, Permissioned)]
    #[permission(user = crate::policy::User, table = "tickets", authenticated(add), editable())]
    struct Ticket {
        #[permission(generated)]
        id: i64,
    }

    #[derive(FromRow, Permissioned)]
    #[permission(user = crate::policy::User, table = "tags", authenticated(add), editable())]
    struct Twice {
        id: String,
        name: String,
        #[sqlx(rename = "name")]
        alias: String,
    }

    run(pool, "CREATE TABLE tags (id VARCHAR(9) DEFAULT 'made', name TEXT); CREATE TABLE tickets (id COUNTED)").await;
    for id in [1, 2] {
        assert_eq!(OWNER.add_row(pool, Ticket { id: 9 }).await.unwrap().id, id);
    }
    let twice = outcome(OWNER.add_row(pool, Twice { id: "a".into(), name: "a".into(), alias: "b".into() }).await);
    assert!(twice.contains("`alias` has the column \"name\", and so has `name`"), "{twice}");
    match MEMBER.add_row(pool, Tag { id: "mine".into(), name: "a".into() }).await {
        Ok(tag) => assert!(tag.id == "made" && pick(true, true, false)),
        Err(error) => assert!(error.to_string().contains("make the key in your program") && pick(false, false, true)),
    }
    let count: i64 = sqlx::query_scalar("SELECT count(*) FROM tags").fetch_one(pool).await.unwrap();
    assert_eq!(count, pick(1, 1, 0));
}

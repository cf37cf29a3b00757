//! The calls that know their database compare as Rust does.

use chrono::{DateTime, Utc};
use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, Fetched, PushFilter};
use permission_tests_sql::{Database, on_any, on_each_database};
use sqlx::{FromRow, QueryBuilder};
use uuid::Uuid;

on_each_database!(text_is_compared_byte_for_byte);

async fn text_is_compared_byte_for_byte(mut database: Database) {
    #[derive(Clone, PartialEq, sqlx::Type)]
    #[sqlx(transparent)]
    struct Login(String);
    #[derive(PermissionUser)]
    struct User {
        id: Login,
    }
    #[derive(FromRow, Permissioned)]
    #[permission(table = "boards")]
    struct Board {
        id: i64,
        owner: Login,
        tier: String,
    }
    #[derive(FromRow, Permissioned)]
    #[permission(table = "pins", author(field = "board__owner", any), anyone(view, when(board__tier < "a")))]
    struct Pin {
        id: String,
        #[permission(references = Board)]
        board_id: i64,
    }
    let text = match database {
        Database::Sqlite(_) => "TEXT COLLATE NOCASE",
        Database::Postgres(_) => "TEXT COLLATE \"und-x-icu\"",
        Database::MySql(..) => "VARCHAR(20)",
    };
    database.execute(&format!("CREATE TABLE boards (id BIGINT, owner {text}, tier {text})")).await;
    database.execute(&format!("CREATE TABLE pins (id {text}, board_id BIGINT)")).await;
    database
        .execute(
            "INSERT INTO boards VALUES (1, 'alice', 'b'), (2, 'Alice', 'b'), (3, 'alice ', 'B')",
        )
        .await;
    database.execute("INSERT INTO pins VALUES ('a', 1), ('b', 2), ('c', 3)").await;
    let user = User { id: Login("alice".into()) };
    on_any!(&mut database, |db, _builder| {
        let pins = user.list(Pin::VIEW).limit(9).fetch_all(&mut *db).await.unwrap();
        let pins: Vec<_> =
            pins.iter().map(|pin| (&*pin.id, user.has_perm_on(Pin::CHANGE, pin))).collect();
        assert_eq!(pins, [("a", true), ("c", false)]);
        assert_eq!(user.list(Pin::VIEW).count(&mut *db).await.unwrap(), 2);
        let other: Option<Fetched<Pin>> = user.fetch(&mut *db, "A".to_owned()).await.unwrap();
        assert!(other.is_none());
        let moved =
            user.fetch_related(&mut *db, Pin { id: "a".into(), board_id: 2 }).await.unwrap();
        assert!(!user.has_perm_on(Pin::CHANGE, &moved));
        let mut delete = QueryBuilder::new("DELETE FROM pins WHERE ");
        delete.push_filter(&user, Pin::DELETE).unwrap();
        assert_eq!(delete.build().execute(db).await.unwrap().rows_affected(), 1);
    });
}

#[tokio::test]
async fn sqlite_compares_instants_whatever_their_spelling() {
    fn now() -> DateTime<Utc> {
        "2026-01-05T09:00:00.0000005Z".parse().unwrap()
    }
    #[derive(PermissionUser)]
    struct User {
        id: i64,
    }
    #[derive(Permissioned)]
    #[permission(table = "holds")]
    struct Hold {
        until: Option<DateTime<Utc>>,
    }
    #[derive(FromRow, Permissioned)]
    #[permission(table = "rooms", relation(holds = Hold, reverse = "room_id"))]
    #[permission(anyone(view), deny(view, when(holds__until > now())), anyone(change, when(holds__until > now())))]
    struct Room {
        id: i64,
    }
    let Database::Sqlite(mut db) = Database::sqlite().await else { unreachable!() };
    sqlx::raw_sql("CREATE TABLE rooms (id); INSERT INTO rooms VALUES (1); CREATE TABLE holds (room_id, until)").execute(&mut db).await.unwrap();
    let (later, earlier, unreadable) = ((false, true), (true, false), (false, false));
    for (until, expected) in [
        ("'2026-01-05 18:00:00'", later),
        ("'2026-01-05T09:00:00.000001Z'", later),
        ("'2026-01-05 08:30-01:00'", later),
        ("'9999-12-31'", later),
        ("1767603601", later),
        ("2461046.0", later),
        ("'2026-01-05T09:00:00.000000500+00:00'", earlier),
        ("'2026-01-05 08:59:59.9999'", earlier),
        ("'2026-01-05T10:00:00+02:00'", earlier),
        ("1767603600", earlier),
        ("NULL", earlier),
        ("'next week'", unreadable),
    ] {
        let fill = format!("DELETE FROM holds; INSERT INTO holds VALUES (1, {until})");
        sqlx::raw_sql(sqlx::AssertSqlSafe(fill)).execute(&mut db).await.unwrap();
        let user = User { id: 1 };
        let room: Fetched<Room> = user.fetch(&mut db, 1).await.unwrap().unwrap();
        assert_eq!(
            (user.has_perm_on(Room::VIEW, &room), user.has_perm_on(Room::CHANGE, &room)),
            expected,
            "{until}"
        );
        assert_eq!(
            user.list(Room::VIEW).count(&mut db).await.unwrap(),
            u64::from(expected.0),
            "{until}"
        );
    }
}

#[tokio::test]
async fn sqlite_compares_uuids_whatever_their_spelling() {
    #[derive(Clone, Copy, PartialEq, sqlx::Type)]
    #[sqlx(transparent)]
    struct Id(Uuid);
    #[derive(PermissionUser)]
    struct User {
        id: Id,
    }
    #[derive(Permissioned)]
    #[permission(table = "guests")]
    struct Guest {
        who: Id,
    }
    #[derive(FromRow, Permissioned)]
    #[permission(table = "parties", relation(guests = Guest, reverse = "party_id"))]
    #[permission(anyone(view), deny(view, when(guests__who == user.id)), collaborators = "guests__who")]
    struct Party {
        id: i64,
    }
    let Database::Sqlite(mut db) = Database::sqlite().await else { unreachable!() };
    sqlx::raw_sql("CREATE TABLE parties (id); INSERT INTO parties VALUES (1); CREATE TABLE guests (party_id, who)").execute(&mut db).await.unwrap();
    let id = Uuid::from_u128(0xABCD_EF01_2345_6789_ABCD_EF01_2345_6789);
    for who in [
        format!("x'{}'", id.simple()),
        format!("'{id}'"),
        format!("'{id:X}'"),
        format!("'{}'", id.simple()),
    ] {
        let fill = format!("DELETE FROM guests; INSERT INTO guests VALUES (1, {who})");
        sqlx::raw_sql(sqlx::AssertSqlSafe(fill)).execute(&mut db).await.unwrap();
        for (user, is_guest) in [(User { id: Id(id) }, true), (User { id: Id(Uuid::max()) }, false)]
        {
            let party: Fetched<Party> = user.fetch(&mut db, 1).await.unwrap().unwrap();
            assert_eq!(user.has_perm_on(Party::VIEW, &party), !is_guest, "{who}");
            assert_eq!(user.has_perm_on(Party::CHANGE, &party), is_guest, "{who}");
        }
    }
}

#[tokio::test]
async fn sqlite_follows_and_orders_uuids_that_are_stored_as_text() {
    #[derive(Clone, Copy, PartialEq, sqlx::Type)]
    #[sqlx(transparent)]
    struct Id(Uuid);
    #[derive(PermissionUser)]
    struct User {
        id: Uuid,
    }
    #[derive(Permissioned)]
    #[permission(table = "clubs")]
    struct Club {
        id: Id,
        founder: Uuid,
        chair: Uuid,
    }
    #[derive(Permissioned)]
    #[permission(table = "events", anyone(view), deny(view, when(club__founder == user.id)))]
    #[permission(anyone(change, when(club__founder == club__chair)))]
    #[permission(authenticated(delete, when(club__founder < user.id)))]
    struct Event {
        #[permission(references = Club)]
        club_id: Id,
    }
    let Database::Sqlite(mut db) = Database::sqlite().await else { unreachable!() };
    let (club, founder) = (Uuid::from_u128(1), Uuid::from_u128(0xAB));
    let fill = format!(
        "CREATE TABLE clubs (id, founder, chair);
         INSERT INTO clubs VALUES ('{club}', '{}', '{}')",
        founder.braced(),
        founder.urn()
    );
    sqlx::raw_sql(sqlx::AssertSqlSafe(fill)).execute(&mut db).await.unwrap();
    for (id, is_another) in [(founder, false), (Uuid::max(), true)] {
        let user = User { id };
        let event = user.fetch_related(&mut db, Event { club_id: Id(club) }).await.unwrap();
        let may =
            [Event::VIEW, Event::CHANGE, Event::DELETE].map(|it| user.has_perm_on(it, &event));
        assert_eq!(may, [is_another, true, is_another]);
    }
}

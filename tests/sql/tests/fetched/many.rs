//! `fetch_related_all`: the answers for many values at once.

#![allow(clippy::duplicated_attributes)]

use std::sync::atomic::{AtomicI64, Ordering};

use permission_core::PermSet;
use permission_tests_sql::{Type, on_any, on_each_database};
use sqlx::Connection;
use uuid::Uuid;

use super::*;

on_each_database!(
    each_value_has_the_answers_of_fetch_related,
    more_keys_than_one_query_binds,
    own_fields_count_inside_a_subquery,
    a_uuid_finds_its_rows_in_each_spelling,
    text_that_differs_only_in_case_gets_its_own_answer,
);

fn value(id: i64, project_id: i64) -> Article {
    Article { id, project_id, title: String::new(), is_public: id % 2 == 0 }
}

async fn each_value_has_the_answers_of_fetch_related(mut database: Database) {
    fill(&mut database).await;
    // Some are not stored, some have moved, some come twice, and one has no project.
    let values = [(3, 1), (2, 2), (9, 1), (3, 1), (2, 1), (4, 7), (3, 2), (1, 3)];
    let values = values.map(|(id, project)| value(id, project));
    on_any!(database, |db, _builder| {
        // It is spawned to show that the future is `Send`.
        let task = tokio::spawn(async move {
            let mut db = db;
            let mut transaction = db.begin().await.unwrap();
            for user in [Some(OWNER), Some(HELPER), Some(STRANGER), None] {
                let all = user.fetch_related_all(&mut transaction, values.clone()).await.unwrap();
                assert!(all.iter().map(|it| &**it).eq(&values));
                for (fetched, value) in all.iter().zip(values.clone()) {
                    let alone = user.fetch_related(&mut *transaction, value).await.unwrap();
                    for perm in PermSet::<Article>::all() {
                        let [found, expected] =
                            [fetched, &alone].map(|it| user.require_perm_on(perm, it));
                        assert_eq!(
                            found.map_err(|it| it.reason()),
                            expected.map_err(|it| it.reason())
                        );
                    }
                }
            }
            let all = OWNER.fetch_related_all(&mut transaction, values).await.unwrap();
            assert!(is_not_loaded(STRANGER.require_perm_on(Article::CHANGE, &all[2])));
            all.iter().map(|it| OWNER.has_perm_on(Article::CHANGE, it)).collect::<Vec<_>>()
        });
        assert_eq!(task.await.unwrap(), [false, false, true, false, true, false, false, false]);
    });
}

async fn more_keys_than_one_query_binds(mut database: Database) {
    const COUNT: i64 = 16_000;
    fill(&mut database).await;
    database.link("bans", [(3, vec![1]), (COUNT - 1, vec![1])]).await;
    on_any!(&mut database, |db, _builder| {
        let values = (0..COUNT).map(|id| value(id, 1 + id % 2));
        let all = OWNER.fetch_related_all(&mut *db, values).await.unwrap();
        assert!(all.iter().map(|it| it.id).eq(0..COUNT));
        assert!(all.iter().all(|it| OWNER.has_perm_on(Article::CHANGE, it) == (it.id % 2 == 0)));

        let all = OWNER.fetch_related_all(db, (0..COUNT).map(|id| value(id, 1))).await.unwrap();
        let refused = all.iter().filter(|it| !OWNER.has_perm_on(Article::CHANGE, *it));
        assert_eq!(refused.map(|it| it.id).collect::<Vec<_>>(), [3, COUNT - 1]);
    });
}

#[tokio::test]
async fn a_page_is_one_statement_and_no_value_is_none() {
    let mut db = sqlite().await;
    db.clear_cached_statements().await.unwrap();
    for count in 49..=64 {
        OWNER.fetch_related_all(&mut db, (0..count).map(|id| value(id, id))).await.unwrap();
    }
    assert_eq!(db.cached_statements_size(), 1);

    let closed = sqlx::SqlitePool::connect_lazy("sqlite::memory:").unwrap();
    closed.close().await;
    assert!(OWNER.fetch_related_all(&closed, Vec::<Article>::new()).await.unwrap().is_empty());
    assert!(OWNER.fetch_related_all(&closed, [value(1, 1), value(2, 1)]).await.is_err());
}

async fn own_fields_count_inside_a_subquery(mut database: Database) {
    static CALLS: AtomicI64 = AtomicI64::new(0);

    /// As a clock does, it gives another result each time.
    fn long_ago() -> i64 {
        CALLS.fetch_add(1, Ordering::Relaxed) - 1_000_000
    }

    #[derive(Permissioned)]
    #[permission(table = "passes")]
    struct Pass {
        user_id: i64,
        level: i64,
        zone: String,
    }
    #[derive(Permissioned)]
    #[permission(table = "sites", relation(passes = Pass, reverse = "site_id"))]
    struct Site {
        id: i64,
    }
    #[derive(Permissioned)]
    #[permission(authenticated(view, when(site__passes.any(|p|
        p.user_id == user.id && p.level >= level && p.level > long_ago() && (p.zone == zones || is_lobby)
    ))))]
    struct Room {
        #[permission(references = Site)]
        site_id: Option<i64>,
        level: i64,
        zones: Vec<String>,
        is_lobby: bool,
    }
    database.execute("CREATE TABLE sites (id BIGINT); INSERT INTO sites VALUES (1), (2)").await;
    database
        .execute(
            "CREATE TABLE passes (site_id BIGINT, user_id BIGINT, level BIGINT, zone VARCHAR(9))",
        )
        .await;
    database.execute("INSERT INTO passes VALUES (1, 1, 5, 'east'), (2, 2, 9, 'east')").await;
    let cases = [
        (Some(1), 5, &["west", "east"][..], false, true),
        (Some(1), 6, &["east"], false, false),
        (Some(1), 1, &["EAST"], false, false),
        (Some(1), 1, &[], false, false),
        (Some(1), 1, &[], true, true),
        (Some(2), 1, &["east"], true, false),
        (None, 1, &["east"], true, false),
        (Some(1), 1, &["east"], false, true),
    ];
    // With a subquery for each value, these would be too many for one statement.
    let cases = || cases.iter().cycle().take(3_000);
    let rooms = cases().map(|&(site_id, level, zones, is_lobby, _)| Room {
        site_id,
        level,
        zones: zones.iter().map(|&it| it.to_owned()).collect(),
        is_lobby,
    });
    on_any!(&mut database, |db, _builder| {
        let rooms = OWNER.fetch_related_all(db, rooms).await.unwrap();
        assert!(
            rooms.iter().map(|it| OWNER.has_perm_on(Room::VIEW, it)).eq(cases().map(|it| it.4))
        );
    });
}

async fn a_uuid_finds_its_rows_in_each_spelling(mut database: Database) {
    #[derive(Permissioned)]
    #[permission(table = "locks")]
    struct Lock {
        level: i64,
    }
    #[derive(Permissioned)]
    #[permission(relation(locks = Lock, reverse = "door"), authenticated(any))]
    #[permission(deny(view, when(locks.is_some())))]
    #[permission(deny(change, when(locks.any(|a| locks.any(|b| b.level >= a.level)))))]
    struct Door {
        id: Uuid,
    }
    let id = |n: u128| Uuid::from_u128(0xabcdef << 100 | n);
    let texts = [
        id(0).to_string(),
        id(1).to_string().to_uppercase(),
        id(2).simple().to_string(),
        id(3).simple().to_string().to_uppercase(),
    ];
    let ty = if let Database::Postgres(_) = database { "UUID" } else { "VARCHAR(36)" };
    database.execute(&format!("CREATE TABLE locks (door {ty}, level BIGINT)")).await;
    for text in texts {
        database.execute(&format!("INSERT INTO locks VALUES ('{text}', 1)")).await;
    }
    on_any!(&mut database, |db, _builder| {
        let doors = OWNER.fetch_related_all(db, (0..5).map(|n| Door { id: id(n) })).await.unwrap();
        for perm in [Door::VIEW, Door::CHANGE] {
            let allowed: Vec<_> = doors.iter().map(|it| OWNER.has_perm_on(perm, it)).collect();
            assert_eq!(allowed, [false, false, false, false, true], "{perm}");
        }
    });
}

async fn text_that_differs_only_in_case_gets_its_own_answer(mut database: Database) {
    #[derive(Permissioned)]
    #[permission(table = "wings")]
    struct Wing {
        id: String,
        zone: String,
    }
    #[derive(FromRow, Permissioned)]
    #[permission(table = "desks", authenticated(view, when(wing__zone == zone)), authenticated(change, when(wing.is_some())))]
    struct Desk {
        id: i64,
        #[permission(references = Wing)]
        wing_id: String,
        zone: String,
    }
    let exact = database.type_name(Type::Text);
    database.execute(&format!("CREATE TABLE wings (id {exact}, zone VARCHAR(9))")).await;
    database.execute("CREATE TABLE desks (id BIGINT, wing_id VARCHAR(9), zone VARCHAR(9))").await;
    database.execute("INSERT INTO wings VALUES ('a', 'east')").await;
    database
        .execute("INSERT INTO desks VALUES (1, 'a', 'east'), (2, 'a', 'EAST'), (3, 'a', 'east ')")
        .await;
    let (user, desk) =
        (OWNER, |wing: &str| Desk { id: 0, wing_id: wing.into(), zone: String::new() });
    on_any!(&mut database, |db, _builder| {
        assert_eq!(user.list(Desk::VIEW).keys(&mut *db).await.unwrap(), [1]);
        let stored = user.list(Desk::CHANGE).fetch_all(&mut *db).await.unwrap();
        assert!(stored.iter().map(|it| user.has_perm_on(Desk::VIEW, it)).eq([true, false, false]));
        let new = user.fetch_related_all(db, ["a", "A", "a "].map(desk)).await.unwrap();
        assert!(new.iter().map(|it| user.has_perm_on(Desk::CHANGE, it)).eq([true, false, false]));
    });
}

//! Writes whose rules run the service's own code on the row, and so have no SQL filter.

use std::time::Duration;

use permission_core::prelude::*;
use permission_core::sqlx::Access;
use serde::{Deserialize, Serialize};
use sqlx::{FromRow, Pool};

use super::Db;
use super::tables::{fill, pick, run};
use crate::policy::{MEMBER, OWNER, Org, RIVAL, User, outcome};

test!(a_call_judges_the_stored_row);
test!(a_custom_logic_judges_the_stored_row);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Settings {
    is_open: bool,
}

fn is_open(settings: &Settings) -> bool {
    settings.is_open
}

async fn pages(pool: &Pool<Db>) {
    fill(pool).await;
    let json = pick("TEXT", "JSONB", "JSON");
    run(pool, &format!("CREATE TABLE pages (id BIGINT PRIMARY KEY, org_id BIGINT, title TEXT, settings {json})")).await;
    run(pool, "INSERT INTO pages VALUES (1, 1, 'a', NULL)").await;
    set_open(pool, true).await;
}

/// The struct does not know the second key.
async fn set_open(db: impl sqlx::Executor<'_, Database = Db>, is_open: bool) {
    let sql = format!(r#"UPDATE pages SET settings = '{{"is_open":  {is_open}, "other": 1}}'"#);
    sqlx::raw_sql(sqlx::AssertSqlSafe(sql)).execute(db).await.unwrap();
}

macro_rules! judges_the_stored_row {
    ($pool:ident, $page:ident) => {{
        pages($pool).await;
        let old = MEMBER.load_row($pool, $page::CHANGE, 1_i64).await.unwrap();
        let new = |title: &str| $page { title: title.into(), ..$page::clone(&old) };
        assert_eq!(MEMBER.change_row($pool, &old, new("b")).await.unwrap().title, "b");
        assert_eq!(outcome(RIVAL.change_row($pool, &old, new("c")).await), "no change");

        // The page closes after the calls have read it, while their writes wait for its lock.
        let mut closing = $pool.begin().await.unwrap();
        set_open(&mut *closing, false).await;
        let (changed, deleted, ()) =
            tokio::join!(MEMBER.change_row($pool, &old, new("c")), MEMBER.delete_row($pool, &old), async {
                tokio::time::sleep(Duration::from_millis(150)).await;
                closing.commit().await.unwrap();
            });
        assert_eq!([outcome(changed), outcome(deleted)], ["no change", "no delete"]);
        assert_eq!(outcome(MEMBER.change_row($pool, &old, new("c")).await), "no change");
        let closed = OWNER.load_row($pool, $page::CHANGE, 1_i64).await.unwrap();
        assert_eq!(closed.title, "b");
        assert_eq!(outcome(MEMBER.add_row($pool, $page { id: 2, ..$page::clone(&closed) }).await), "no add");

        set_open($pool, true).await;
        MEMBER.delete_row($pool, &closed).await.unwrap();
        MEMBER.add_row($pool, $page::clone(&old)).await.unwrap();
    }};
}

async fn a_call_judges_the_stored_row(pool: &Pool<Db>) {
    #[derive(Clone, FromRow, Permissioned)]
    #[permission(table = "pages", editable(title), role(owner, any, when(org.is(owner))))]
    #[permission(role(member, any, when(org.is(member) && is_open(settings))))]
    struct Page {
        id: i64,
        #[permission(references = Org)]
        org_id: i64,
        title: String,
        #[sqlx(json)]
        #[permission(as_stored)]
        settings: Settings,
    }

    judges_the_stored_row!(pool, Page);
}

async fn a_custom_logic_judges_the_stored_row(pool: &Pool<Db>) {
    fn is_members(user: &User, _: Perm<Sheet>, sheet: Option<&Sheet>) -> bool {
        matches!(user, User::Person(it) if it.id == 3) && sheet.is_some_and(|it| it.settings.is_open)
    }

    #[derive(Clone, FromRow, Permissioned)]
    #[permission(table = "pages", editable(title), role(owner, any, when(org.is(owner))), logic(is_members))]
    struct Sheet {
        id: i64,
        #[permission(references = Org)]
        org_id: i64,
        title: String,
        #[sqlx(json)]
        settings: Settings,
        #[sqlx(skip)]
        remarks: Vec<String>,
    }

    judges_the_stored_row!(pool, Sheet);
}

//! `fetch_related` takes a foreign key from the value, whichever field holds it, and never from the
//! stored row if some field may.

use permission_core::Reason;
use permission_core::prelude::*;
use permission_core::sqlx::Fetch;
use sqlx::FromRow;

use crate::{HELPER, OWNER, Project, User, sqlite};

/// Whether `OWNER` may add each value. Article 1 is stored in their project 1.
async fn may_add<M>(perm: Perm<M>, value: impl Fn(i64) -> M) -> [Result<(), Reason>; 2]
where
    M: Permissioned<User = User> + Send,
{
    let db = &mut sqlite().await;
    let check = |fetched| OWNER.require_perm_on(perm, &fetched).map_err(|denied| denied.reason());
    let kept = check(OWNER.fetch_related(&mut *db, value(1)).await.unwrap());
    let moved = check(OWNER.fetch_related(&mut *db, value(2)).await.unwrap());
    let batch = OWNER.fetch_related_all(db, [1, 2, 1].map(value)).await.unwrap();
    assert!(batch.into_iter().map(check).eq([kept, moved, kept]));
    [kept, moved]
}

const FOLLOWS_THE_VALUE: [Result<(), Reason>; 2] = [Ok(()), Err(Reason::NotGranted)];

fn both_say(answers: [Result<(), Reason>; 2], advice: &str) -> bool {
    answers
        .iter()
        .all(|answer| matches!(answer, Err(Reason::NoSqlForm { why }) if why.contains(advice)))
}

macro_rules! article {
    ($($fields:tt)*) => {
        #[derive(FromRow, Permissioned)]
        #[permission(table = "articles", relation(project = Project, fk = "project_id"), via(project, add = change))]
        struct Article { id: i64, $($fields)* }
    };
}

#[tokio::test]
async fn a_field_that_only_sqlx_renames() {
    article!(#[sqlx(rename = "project_id")] parent: i64);
    assert_eq!(may_add(Article::ADD, |parent| Article { id: 1, parent }).await, FOLLOWS_THE_VALUE);
}

#[tokio::test]
async fn a_field_of_a_flattened_struct_at_any_depth() {
    #[derive(FromRow, Permissioned)]
    struct Inner {
        project_id: i64,
    }
    #[derive(FromRow, Permissioned)]
    struct Outer {
        #[sqlx(flatten)]
        inner: Inner,
    }
    article!(#[sqlx(flatten)] outer: Outer);
    let value = |project_id| Article { id: 1, outer: Outer { inner: Inner { project_id } } };
    assert_eq!(may_add(Article::ADD, value).await, FOLLOWS_THE_VALUE);
}

#[tokio::test]
async fn a_flattened_struct_that_we_cannot_see_into_is_refused() {
    #[derive(FromRow)]
    struct Data {
        #[allow(dead_code)]
        project_id: i64,
    }
    article!(#[sqlx(flatten)] data: Data);
    let answers =
        may_add(Article::ADD, |project_id| Article { id: 1, data: Data { project_id } }).await;
    assert!(both_say(answers, "which `data` may hold"), "{answers:?}");

    // A row from `fetch` is the stored one.
    let stored = OWNER.fetch::<Article, _>(&mut sqlite().await, 1).await.unwrap().unwrap();
    assert!(OWNER.has_perm_on(Article::ADD, &stored));
}

#[tokio::test]
async fn the_stored_key_counts_if_no_field_can_hold_it() {
    #[derive(FromRow)]
    struct Unseen {}
    #[derive(FromRow, Permissioned)]
    struct Seen {
        title: String,
    }
    article!(#[sqlx(flatten)] #[permission(as_stored)] unseen: Unseen, #[sqlx(flatten)] seen: Seen);
    let value = |number| Article {
        id: [1, 4][number as usize - 1],
        unseen: Unseen {},
        seen: Seen { title: String::new() },
    };
    assert_eq!(may_add(Article::ADD, value).await, FOLLOWS_THE_VALUE);
}

#[tokio::test]
async fn a_field_that_is_only_named_like_the_key_is_refused() {
    #[derive(Permissioned)]
    #[permission(table = "articles", relation(home = Project, fk = "project_id"), via(home, add = change))]
    struct Article {
        id: i64,
        home_id: i64,
    }
    let answers = may_add(Article::ADD, |home_id| Article { id: 1, home_id }).await;
    assert!(both_say(answers, "which `home_id` may hold"), "{answers:?}");
}

#[tokio::test]
#[allow(deprecated, reason = "the macro warns of the skipped field")]
async fn an_empty_field_of_a_flattened_struct_lets_no_deny_pass() {
    #[derive(FromRow, Permissioned)]
    struct Access {
        id: i64,
        #[sqlx(skip)]
        #[permission(through = "bans", from = "from_id", to = "to_id")]
        banned: Vec<i64>,
    }
    #[derive(FromRow, Permissioned)]
    #[permission(table = "articles", anyone(view), deny(view, when(access__banned == user.id)))]
    struct Article {
        id: i64,
        #[sqlx(flatten)]
        access: Access,
    }
    for (user, is_allowed) in [(OWNER, false), (HELPER, true)] {
        let article = Article { id: 3, access: Access { id: 3, banned: Vec::new() } };
        let article = user.fetch_related(&mut sqlite().await, article).await.unwrap();
        assert_eq!(user.has_perm_on(Article::VIEW, &article), is_allowed);
    }
}

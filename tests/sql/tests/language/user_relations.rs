//! Relations that start at the user, whose type has no table.

use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, Fetched};
use permission_tests_sql::{Database, on_any, on_each_database};
use sqlx::FromRow;

use crate::allows;

#[derive(Clone, PermissionUser)]
#[permission(relation(mutes = Mute, reverse = "user_id"))]
#[permission(relation(follows = User, through = "follows", from = "from_id", to = "to_id"))]
struct User {
    id: i64,
    #[permission(references = Org)]
    org_id: Option<i64>,
    level: i64,
}

#[derive(Permissioned)]
#[permission(table = "mutes")]
struct Mute {
    muted_id: i64,
}

#[derive(Permissioned)]
#[permission(table = "orgs", role(senior, when(min_level <= user.level)))]
struct Org {
    id: i64,
    min_level: i64,
}

#[derive(Clone, FromRow, Permissioned)]
#[permission(table = "posts", anyone(view), deny(view, when(user.mutes.any(|m| m.muted_id == author_id))))]
#[permission(anyone(change, when(user.follows == author_id)), anyone(delete, when(user.org.is(senior))))]
#[permission(anyone(add, when(user.org__min_level > id)))]
struct Post {
    id: i64,
    author_id: i64,
}

const USER: User = User { id: 7, org_id: Some(1), level: 3 };

async fn fill(db: &mut Database) {
    db.execute(
        "CREATE TABLE posts (id BIGINT, author_id BIGINT); INSERT INTO posts VALUES (1, 8), (2, 9), (3, 8), (4, 6);
         CREATE TABLE mutes (user_id BIGINT, muted_id BIGINT); INSERT INTO mutes VALUES (7, 8), (6, 9);
         CREATE TABLE orgs (id BIGINT, min_level BIGINT); INSERT INTO orgs VALUES (1, 3), (2, 4)",
    )
    .await;
    db.link("follows", [(7, vec![9, 6]), (8, vec![8])]).await;
}

async fn a_relation_of_the_user_has_a_sql_form(mut db: Database) {
    fill(&mut db).await;
    allows(&mut db, Some(&USER), Post::VIEW, &[2, 4]).await;
    allows(&mut db, None, Post::VIEW, &[1, 2, 3, 4]).await;
    allows(&mut db, Some(&USER), Post::CHANGE, &[2, 4]).await;
    allows(&mut db, Some(&USER), Post::ADD, &[1, 2]).await;
    allows(&mut db, Some(&USER), Post::DELETE, &[1, 2, 3, 4]).await;
    for org_id in [Some(2), Some(9), None] {
        allows(&mut db, Some(&User { org_id, ..USER }), Post::DELETE, &[]).await;
    }
}

async fn an_answer_ends_when_the_users_key_or_field_changes(mut db: Database) {
    fill(&mut db).await;
    let post: Fetched<Post> =
        on_any!(&mut db, |db, _builder| USER.fetch(db, 2_i64).await.unwrap().unwrap());
    assert!(USER.has_perm_on(Post::DELETE, &post));
    for changed in [User { org_id: Some(2), ..USER }, User { level: 2, ..USER }] {
        let refusal = changed.require_perm_on(Post::DELETE, &post).unwrap_err();
        assert_eq!(refusal.reason().kind(), "not_loaded");
    }
}

on_each_database!(
    a_relation_of_the_user_has_a_sql_form,
    an_answer_ends_when_the_users_key_or_field_changes
);

//! Foreign keys that hold another column than the key. Each would also find a row by the key.

use permission_core::prelude::*;
use permission_tests_sql::{Database, on_each_database};
use sqlx::FromRow;

use crate::allows;

#[derive(PermissionUser)]
#[permission(table = "users")]
struct User {
    id: i64,
}

#[derive(Clone, FromRow, Permissioned)]
#[permission(table = "orgs", author(change), relation(repos = Repo, reverse = "org_number"))]
#[permission(relation(notes = Note, reverse = "org_id", to = "number"))]
#[permission(anyone(view, when(repos__is_public)), anyone(delete, when(!notes.is_some())))]
struct Org {
    id: i64,
    number: Option<i64>,
    author_id: i64,
}

#[derive(Permissioned)]
#[permission(table = "notes")]
struct Note {}

#[derive(Clone, FromRow, Permissioned)]
#[permission(table = "repos", via(org, change), author(field = "owner", add, delete))]
#[permission(anyone(view), deny(view, when(org.is_none())))]
#[permission(via(parent, add))]
struct Repo {
    id: i64,
    #[permission(references = Org, to = "number")]
    org_number: i64,
    #[permission(references = User, to = "badge")]
    owner_id: i64,
    #[permission(references = Repo, to = "name")]
    parent_id: Option<String>,
    is_public: bool,
}

async fn a_foreign_key_may_hold_a_unique_column(mut db: Database) {
    db.execute(
        "CREATE TABLE users (id BIGINT, badge BIGINT); INSERT INTO users VALUES (7, 8), (8, 7);
         CREATE TABLE orgs (id BIGINT, number BIGINT, author_id BIGINT);
         INSERT INTO orgs VALUES (1, 2, 7), (2, 1, 8), (3, NULL, 7);
         CREATE TABLE notes (org_id BIGINT); INSERT INTO notes VALUES (1), (NULL);
         CREATE TABLE repos (id BIGINT, name VARCHAR(9), org_number BIGINT, owner_id BIGINT,
             parent_id VARCHAR(9), is_public BOOLEAN);
         INSERT INTO repos VALUES (1, '2', 1, 7, '3', TRUE), (2, '1', 2, 8, NULL, FALSE),
             (3, '3', 3, 7, '1', FALSE), (4, '4', 3, 7, '4', FALSE)",
    )
    .await;
    let user = Some(&User { id: 7 });
    allows(&mut db, user, Repo::CHANGE, &[2]).await;
    allows(&mut db, user, Repo::VIEW, &[1, 2]).await;
    allows(&mut db, user, Repo::DELETE, &[2]).await;
    allows(&mut db, user, Repo::ADD, &[1, 2, 3]).await;
    allows(&mut db, user, Org::VIEW, &[2]).await;
    allows(&mut db, user, Org::DELETE, &[1, 3]).await;
}

on_each_database!(a_foreign_key_may_hold_a_unique_column);

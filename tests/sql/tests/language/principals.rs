//! API keys and share links in SQL, and a user that is only an id.

use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, users_with};
use permission_tests_sql::{Database, on_any, on_each_database};
use sqlx::FromRow;

use crate::allows;

#[derive(FromRow, PermissionUser)]
#[permission(table = "users")]
struct User {
    id: i64,
}

#[derive(PermissionUser)]
struct ApiKey {
    id: i64,
    org_id: i64,
}

#[derive(Permissioned)]
#[permission(user = Actor, table = "links")]
struct Link {
    token: String,
}

#[derive(PermissionUser)]
enum Actor {
    #[permission_user(person)]
    User(User),
    Key(ApiKey),
    Link(Link),
}

#[derive(Permissioned)]
#[permission(user = Actor, table = "orgs", principal(key, view, when(id == user.key__org_id && is_open)))]
struct Org {
    id: i64,
    is_open: bool,
}

#[derive(Clone, FromRow, Permissioned)]
#[permission(user = Actor, table = "reports", relation(links = Link, reverse = "report_id"))]
#[permission(author(view), via(org, view), authenticated(change), role(owner, delete, when(!links.is_some())))]
#[permission(principal(link, view, when(links.any(|l| l.token == user.link__token))))]
struct Report {
    id: i64,
    #[permission(references = Org)]
    org_id: i64,
    #[permission(references = User)]
    author_id: i64,
}

const TABLES: &str = "
    CREATE TABLE users (id BIGINT); INSERT INTO users VALUES (7), (8);
    CREATE TABLE orgs (id BIGINT, is_open BOOLEAN); INSERT INTO orgs VALUES (1, TRUE), (2, TRUE);
    CREATE TABLE reports (id BIGINT, org_id BIGINT, author_id BIGINT); INSERT INTO reports VALUES (1, 1, 8), (2, 2, 7), (3, 2, 8);
    CREATE TABLE links (report_id BIGINT, token VARCHAR(9)); INSERT INTO links VALUES (3, 'abc'), (1, 'xyz')";

fn key(org_id: i64) -> Actor {
    Actor::Key(ApiKey { id: 7, org_id })
}

async fn each_kind_has_only_its_own_rules(mut db: Database) {
    db.execute(TABLES).await;
    let (person, link) = (Actor::User(User { id: 7 }), Actor::Link(Link { token: "abc".into() }));
    allows(&mut db, Some(&person), Report::VIEW, &[2]).await;
    allows(&mut db, Some(&person), Report::DELETE, &[2]).await;
    for (actor, viewed) in [(key(1), [1]), (link, [3])] {
        allows(&mut db, Some(&actor), Report::VIEW, &viewed).await;
        allows(&mut db, Some(&actor), Report::CHANGE, &[]).await;
        allows(&mut db, Some(&actor), Report::DELETE, &[]).await;
    }
    on_any!(&mut db, |db, _builder| {
        let readers = users_with(Report::VIEW, 1_i64).fetch_all(db).await.unwrap();
        assert!(matches!(readers[..], [Actor::User(User { id: 8 })]));
    });
}

async fn one_keys_answers_do_not_count_for_another(mut db: Database) {
    db.execute(TABLES).await;
    let row = on_any!(&mut db, |db, _builder| key(1).fetch::<Report, _>(db, 1_i64).await);
    let row = row.unwrap().unwrap();
    assert!(key(1).has_perm_on(Report::VIEW, &row));
    for other in [
        Some(key(2)),
        Some(Actor::Link(Link { token: "abc".into() })),
        Some(Actor::User(User { id: 7 })),
        None,
    ] {
        assert!(!other.has_perm_on(Report::VIEW, &row));
    }
}

async fn a_newtype_is_its_own_id(mut db: Database) {
    #[derive(Clone, PartialEq, PermissionUser, sqlx::Type)]
    #[sqlx(transparent)]
    struct UserId(i64);

    #[derive(FromRow, Permissioned)]
    #[permission(user = UserId, name = "own", table = "reports", author(view))]
    #[permission(authenticated(change, when(author_id != user)))]
    struct Own {
        id: i64,
        author_id: UserId,
    }

    db.execute(TABLES).await;
    on_any!(&mut db, |db, _builder| {
        assert_eq!(UserId(7).list(Own::VIEW).keys(&mut *db).await.unwrap(), [2]);
        assert_eq!(UserId(7).list(Own::CHANGE).keys(db).await.unwrap(), [1, 3]);
    });
}

on_each_database!(
    each_kind_has_only_its_own_rules,
    one_keys_answers_do_not_count_for_another,
    a_newtype_is_its_own_id
);

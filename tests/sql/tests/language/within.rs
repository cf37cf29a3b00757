//! `within` on flat rows.

use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, Fetched};
use permission_core::{Held, Reason};
use permission_tests_sql::{Database, on_any, on_each_database};
use sqlx::FromRow;

use crate::allows;

#[derive(Clone, PermissionUser)]
#[permission(table = "users")]
struct User {
    id: i64,
    is_superuser: bool,
    region: i64,
}

const USER: User = User { id: 7, is_superuser: false, region: 1 };

#[derive(Permissioned)]
#[permission(table = "orgs", relation(bans = User, through = "bans", from = "org_id", to = "user_id"))]
#[permission(deny(any, when(bans__id == user.id)), deny(view, when(region != user.region)))]
#[permission(deny(change, delete))]
struct Org {
    id: i64,
    region: i64,
}

#[derive(Clone, FromRow, Permissioned)]
#[permission(table = "folders", within(org), within(parent), deny(view, when(is_deleted)))]
#[permission(author(view), via(parent, view))]
struct Folder {
    id: i64,
    #[permission(references = Org)]
    org_id: Option<i64>,
    #[permission(references = Folder)]
    parent_id: Option<i64>,
    author_id: i64,
    is_deleted: bool,
}

#[derive(Clone, FromRow, Permissioned)]
#[permission(table = "files", within(folder), author(change), anyone(view))]
struct File {
    id: i64,
    #[permission(references = Folder)]
    folder_id: Option<i64>,
    author_id: i64,
}

async fn fill(db: &mut Database) {
    db.execute(
        "CREATE TABLE users (id BIGINT); INSERT INTO users VALUES (7);
         CREATE TABLE orgs (id BIGINT, region BIGINT); INSERT INTO orgs VALUES (1, 1), (2, 1), (3, 2);
         CREATE TABLE bans (org_id BIGINT, user_id BIGINT); INSERT INTO bans VALUES (2, 7), (1, 8);
         CREATE TABLE folders (id BIGINT, org_id BIGINT, parent_id BIGINT, author_id BIGINT, is_deleted BOOLEAN);
         INSERT INTO folders VALUES (1, 1, NULL, 7, FALSE), (2, 2, NULL, 7, FALSE), (3, 3, NULL, 7, FALSE),
             (4, NULL, 1, 8, FALSE), (5, NULL, 2, 7, FALSE), (6, 1, 1, 7, TRUE), (7, 1, 6, 7, FALSE),
             (8, NULL, 9, 8, FALSE), (9, 99, 8, 8, FALSE);
         CREATE TABLE files (id BIGINT, folder_id BIGINT, author_id BIGINT);
         INSERT INTO files VALUES (1, 1, 7), (2, 2, 7), (3, 3, 7), (4, 4, 7), (5, 5, 7), (6, 6, 7), (7, 7, 7),
             (8, 8, 7), (10, NULL, 7), (11, 99, 7), (12, 1, 8)",
    )
    .await;
}

async fn a_deny_of_view_above_refuses_everything_below(mut db: Database) {
    fill(&mut db).await;
    allows(&mut db, Some(&USER), Folder::VIEW, &[1, 4]).await;
    allows(&mut db, Some(&USER), File::CHANGE, &[1, 4, 8, 10, 11]).await;
    let superuser = User { is_superuser: true, ..USER };
    allows(&mut db, Some(&superuser), File::DELETE, &[1, 4, 8, 10, 11, 12]).await;
    // The anonymous user is in no region.
    allows(&mut db, None, File::VIEW, &[8, 10, 11]).await;
}

async fn an_explanation_names_the_ancestor_and_its_deny(mut db: Database) {
    fill(&mut db).await;
    for (key, ancestor, deny) in [
        (5, "folder.org", "deny(any, when(bans__id == user.id))"),
        (3, "folder.org", "deny(view, when(region != user.region))"),
        (7, "folder", "deny(view, when(is_deleted))"),
    ] {
        let file: Fetched<File> =
            on_any!(&mut db, |db, _builder| USER.fetch(db, key as i64).await.unwrap().unwrap());
        let why = USER.explain_on(File::CHANGE, &file);
        assert_eq!(why.reason(), Some(Reason::Denied { rule: "within(folder)" }));
        let denies = why.rules()[0].asked.iter().flat_map(|asked| {
            let held = asked.rules.iter().filter(|it| it.held == Held::Yes);
            held.map(|it| (&*asked.object, &*it.rule))
        });
        assert_eq!(Vec::from_iter(denies), [(ancestor, deny)], "{why}");
    }
}

async fn an_answer_ends_when_the_user_changes(mut db: Database) {
    fill(&mut db).await;
    let file: Fetched<File> =
        on_any!(&mut db, |db, _builder| USER.fetch(db, 1_i64).await.unwrap().unwrap());
    assert!(USER.has_perm_on(File::CHANGE, &file));
    let moved = User { region: 2, ..USER }.require_perm_on(File::CHANGE, &file);
    assert_eq!(moved.unwrap_err().reason(), Reason::NotLoaded { path: "folder" });
}

async fn a_flattened_parent_has_its_denies_answered(mut db: Database) {
    #[derive(Clone, FromRow, Permissioned)]
    #[permission(deny(view, when(folder__is_deleted && action() == "view")))]
    struct Place {
        #[permission(references = Folder)]
        folder_id: Option<i64>,
    }
    #[derive(Clone, FromRow, Permissioned)]
    #[permission(table = "files", within(place), anyone(change))]
    struct Placed {
        id: i64,
        #[sqlx(flatten)]
        place: Place,
    }
    fill(&mut db).await;
    allows(&mut db, None, Placed::CHANGE, &[1, 2, 3, 4, 5, 7, 8, 10, 11, 12]).await;
}

on_each_database!(
    a_deny_of_view_above_refuses_everything_below,
    an_explanation_names_the_ancestor_and_its_deny,
    an_answer_ends_when_the_user_changes,
    a_flattened_parent_has_its_denies_answered,
);

#[test]
fn it_gives_the_sql_of_the_repeated_deny() {
    #[derive(Permissioned)]
    #[permission(table = "projects", within(org))]
    struct Project {
        id: i64,
        #[permission(references = Org)]
        org_id: i64,
    }
    #[derive(Permissioned)]
    #[permission(table = "tasks", within(project), author)]
    struct Within {
        #[permission(references = Project)]
        project_id: i64,
        author_id: i64,
    }
    #[derive(Permissioned)]
    #[permission(table = "tasks", author)]
    #[permission(deny(any, when(project__org.any(|org| org.bans__id == user.id || org.region != user.region))))]
    struct Repeated {
        #[permission(references = Project)]
        project_id: i64,
        author_id: i64,
    }
    assert_eq!(
        USER.sql_filter(Within::CHANGE).unwrap(),
        USER.sql_filter(Repeated::CHANGE).unwrap()
    );
}

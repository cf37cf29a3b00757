//! Paths that end at the user type. The database has no table of users.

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
#[permission(table = "teams", permissions(lead))]
#[permission(relation(members = User, through = "members", from = "team_id", to = "user_id"))]
#[permission(anyone(view, when(members == user.id)), anyone(change, when(user == owner)))]
#[permission(anyone(add, when(members != user)), anyone(delete, when(owner == members)))]
#[permission(anyone(lead, when(owner == 8 || owner_id == user)))]
struct Team {
    id: i64,
    #[permission(references = User)]
    owner_id: Option<i64>,
}

#[derive(PermissionUser)]
struct Tableless {
    id: i64,
}

#[derive(Clone, FromRow, Permissioned)]
#[permission(table = "teams", user = Tableless, anyone(view, when(members__id == user.id)))]
#[permission(relation(members = Tableless, through = "members", from = "team_id", to = "user_id"))]
#[permission(anyone(change, when(owner__id < user.id)))]
struct Crew {
    id: i64,
    #[permission(references = Tableless)]
    owner_id: Option<i64>,
}

async fn users_compare_by_their_ids(mut db: Database) {
    db.execute(
        "CREATE TABLE teams (id BIGINT, owner_id BIGINT); INSERT INTO teams VALUES (1, 7), (2, 8), (3, NULL), (4, 6);
         CREATE TABLE members (team_id BIGINT, user_id BIGINT); INSERT INTO members VALUES (2, 7), (2, 8), (3, 7), (3, NULL)",
    )
    .await;
    let user = Some(&User { id: 7 });
    allows(&mut db, user, Team::VIEW, &[2, 3]).await;
    allows(&mut db, user, Team::CHANGE, &[1]).await;
    allows(&mut db, None, Team::CHANGE, &[]).await;
    allows(&mut db, user, Team::ADD, &[1, 4]).await;
    allows(&mut db, user, Team::DELETE, &[2]).await;
    allows(&mut db, user, Team::LEAD, &[1, 2]).await;
    allows(&mut db, Some(&Tableless { id: 7 }), Crew::VIEW, &[2, 3]).await;
    allows(&mut db, Some(&Tableless { id: 7 }), Crew::CHANGE, &[4]).await;
}

/// Memory decides some of these rows by their key, and leaves the others to the database.
async fn rows_with_other_keys_get_their_own_answers(mut db: Database) {
    #[derive(Clone, FromRow, Permissioned)]
    #[permission(table = "teams", name = "owned", author(field = "owner", view, when(members.is_some())))]
    #[permission(role(lead, when(owner == user)), anyone(change, when(is(lead) && members != 8)))]
    #[permission(relation(members = Tableless, through = "members", from = "team_id", to = "user_id"))]
    #[permission(user = Tableless)]
    struct Owned {
        id: i64,
        #[permission(references = Tableless)]
        owner_id: i64,
    }
    db.execute(
        "CREATE TABLE teams (id BIGINT, owner_id BIGINT); INSERT INTO teams VALUES (1, 8), (2, 7), (3, 6);
         CREATE TABLE members (team_id BIGINT, user_id BIGINT); INSERT INTO members VALUES (1, 1), (2, 1), (3, 1)",
    )
    .await;
    for (id, key) in [(7, 2), (8, 1)] {
        allows(&mut db, Some(&Tableless { id }), Owned::VIEW, &[key]).await;
        allows(&mut db, Some(&Tableless { id }), Owned::CHANGE, &[key]).await;
    }
}

#[test]
fn a_bare_row_decides_by_its_foreign_key() {
    let may = |owner_id| User { id: 7 }.has_perm_on(Team::CHANGE, &Team { id: 1, owner_id });
    assert_eq!([Some(7), Some(8), None].map(may), [true, false, false]);
}

on_each_database!(users_compare_by_their_ids, rows_with_other_keys_get_their_own_answers);

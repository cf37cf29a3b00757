//! Roles and permissions that lead back to themselves through another model.

use permission_core::prelude::*;
use permission_tests_sql::{Database, on_each_database};
use sqlx::FromRow;

use crate::allows;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

/// A membership row often has no key of its own.
#[derive(Permissioned)]
#[permission(table = "seats", role(holder, when(user_id == user.id || guest_team.is(member))))]
#[permission(role(voter, when(user_id == user.id || guest_team.is(elector))))]
struct Seat {
    user_id: Option<i64>,
    #[permission(references = Team)]
    guest_team_id: Option<i64>,
    votes: bool,
}

#[derive(Clone, FromRow, Permissioned)]
#[permission(table = "teams", relation(seats = Seat, reverse = "team_id"))]
#[permission(role(member, view, when(seats.is(holder))))]
#[permission(role(elector, change, when(seats.any(|s| s.votes && s.is(voter)))))]
#[permission(authenticated(add), deny(add, when(is(member))))]
#[permission(authenticated(delete, when(seats.is(holder))))]
struct Team {
    id: i64,
}

async fn teams_sit_in_teams(mut db: Database) {
    db.execute(
        "CREATE TABLE teams (id BIGINT); INSERT INTO teams VALUES (1), (2), (3), (4), (5);
         CREATE TABLE seats (team_id BIGINT, user_id BIGINT, guest_team_id BIGINT, votes BOOLEAN);
         INSERT INTO seats VALUES (1, 7, NULL, TRUE), (2, NULL, 1, TRUE), (3, NULL, 2, FALSE),
             (1, NULL, 3, TRUE), (4, NULL, 5, TRUE), (5, NULL, 4, TRUE), (4, NULL, 9, TRUE), (9, 7, NULL, TRUE)",
    )
    .await;
    let user = Some(&User { id: 7 });
    allows(&mut db, user, Team::VIEW, &[1, 2, 3]).await;
    allows(&mut db, user, Team::DELETE, &[1, 2, 3]).await;
    allows(&mut db, user, Team::CHANGE, &[1, 2]).await;
    allows(&mut db, user, Team::ADD, &[4, 5]).await;
}

#[derive(Clone, FromRow, Permissioned)]
#[permission(table = "hens", author(view), via(egg, view))]
struct Hen {
    id: i64,
    author_id: i64,
    #[permission(references = Egg)]
    egg_id: Option<i64>,
}

#[derive(Clone, FromRow, Permissioned)]
#[permission(table = "eggs", via(hen, view), deny(view, when(is_broken)))]
struct Egg {
    id: i64,
    #[permission(references = Hen)]
    hen_id: i64,
    is_broken: bool,
}

async fn a_via_leads_back_through_another_model(mut db: Database) {
    db.execute(
        "CREATE TABLE hens (id BIGINT, author_id BIGINT, egg_id BIGINT);
         INSERT INTO hens VALUES (1, 7, NULL), (2, 8, 1), (3, 8, 2), (4, 8, 3), (5, 8, 4);
         CREATE TABLE eggs (id BIGINT, hen_id BIGINT, is_broken BOOLEAN);
         INSERT INTO eggs VALUES (1, 1, FALSE), (2, 2, FALSE), (3, 3, TRUE), (4, 5, FALSE)",
    )
    .await;
    allows(&mut db, Some(&User { id: 7 }), Hen::VIEW, &[1, 2, 3]).await;
    allows(&mut db, Some(&User { id: 7 }), Egg::VIEW, &[1, 2]).await;
}

on_each_database!(teams_sit_in_teams, a_via_leads_back_through_another_model);

//! The [archive](crate::services)'s policy, with keys of text.

use permission_core::prelude::*;

#[derive(PermissionUser)]
pub struct User {
    pub id: String,
}

#[derive(Permissioned)]
#[permission(app = "vault", table = "seats", role(mine, when(user_id == user.id && is_confirmed)))]
struct Seat {
    id: String,
    user_id: String,
    is_confirmed: bool,
    is_admin: bool,
    sees_all: bool,
}

#[derive(Permissioned)]
#[permission(app = "vault", table = "teams", role(member, when(seats.is(mine))))]
#[permission(relation(seats = Seat, through = "team_seats", from = "team_id", to = "seat_id"))]
struct Team {
    id: String,
    sees_all: bool,
}

#[derive(Permissioned)]
#[permission(app = "vault", table = "orgs")]
#[permission(relation(seats = Seat, reverse = "org_id"))]
#[permission(relation(teams = Team, reverse = "org_id"))]
#[permission(role(member, when(seats.is(mine))))]
#[permission(role(admin, when(seats.any(|s| s.is(mine) && s.is_admin))))]
#[permission(role(overseer, when(
    seats.any(|s| s.is(mine) && s.sees_all) || teams.any(|t| t.sees_all && t.is(member))
)))]
struct Org {
    id: String,
}

#[derive(Permissioned)]
#[permission(app = "vault", table = "shelf_users")]
struct ShelfUser {
    user_id: String,
    read_only: bool,
}

#[derive(Permissioned)]
#[permission(app = "vault", table = "shelf_teams")]
struct ShelfTeam {
    #[permission(references = Team)]
    team_id: String,
    read_only: bool,
}

#[derive(Permissioned)]
#[permission(app = "vault", table = "shelves")]
#[permission(relation(users = ShelfUser, reverse = "shelf_id"))]
#[permission(relation(teams = ShelfTeam, reverse = "shelf_id"))]
#[permission(role(reader, when(users__user_id == user.id || teams__team.is(member))))]
#[permission(role(writer, when(
    users.any(|u| u.user_id == user.id && !u.read_only)
        || teams.any(|t| t.team.is(member) && !t.read_only)
)))]
struct Shelf {
    id: String,
}

#[derive(Clone, diesel::Queryable, Permissioned)]
#[permission(app = "vault", table = "items")]
#[permission(relation(shelves = Shelf, through = "item_shelves", from = "item_id", to = "shelf_id"))]
#[permission(author(field = "owner_id", view, change, delete))]
#[permission(authenticated(view, change, delete, when(org.is(admin))))]
#[permission(authenticated(view, change, when(org.is(overseer))))]
#[permission(authenticated(view, when(org.is(member) && shelves.is(reader))))]
#[permission(authenticated(change, when(org.is(member) && shelves.is(writer))))]
pub struct Item {
    pub id: String,
    #[permission(references = Org)]
    org_id: Option<String>,
    owner_id: Option<String>,
    title: String,
}

#![deny(deprecated)]
#![allow(dead_code)]

use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
    seats: Vec<Seat>,
}

#[derive(Permissioned)]
struct Seat {
    user_id: i64,
    org_id: i64,
    is_admin: bool,
}

#[derive(Permissioned)]
#[permission(collaborators(field = "seats__user_id", delete, when(seats__is_admin)))]
#[permission(deny(view, when(seats__user_id == user.id && !seats__is_admin)))]
#[permission(authenticated(add, when(user.seats__org_id == id && user.seats__is_admin)))]
#[permission(via(seats, change, when(seats__is_admin)))]
#[permission(role(admin, when(!(seats__user_id != user.id || !seats__is_admin))))]
#[permission(collaborators(field = "seats__user_id", add, when(seats.any(|s| s.is_admin))))]
struct Org {
    id: i64,
    seats: Vec<Seat>,
}

permission_logics! {
    Org => authenticated(view, when(seats__user_id == user.id && seats__is_admin));
}

#[derive(Permissioned)]
#[permission(role(member, when(seats__user_id == user.id)), role(boss, when(seats.any(|s| s.user_id == user.id && s.is_admin))))]
#[permission(authenticated(change, when(is(member) && seats__is_admin)))]
#[permission(authenticated(delete, when(seats__is_admin && is(member))))]
#[permission(authenticated(view, when(is(member) && !is(boss) || seats__user_id == user.id)))]
#[permission(authenticated(add, when(is(boss) && seats__user_id == user.id)), deny(add, when(!is(boss) && seats__is_admin)))]
struct Team {
    seats: Vec<Seat>,
}

fn main() {}

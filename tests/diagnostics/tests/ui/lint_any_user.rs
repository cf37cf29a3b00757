#![deny(deprecated)]
#![allow(dead_code)]

use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
    revoked_at: Option<i64>,
}

#[derive(Permissioned)]
struct Seat {
    user_id: i64,
    can_edit: bool,
}

#[derive(Permissioned)]
#[permission(authenticated(change, when(seats.any(|s| s.can_edit))))]
#[permission(role(editor, delete, when(guests__can_edit)), relation(guests = Seat, reverse = "org_id"))]
#[permission(role(asked, when(seats__can_edit)), authenticated(add, when(is(asked))))]
// These are as they are meant.
#[permission(authenticated(view, when(seats.any(|s| s.can_edit) && user.id.is_some())))]
#[permission(authenticated(view, when(!seats__can_edit || first__can_edit)), anyone(view, when(seats__can_edit)))]
struct Org {
    seats: Vec<Seat>,
    first: Option<Seat>,
}

fn main() {}

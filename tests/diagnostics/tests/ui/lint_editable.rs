#![deny(deprecated)]

use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(table = "orgs", relation(seats = Seat, reverse = "org_id"))]
#[permission(role(admin, any, when(seats.any(|s| s.user_id == user.id && s.is_admin))))]
struct Org {
    id: i64,
}

#[derive(Permissioned)]
#[permission(table = "seats", author(field = "user_id", change), editable(is_admin, is_public))]
struct Seat {
    user_id: i64,
    is_admin: bool,
    is_public: bool,
}

permission_logics! {
    Seat => anyone(view, when(is_public));
}

fn main() {}

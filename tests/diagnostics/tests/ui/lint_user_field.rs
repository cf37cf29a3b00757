#![deny(deprecated)]

use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(anyone(view, when(owner == user)), anyone(change, when(user == user.id && owner == user__id)))]
struct Seat {
    user: User,
    owner: User,
}

permission_logics! { Seat => anyone(delete, when(owner == user)); }

fn main() {}

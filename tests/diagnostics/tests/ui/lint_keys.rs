#![deny(deprecated)]
#![allow(dead_code)]

use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(PermissionUser)]
struct Key {
    id: i64,
    is_revoked: bool,
}

#[derive(Permissioned)]
struct Link {
    revoked_at: Option<i64>,
}

#[derive(Permissioned, PermissionUser)]
struct Robot {
    id: i64,
    is_active: bool,
}

#[derive(PermissionUser)]
enum Actor {
    #[permission_user(person)]
    User(User),
    Key(Key),
    Link(Link),
    Robot(Robot),
}

fn main() {}

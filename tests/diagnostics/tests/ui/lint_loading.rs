#![deny(deprecated)]
#![allow(dead_code)]

use foreign_attributes::Foreign;
use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Foreign, Permissioned)]
struct Stamp {
    #[sqlx(default)]
    is_void: bool,
}

#[derive(Foreign, Permissioned)]
#[permission(table = "rooms", deny(view, when(banned == user.id || stamp__is_void)))]
#[permission(anyone(view, when(!is_private && kind == "open" && state == "on" && site__id > 0)))]
struct Room {
    id: i64,
    #[sqlx(skip)]
    #[permission(through = "bans", from = "room_id", to = "user_id")]
    banned: Vec<i64>,
    #[sqlx(default)]
    is_private: bool,
    #[sqlx(try_from = "Kind")]
    kind: String,
    #[sqlx(json)]
    state: String,
    #[sqlx(flatten)]
    site: Site,
    #[sqlx(flatten)]
    stamp: Stamp,
}

#[derive(Foreign, Permissioned)]
#[sqlx(default)]
#[permission(table = "sites", deny(any, when(closed_at.is_some())))]
struct Site {
    #[permission(as_stored)]
    id: i64,
    closed_at: Option<i64>,
}

fn main() {}

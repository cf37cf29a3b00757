use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(PermissionUser)]
struct NoId {
    name: String,
}

type Flag = bool;

#[derive(PermissionUser)]
struct Unmarked {
    id: i64,
    active: bool,
    enabled: Flag,
}

#[derive(PermissionUser)]
#[permission_user(id)]
struct Marks {
    #[permission_user(id)]
    first: i64,
    #[permission_user(id, is_activ)]
    second: i64,
}

#[derive(PermissionUser)]
struct Types {
    id: Option<i64>,
    is_active: String,
    groups: Vec<u32>,
    user_permissions: Vec<String>,
}

#[derive(PermissionUser)]
#[permission(oneself)]
struct NotAModel {
    id: i64,
}

fn main() {}

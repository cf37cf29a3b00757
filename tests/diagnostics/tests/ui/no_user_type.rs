use permission_core::prelude::*;

#[derive(PermissionUser)]
struct Account {
    id: i64,
}

#[derive(Permissioned)]
#[permission(author, authenticated(view, when(author == user.id)))]
struct Post {
    author: i64,
}

fn main() {}

#![deny(deprecated)]
#![allow(dead_code)]

use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
struct Member {
    id: i64,
    user_id: i64,
}

#[derive(Permissioned)]
#[permission(author, collaborators = "members__id")]
struct Book {
    #[permission(references = Member)]
    author_id: i64,
    members: Vec<Member>,
}

permission_logics! {
    Book => author(view), author(field = "members__id", view);
}

#[derive(PermissionUser)]
struct Session {
    id: i64,
    user_id: i64,
}

#[derive(PermissionUser)]
struct Flags {
    id: i64,
    is_disabled: bool,
    disabled: Option<bool>,
    active: i8,
}

fn main() {}

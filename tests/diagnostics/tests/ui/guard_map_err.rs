#![allow(unused_variables)]

use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
struct Article {}

fn code(_: PermissionDenied) -> u16 {
    403
}

#[permission_required(Article::ADD, map_err = |_| 403)]
fn a_closure(user: &User) -> Result<(), u16> {
    Ok(())
}

#[permission_required(Article::ADD, map_err = code, map_err = code, map_err)]
fn twice_and_bare(user: &User) -> Result<(), u16> {
    Ok(())
}

fn main() {}

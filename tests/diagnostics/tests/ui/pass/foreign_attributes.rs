//! What cannot be read of other libraries' attributes is ignored.
#![deny(warnings)]
#![allow(dead_code)]

use foreign_attributes::Foreign;
use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Foreign, Permissioned)]
#[sea_orm(table_name = 1, rename_all = "new style",, "text")]
#[diesel(table_name = "", primary_key(1, a::b), belongs_to(A<B, C>))]
#[sqlx = "x"]
#[permission(author)]
struct Odd {
    #[sea_orm(column_name, primary_key = )]
    #[diesel(column_name = "no identifier", deserialize_as = A<B, C>)]
    #[sqlx(rename(a), a::b)]
    author_id: i64,
}

#[derive(Foreign, Permissioned)]
#[diesel(table_name = seats, primary_key(id, tenant))]
#[permission(table = "seats", author)]
struct Settled {
    #[permission(key)]
    id: i64,
    #[diesel(column_name = writer)]
    #[permission(column = "writer")]
    author_id: i64,
    #[diesel(column_name = other)]
    never_read: i64,
}

fn main() {
    assert!(User { id: 1 }.has_perm_on(Odd::CHANGE, &Odd { author_id: 1 }));
}

use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(PermissionUser)]
struct Robot {
    id: i64,
}

#[derive(Permissioned)]
#[permission(user = Robot, role(pilot, when(id == user.id)))]
struct Ship {
    id: i64,
}

#[derive(Permissioned)]
#[permission(authenticated(view, when(ship.is(pilot))))]
#[permission(authenticated(add, when(owner.is(pilot))))]
#[permission(authenticated(change, when(size.is(pilot))))]
#[permission(authenticated(delete, when(ship__crew.is(pilot))))]
#[permission(deny(view, when(user.is(pilot))))]
struct Dock {
    ship: Ship,
    owner: User,
    size: u8,
}

fn main() {}

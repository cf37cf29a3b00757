use permission_core::prelude::*;
use serde::Serialize;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

struct Money(i64);

#[derive(Permissioned)]
struct Employee {
    #[permission(read = change, write = change)]
    pay: Money,
}

#[derive(Permissioned)]
struct Plain {
    id: i64,
}

fn send(_: impl Serialize) {}

fn respond(user: &User, employee: Employee, plain: Plain) {
    send(&employee);
    send(user.redact(&employee));
    send(user.redact(plain));
}

fn main() {}

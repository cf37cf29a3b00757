use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(PermissionUser)]
struct ApiKey {
    id: i64,
}

#[derive(PermissionUser)]
enum Actor {
    #[permission_user(person)]
    User(User),
    Key(ApiKey),
}

#[derive(PermissionUser)]
enum NoPerson {
    User(User),
    Key(ApiKey),
}

#[derive(PermissionUser)]
struct Wrapped(User);

#[derive(Permissioned)]
#[permission(user = Actor, principal(kye, view), principal(key), principal(user, view))]
struct Report {}

#[derive(Permissioned)]
#[permission(within(report, except(view)), within(other, also(add), except(add)))]
struct Page {
    report: Box<Page>,
    other: Box<Page>,
}

#[derive(Permissioned)]
#[permission(anyone(view, when(status == Status::Confirmed)))]
struct Booking {
    status: i32,
}

enum Status {
    Confirmed,
}

fn main() {}

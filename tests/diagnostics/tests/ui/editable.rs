use permission_core::prelude::*;

#[derive(PermissionUser, Permissioned)]
#[permission(editable(name, is_staff))]
struct User {
    id: i64,
    name: String,
    is_staff: bool,
}

#[derive(Permissioned)]
#[permission(table = "orgs", editable)]
struct Org {
    id: i64,
}

#[derive(Permissioned)]
#[permission(within(org), author, role(low, view, when(is_low(rank))))]
#[permission(editable(id, org_id, author_id, rank, pay, stamp, level, note, note, notte))]
struct Seat {
    id: i64,
    #[permission(references = Org)]
    org_id: i64,
    author_id: i64,
    rank: i64,
    #[permission(read = change)]
    pay: i64,
    #[permission(generated)]
    stamp: i64,
    #[permission(write = change)]
    level: i64,
    note: String,
}

fn is_low(rank: &i64) -> bool {
    *rank < 3
}

struct Money;

#[derive(Permissioned)]
#[permission(permissions(none), editable())]
struct Options {
    #[permission(check = change)]
    a: i64,
    #[permission(write = change, check = chnage)]
    b: i64,
    #[permission(write = change, generated)]
    c: i64,
    #[permission(write = change, check = none)]
    d: i64,
    price: Money,
}

#[derive(Permissioned)]
struct Open {
    #[permission(write = change, check = view)]
    a: i64,
}

#[derive(Permissioned, foreign_attributes::Foreign)]
#[permission(relation(org = Org, fk = "org_id"), via(org, view), editable(place))]
struct Desk {
    #[sqlx(flatten)]
    place: Place,
}

#[derive(PartialEq)]
struct Place;

fn main() {}

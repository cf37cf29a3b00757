use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
struct Seat {
    user_id: i64,
}

#[derive(Permissioned)]
#[permission(anyone(view, when(size.any(|it| it == 1))))]
#[permission(anyone(add, when(seat.all(|s| s.user_id == 1))))]
#[permission(anyone(change, when(name.any(|it| it == "a"))))]
struct Plain {
    size: u8,
    seat: Seat,
    name: String,
}

#[derive(Permissioned)]
#[permission(anyone(view, when(size in [1, "two"])))]
#[permission(anyone(add, when(seats.any(|s| s.usr_id == user.id))))]
#[permission(anyone(change, when(size > limit())))]
struct Unlike {
    size: u8,
    seats: Vec<Seat>,
}

#[derive(Permissioned)]
#[permission(anyone(view, when(unlike__seets.any(|s| s.user_id == 1 && s.user_id == 2))))]
struct Misspelt {
    unlike: Unlike,
}

fn main() {}

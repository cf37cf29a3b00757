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
#[permission(anyone(view, when(seats.any(|user| user.user_id == 1))))]
#[permission(anyone(view, when(seats.any(|Seat| size == 1))))]
#[permission(anyone(view, when(seats.any(user_id == 1))))]
#[permission(anyone(view, when(any(seats))))]
#[permission(anyone(view, when(seats.iter().any(|s| s.user_id == 1))))]
#[permission(anyone(view, when(tags.is_empty())))]
#[permission(anyone(view, when(seats.any(|s| user_id == 1))))]
#[permission(anyone(view, when(seats.any(|s| s__user_id == 1))))]
#[permission(anyone(view, when(size in tags)))]
#[permission(anyone(view, when(size in [])))]
#[permission(anyone(view, when(size in [1 2])))]
#[permission(anyone(view, when(!size in [1])))]
#[permission(anyone(view, when(size > limit(other()))))]
#[permission(anyone(view, when(tags == action(1))))]
#[permission(anyone(view, when(tags.any(|a| tags.any(|b| tags.any(|c| tags.any(|d| tags.any(|e|
    tags.any(|f| tags.any(|g| tags.any(|h| tags.any(|i| i == a))))))))))))]
struct Spelling {
    seats: Vec<Seat>,
    tags: Vec<String>,
    size: u8,
}

fn main() {}

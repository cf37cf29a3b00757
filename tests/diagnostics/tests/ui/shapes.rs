use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(staff)]
enum Choice {
    One,
}

#[derive(Permissioned)]
#[permission(author)]
struct Tuple(i64);

#[derive(Permissioned)]
struct Unit;

#[derive(Permissioned)]
#[permission(author)]
struct Generic<'a, T: Clone> {
    author: &'a T,
}

#[derive(PermissionUser)]
struct GenericUser<T> {
    id: T,
}

fn the_models_still_exist(user: &User) -> bool {
    user.has_perm_on(Tuple::VIEW, &Tuple(1)) && user.has_perm(Choice::ADD)
}

fn main() {}

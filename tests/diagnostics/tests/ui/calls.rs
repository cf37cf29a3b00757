use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
    orgs: Vec<Org>,
}

#[derive(Permissioned)]
struct Org {
    id: i64,
}

fn is_even(number: &i64) -> bool {
    number % 2 == 0
}

fn by_value(number: i64) -> bool {
    number % 2 == 0
}

#[derive(Permissioned)]
#[permission(anyone(view, when(is_even(org__id))))]
#[permission(anyone(view, when(is_even(org))))]
#[permission(anyone(view, when(user.orgs.any(|o| is_even(o.id)))))]
#[permission(anyone(view, when(is_even(user.orgs__id))))]
#[permission(anyone(view, when(is_even(user))))]
#[permission(anyone(view, when(by_value(org_id))))]
struct Doc {
    #[permission(references = Org)]
    org_id: i64,
}

fn main() {}

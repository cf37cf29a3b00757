use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(anyone(view, when(group__id == 1 && group.is(member))), via(group, change), within(group))]
struct Flat {
    #[permission(references = Group)]
    group_id: i64,
}

#[derive(Permissioned)]
#[permission(author = "groups__owner", anyone(view, when(others.is_some())))]
struct Loaded {
    groups: Vec<Group>,
    others: Vec<Group>,
}

fn main() {}

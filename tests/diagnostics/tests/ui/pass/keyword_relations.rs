use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

/// It hides the prelude's.
#[derive(Permissioned)]
#[permission(table = "groups", role(owner, view, when(id == user.id)))]
struct Group {
    id: i64,
}

#[derive(Permissioned)]
#[permission(table = "versions", within(crate), via(crate, view), via(type, change))]
#[permission(authenticated(add, when(crate.is(owner) && type.is(owner) || super__id == crate__id)))]
#[permission(anyone(delete, when(crate.is_none())))]
struct Version {
    #[permission(references = Group)]
    crate_id: Option<i64>,
    #[permission(references = Group)]
    type_id: i64,
    #[permission(references = Group)]
    super_id: i64,
}

fn main() {
    let may = |crate_id| User { id: 1 }.has_perm_on(Version::DELETE, &Version { crate_id, type_id: 1, super_id: 1 });
    assert_eq!([None, Some(1)].map(may), [true, false]);
}

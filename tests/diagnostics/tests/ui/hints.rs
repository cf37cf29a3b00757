use permission_core::prelude::*;

struct Group {
    name: String,
}

#[derive(PermissionUser)]
struct User {
    id: i64,
    groups: Vec<Group>,
}

#[derive(Permissioned)]
#[permission(role(admin, when(id == user.id)))]
struct Org {
    id: i64,
}

#[derive(Permissioned)]
#[permission(role(editor, when(id == user.id)))]
#[permission(anyone(view, when(id > 1), when(id < 9)))]
#[permission(via(org, view = admin), via(self, add = editor), staff(editor))]
#[permission(anyone(change, when(user.is(editor))))]
#[permission(anyone(delete, when(id < now() + hours(24))), anyone(add, when(id & 4 != 0)))]
struct Doc {
    id: i64,
    org: Org,
    #[permission(references = Org)]
    self_id: i64,
}

fn main() {}

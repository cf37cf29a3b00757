use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
struct Project {}

#[derive(Permissioned)]
#[permission(permissions(publish), via(project, publish))]
#[permission(via(project, add = chnage))]
#[permission(via(project, add = "change"))]
#[permission(via(owner, view))]
#[permission(via(size, view))]
struct Article {
    project: Project,
    owner: User,
    size: u8,
}

fn main() {}

use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
struct Project {
    author: User,
}

#[derive(Permissioned)]
#[permission(author = "project__author", collaborators(change))]
struct Article { project: Project, collaborators: Vec<User> }

fn main() {
    let article = Article { project: Project { author: User { id: 1 } }, collaborators: vec![] };
    assert!(User { id: 1 }.has_perm_on(Article::DELETE, &article));
}

use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
struct Article {}

#[derive(Permissioned)]
struct Project {}

fn checks(user: &User) {
    let _ = user.has_perm_on(Article::CHANGE, &Project {});
    let _ = user.has_perm_on("blog.change_article", &Some(Article {}));
    let _ = user.has_perm(3);
}

fn main() {}

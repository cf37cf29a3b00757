#![deny(deprecated)]
#![allow(dead_code)]

use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
    only: Option<Vec<i64>>,
}

const REMOVE: &str = "remove";
const WRITES: [&str; 2] = ["change", "delte"];

#[derive(Permissioned)]
#[permission(app = "a", deny(any, when(action() in ["view", "delte"] || REMOVE == action())))]
#[permission(deny(change, when(action() == "delete")), staff(any, when(action() != WRITES)))]
#[permission(anyone(view, when(perm() == "a.view_projcet" || perm() == "view")))]
#[permission(author(change, when(user.only.is_none() || !(tags.is_some()))))]
struct Project {
    author: i64,
    tags: MaybeLoaded<Option<Box<[String]>>>,
}

#[derive(Permissioned)]
#[permission(author(any), via(project, add = change))]
#[permission(role(helper, any, when(helpers == user.id || project__author == user.id)))]
struct Task {
    author: i64,
    helpers: Vec<i64>,
    project: Project,
}

#[derive(Permissioned)]
#[permission(author(any))]
struct Note {
    author: i64,
    project: Project,
}

permission_logics! {
    Task => collaborators(field = "helpers", any), staff(view, when(action() == "veiw"));
    Note => via(project, add = change);
}

fn main() {}

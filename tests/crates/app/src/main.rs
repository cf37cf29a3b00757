//! Prints answers that depend on what the linker kept.

use linking_models::{Project, User, article, project};
use linking_rules as _;
use permission_core::discover;
use permission_core::prelude::*;

#[derive(Permissioned)]
#[permission(app = "blog", author = "project__author", via(project, view))]
struct Release {
    project: Project,
}

fn main() {
    let release = Release { project: project(1) };
    for user in [User { id: 1, is_staff: false }, User { id: 2, is_staff: true }] {
        println!("open: {:?}", user.perms_on(&article(1, false)));
        println!("locked: {:?}", user.perms_on(&article(1, true)));
        println!("release: {:?}", user.perms_on(&release));
        println!("statistics: {}", user.has_perm("blog.view_statistics"));
    }
    for app in ["blog", "linking_rules", "linking_dropped"] {
        println!("{app} is linked: {}", discover(app).is_ok());
    }
    println!("set-up: {:?}", autodiscover());
}

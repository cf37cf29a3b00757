//! Models with private fields, whose rules are mostly in another crate.

use permission_core::prelude::*;

#[derive(PermissionUser)]
pub struct User {
    pub id: i64,
    pub is_staff: bool,
}

#[derive(Permissioned)]
#[permission(app = "blog")]
pub struct Project {
    author: i64,
}

#[derive(Permissioned)]
#[permission(app = "blog", permissions(publish), deny(delete, when(is_locked)))]
pub struct Article {
    project: Project,
    is_locked: bool,
}

/// No other code names this module, so only its registration keeps it in the program.
mod unnamed {
    #[derive(permission_core::Permissioned)]
    #[permission(app = "blog", user = super::User, staff(view))]
    struct Statistics {}
}

pub fn project(author: i64) -> Project {
    Project { author }
}

pub fn article(author: i64, is_locked: bool) -> Article {
    Article { project: project(author), is_locked }
}

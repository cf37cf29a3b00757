//! Tests that can share one program. Each module has models of its own.

mod answers;
mod backends;
mod by_id;
mod changes;
mod closures;
mod conditions;
mod descent;
mod editable;
mod explain;
mod guards;
mod handlers;
mod hidden;
mod logics;
mod not_loaded;
mod paths;
mod principals;
mod redacted;
mod roles;
mod stored;
mod testing;
mod tutorial;
mod users;
mod utils;
mod via;
mod within;

use permission_core::prelude::*;

#[derive(Clone, Debug, Default, PermissionUser)]
pub struct User {
    id: i64,
    is_active: bool,
    is_staff: bool,
    is_superuser: bool,
    groups: Vec<Group>,
    user_permissions: Grants,
    org_id: Option<i64>,
}

const ANONYMOUS: Option<User> = None;

fn user(id: i64) -> User {
    User { id, is_active: true, ..User::default() }
}

fn staff(id: i64) -> User {
    User { is_staff: true, ..user(id) }
}

fn superuser() -> User {
    User { is_superuser: true, ..user(1000) }
}

fn inactive(user: User) -> User {
    User { is_active: false, ..user }
}

fn granted(id: i64, permission: impl AsRef<str>) -> User {
    User { user_permissions: Grants::from([permission]), ..user(id) }
}

fn member(id: i64, group: &str) -> User {
    User { groups: vec![Group::new(group, Grants::new())], ..user(id) }
}

fn reason<T: std::fmt::Debug>(result: Result<T, PermissionDenied>) -> permission_core::Reason {
    result.unwrap_err().reason()
}

fn actions<M: Permissioned>(perms: permission_core::PermSet<M>) -> Vec<&'static str> {
    perms.iter().map(Perm::action).collect()
}

//! The user type.

use permission_core::prelude::*;
use policies::data;

#[derive(PermissionUser)]
#[permission(table = "users", relation(followed = Person, through = "follows", from = "from_id", to = "to_id"))]
pub struct Person {
    id: i64,
    is_active: bool,
    #[permission_user(is_inactive)]
    disabled_at: Option<i64>,
    is_staff: bool,
    is_superuser: bool,
    #[permission(through = "user_groups", from = "user_id", to = "name")]
    groups: Vec<&'static str>,
    #[permission(through = "user_grants", from = "user_id", to = "name")]
    user_permissions: Grants,
    level: Option<i64>,
    rights: Option<i32>,
    #[permission(through = "user_tags", from = "user_id", to = "name")]
    tags: Vec<String>,
    followed_ids: Vec<i64>,
}

#[cfg(not(principals))]
pub type User = Person;

#[cfg(principals)]
#[derive(PermissionUser)]
pub enum User {
    #[permission_user(person)]
    Person(Person),
    Key(ApiKey),
}

/// Its fields have the names and values of a person's, and must never count as those.
#[cfg(principals)]
#[derive(PermissionUser)]
pub struct ApiKey {
    id: i64,
    is_superuser: bool,
    level: Option<i64>,
}

#[cfg(not(principals))]
pub fn user(user: &data::User, seed: u64) -> User {
    person(user, seed)
}

#[cfg(principals)]
pub fn user(user: &data::User, seed: u64) -> User {
    match user.is_key {
        true => User::Key(ApiKey { id: user.id, is_superuser: true, level: user.level }),
        false => User::Person(person(user, seed)),
    }
}

fn person(user: &data::User, seed: u64) -> Person {
    let data::User { id, is_staff, is_superuser, level, rights, .. } = *user;
    let (is_active, disabled_at) = user.is_active_and_disabled_at();
    Person {
        id,
        is_active,
        disabled_at,
        is_staff,
        is_superuser,
        groups: user.is_in_group.then_some("crew").into_iter().collect(),
        user_permissions: Grants::from_iter(user.grants(seed)),
        level,
        rights,
        tags: user.tags.iter().map(|tag| tag.to_string()).collect(),
        followed_ids: user.followed.clone(),
    }
}

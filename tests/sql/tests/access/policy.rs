//! Organizations with ranked seats, and their tasks.

use permission_core::Hidden;
use permission_core::prelude::*;
use permission_core::sqlx::AccessError;
use sqlx::FromRow;

#[derive(PermissionUser)]
pub struct Person {
    pub id: i64,
}

#[derive(Permissioned)]
pub struct ApiKey {
    pub org_id: i64,
}

#[derive(PermissionUser)]
pub enum User {
    #[permission_user(person)]
    Person(Person),
    Key(ApiKey),
}

/// Of organization 1, with the ranks 3, 2 and 1. The manager is a member of organization 3 too.
pub const OWNER: User = User::Person(Person { id: 1 });
pub const MANAGER: User = User::Person(Person { id: 2 });
pub const MEMBER: User = User::Person(Person { id: 3 });
/// The owner of organization 2.
pub const RIVAL: User = User::Person(Person { id: 4 });
pub const KEY: User = User::Key(ApiKey { org_id: 1 });

#[derive(Clone, Debug, FromRow, Permissioned)]
#[permission(table = "orgs", editable(), relation(seats = Seat, reverse = "org_id"))]
#[permission(role(owner, any, when(seats.any(|s| s.user_id == user.id && s.rank == 3))))]
#[permission(role(manager, when(seats.any(|s| s.user_id == user.id && s.rank >= 2))))]
#[permission(role(member, view, when(seats__user_id == user.id)))]
#[permission(role(banned, when(seats.any(|s| s.user_id == user.id && s.rank == 0))), deny(any, when(is(banned))))]
pub struct Org {
    #[permission(generated)]
    pub id: i64,
}

/// Its rules read its own table.
#[derive(Clone, Debug, FromRow, Permissioned)]
#[permission(table = "seats", permissions(assign), within(org), editable(note))]
#[permission(role(owner, any, when(org.is(owner))), role(member, view, when(org.is(member))))]
#[permission(role(manager, add, change, delete, assign, when(org.is(manager) && rank <= 2)))]
pub struct Seat {
    #[permission(key, references = Org)]
    pub org_id: i64,
    #[permission(key)]
    pub user_id: i64,
    #[permission(write = assign)]
    pub rank: i64,
    pub note: String,
}

#[derive(Permissioned)]
#[permission(table = "labels")]
pub struct Label {
    id: i64,
    org_id: i64,
}

#[derive(Clone, Debug, FromRow, Permissioned)]
#[permission(table = "tasks", permissions(manage), within(org), editable(title, body))]
#[permission(role(manager, any, when(org.is(manager))), role(member, view, add, when(org.is(member))))]
#[permission(author(field = "author_id", view, change, delete))]
#[permission(principal(key, view, add, change, delete, when(org_id == user.key__org_id)))]
#[permission(deny(add, change, when(label.any(|label| label.org_id != org_id))))]
pub struct Task {
    #[permission(generated)]
    pub id: i64,
    #[permission(references = Org, write = manage, check = none)]
    pub org_id: i64,
    #[permission(write = change, check = none)]
    pub author_id: i64,
    #[permission(references = Label, write = change)]
    pub label_id: Option<i64>,
    pub title: String,
    pub body: String,
    #[permission(read = manage, write = manage)]
    pub budget: Hidden<i64>,
    pub is_pinned: bool,
}

pub fn task(org_id: i64, author_id: i64) -> Task {
    let (title, body, budget) = ("new".into(), String::new(), Hidden::new(0));
    Task { id: 0, org_id, author_id, label_id: None, title, body, budget, is_pinned: false }
}

/// A call's result in a few words.
pub fn outcome<T>(result: Result<T, AccessError>) -> String {
    match result {
        Ok(_) => "done".into(),
        Err(AccessError::Denied(denied)) => {
            let action = denied.permission().split(['.', '_']).nth(1).unwrap();
            format!(
                "no {action}{}",
                denied.field().map(|it| format!(" for {it}")).unwrap_or_default()
            )
        }
        Err(AccessError::NotFound) => "not found".into(),
        Err(AccessError::Conflict) => "conflict".into(),
        Err(error) => format!("failed: {error}"),
    }
}

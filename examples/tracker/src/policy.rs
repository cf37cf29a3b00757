//! The rows, and who may do what to them.

use permission_core::Hidden;
use permission_core::prelude::*;
use serde::Serialize;
use sqlx::FromRow;

/// Whoever sends a request.
#[derive(Clone, PermissionUser)]
pub enum User {
    #[permission_user(person)]
    Person(Person),
    Key(ApiKey),
}

/// Lets a program work on the issues of one project. It has no role, so only `principal` rules grant to it.
#[derive(Clone, Permissioned)]
pub struct ApiKey {
    pub project_id: i64,
}

#[derive(Clone, PermissionUser)]
#[permission(table = "users")]
pub struct Person {
    pub id: i64,
    #[permission_user(scopes)]
    pub scopes: Option<Grants>,
}

/// Its ban holds for every model that is `within` it.
#[derive(FromRow, Permissioned, Serialize)]
#[permission(table = "orgs", relation(members = Member, reverse = "org_id"))]
#[permission(relation(bans = Ban, reverse = "org_id"))]
#[permission(role(admin, change, when(members.any(|m| m.user_id == user.id && m.role == "admin"))))]
#[permission(role(member, view, when(members__user_id == user.id)))]
#[permission(role(banned, when(bans__user_id == user.id)), deny(any, when(is(banned))))]
pub struct Org {
    pub id: i64,
    pub name: String,
}

#[derive(Permissioned)]
#[permission(table = "teams", relation(subteams = Team, reverse = "parent_id"))]
#[permission(relation(seats = Seat, reverse = "team_id"))]
#[permission(role(member, when(seats__user_id == user.id || subteams.is(member))))]
pub struct Team {
    pub id: i64,
}

#[derive(FromRow, Permissioned, Serialize)]
#[permission(table = "projects", permissions(share), relation(shares = Share, reverse = "project_id"))]
#[permission(within(org), role(admin, view, share, when(org.is(admin))))]
#[permission(role(worker, view, when(team.is(member) && org.is(member))))]
#[permission(role(guest, view, when(shares.any(|s| s.user_id == user.id && s.ends_at > now()))))]
#[permission(principal(key, view, when(id == user.key__project_id)))]
pub struct Project {
    pub id: i64,
    #[permission(references = Org)]
    pub org_id: i64,
    #[permission(references = Team)]
    pub team_id: i64,
    pub name: String,
}

/// It has a hidden field, so it cannot be `Serialize`. A response holds `user.redact(issue)`.
#[derive(Clone, FromRow, Permissioned)]
#[permission(table = "issues", within(project), role(admin, any, when(project.is(admin))))]
#[permission(role(worker, add, change, view, when(project.is(worker))))]
#[permission(role(guest, view, when(project.is(guest))))]
#[permission(principal(key, add, change, view, when(project_id == user.key__project_id)))]
#[permission(editable(title))]
pub struct Issue {
    #[permission(generated)]
    pub id: i64,
    /// A move needs `add` in the new project, since the issue is `within` that.
    #[permission(references = Project, write = change, check = none)]
    pub project_id: i64,
    pub title: String,
    /// For those who work on the issue, and not for guests.
    #[permission(read = change, write = change)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub notes: Hidden<Option<String>>,
}

#[derive(FromRow, Permissioned)]
#[permission(table = "members", via(org, delete = change))]
pub struct Member {
    #[permission(key, references = Org)]
    pub org_id: i64,
    #[permission(key)]
    pub user_id: i64,
    pub role: String,
}

#[derive(FromRow, Permissioned)]
#[permission(table = "bans", via(org, add = change), editable())]
pub struct Ban {
    #[permission(key, references = Org)]
    pub org_id: i64,
    #[permission(key)]
    pub user_id: i64,
}

#[derive(Permissioned)]
#[permission(table = "seats")]
struct Seat {
    user_id: i64,
}

#[derive(Permissioned)]
#[permission(table = "shares")]
struct Share {
    user_id: i64,
    ends_at: i64,
}

/// In seconds since 1970. A clock that is before then ends every share.
pub fn now() -> i64 {
    std::time::UNIX_EPOCH.elapsed().map_or(i64::MAX, |it| it.as_secs().cast_signed())
}

use std::sync::Arc;

use permission_core::prelude::*;

#[derive(Debug, PermissionUser, Permissioned)]
#[permission(app = "world", table = "users", oneself, oneself(view, when(level > 0)))]
#[permission(staff(view, add), deny(delete, when(is_staff)))]
pub struct User {
    pub id: i64,
    pub is_active: bool,
    pub is_staff: bool,
    pub is_superuser: bool,
    pub groups: Vec<Group>,
    pub user_permissions: Grants,
    pub org_id: Option<i64>,
    pub level: Option<i32>,
    pub nickname: Option<String>,
    pub regions: Vec<String>,
}

#[derive(Debug, Permissioned)]
#[permission(app = "world", table = "teams", author(field = "lead", any))]
#[permission(collaborators(field = "members", view), authenticated(view, when(is_open)))]
pub struct Team {
    pub id: i64,
    pub lead: Option<i64>,
    #[permission(through = "team_members", from = "from_id", to = "to_id")]
    pub members: Vec<i64>,
    pub is_open: Option<bool>,
}

#[derive(Debug, Permissioned)]
#[permission(app = "world_labels", table = "labels")]
pub struct Label {
    pub id: i64,
    pub text: Option<String>,
    pub added_by: Option<i64>,
}

#[derive(Debug, Permissioned)]
#[permission(app = "world", table = "projects", author = "owner", staff(add))]
#[permission(author(field = "parent__parent__owner", change), via(teams, view, change = delete))]
#[permission(anyone(view, when(budget == 0)), via(parent, add = change))]
#[permission(deny(change, delete, when(is_archived)))]
pub struct Project {
    pub id: i64,
    pub owner: Option<Arc<User>>,
    pub parent: Option<Arc<Project>>,
    #[permission(through = "project_teams", from = "from_id", to = "to_id")]
    pub teams: Vec<Arc<Team>>,
    #[permission(reverse = "project_id")]
    pub labels: Vec<Label>,
    pub org_id: Option<i64>,
    pub is_archived: Option<bool>,
    pub budget: Option<i32>,
}

/// Stored as text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    Draft,
    InReview,
    Live,
}

impl From<Status> for sea_query::Value {
    fn from(status: Status) -> Self {
        format!("{status:?}").into()
    }
}

/// Stored as an integer.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Priority {
    Low,
    Normal,
    High,
}

impl From<Priority> for sea_query::Value {
    fn from(priority: Priority) -> Self {
        (priority as i32).into()
    }
}

pub const LIMIT: i32 = 2;

#[derive(Clone, Debug, Permissioned)]
#[permission(app = "world", table = "docs")]
#[permission(
    author(change, delete, when(status == Status::Draft)),
    collaborators(field = "reviewers", change, view),
    group_in("editors", "o'brien's", add, change, when(user.level >= 1)),
    staff(delete, when(!is_public)),
    anyone(view, when(is_public && !project__is_archived)),
    via(project, view, add = change),
    deny(change, delete, when(org_id != user.org_id)),
    deny(add, when(user.nickname == "e")),
)]
#[permission(
    permissions(
        eq, ne, lt, le, gt, ge, not_lt, some, none, flag, not_flag, mixed, text, text_order, listed,
        unlisted, ranked, many, not_many, many_pairs, columns, labelled, twice, deep, vetoed, relayed
    ),
    anyone(eq, when(score == user.level)),
    anyone(ne, when(score != user.level)),
    anyone(lt, when(score < LIMIT)),
    anyone(le, when(-1 <= score && score <= 1)),
    anyone(gt, when(user.level > score)),
    anyone(ge, when(project__budget >= score)),
    anyone(not_lt, when(!(score < project__parent__budget))),
    anyone(some, when(project.is_some() && project__labels.is_some() || user.org_id.is_none())),
    anyone(none, when(title.is_none() || reviewers.is_none() && mirror__parent.is_none())),
    authenticated(flag, when(project__is_archived)),
    authenticated(not_flag, when(!!!project__parent__is_archived)),
    anyone(mixed, when(!(is_public || score > 0 && !(status != Status::Live)) || user.is_staff)),
    anyone(text, when(title == user.nickname || title == "o'clock" || title == "Привет")),
    anyone(text_order, when(title < user.nickname)),
    anyone(listed, when(title == user.regions)),
    anyone(unlisted, when(user.regions != project__labels__text)),
    anyone(ranked, when(priority >= Priority::Normal && priority != Priority::High)),
    anyone(many, when(project__teams__is_open)),
    anyone(not_many, when(!project__teams__is_open && reviewers__level != 1)),
    anyone(many_pairs, when(reviewers__id == project__teams__members)),
    anyone(columns, when(project__org_id != mirror__org_id)),
    collaborators(field = "project__labels__added_by", labelled),
    author(field = "project__owner", twice, when(mirror__owner__org_id == org_id)),
    author(field = "mirror__owner", twice),
    collaborators(field = "project__parent__teams__members", deep),
    author(field = "mirror__teams__lead", deep),
    author(deep),
    anyone(vetoed),
    deny(vetoed, when(project__teams__lead == user.id || !(mirror__budget > 0))),
    via("mirror__teams", relayed = view, when(status.is_some())),
    via(project, relayed = add),
)]
pub struct Doc {
    pub id: i64,
    pub author_id: Option<i64>,
    pub project: MaybeLoaded<Option<Arc<Project>>>,
    #[permission(fk = "mirror of")]
    pub mirror: Option<Arc<Project>>,
    #[permission(through = "doc_reviewers", from = "from_id", to = "to_id")]
    pub reviewers: Vec<Arc<User>>,
    pub org_id: Option<i64>,
    pub status: Option<Status>,
    pub priority: Option<Priority>,
    pub score: Option<i32>,
    #[permission(column = "the \"title\" `x`")]
    pub title: Option<String>,
    pub is_public: bool,
}

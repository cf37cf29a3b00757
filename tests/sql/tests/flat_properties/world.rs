//! The models of `permission_tests::world` as flat rows. The test fails if their rules differ.

use permission_core::prelude::*;
use permission_tests::world::{LIMIT, Label, Priority, Status, User};

use crate::cells::flat;

#[derive(Clone, Permissioned)]
#[permission(app = "flat_world", table = "teams", author(field = "lead", any))]
#[permission(collaborators(field = "members", view), authenticated(view, when(is_open)))]
pub struct Team {
    id: i64,
    lead: Option<i64>,
    is_open: Option<bool>,
    #[permission(through = "team_members", from = "from_id", to = "to_id")]
    members: MaybeLoaded<Vec<i64>>,
}

flat!(Team: id, lead, is_open, members);

#[derive(Clone, Permissioned)]
#[permission(app = "flat_world", table = "projects", author = "owner", staff(add))]
#[permission(author(field = "parent__parent__owner", change), via(teams, view, change = delete))]
#[permission(anyone(view, when(budget == 0)), via(parent, add = change))]
#[permission(deny(change, delete, when(is_archived)))]
#[permission(relation(teams = Team, through = "project_teams", from = "from_id", to = "to_id"))]
#[permission(relation(labels = Label, reverse = "project_id"))]
pub struct Project {
    id: i64,
    #[permission(references = User)]
    owner_id: Option<i64>,
    #[permission(references = Project)]
    parent_id: Option<i64>,
    org_id: Option<i64>,
    is_archived: Option<bool>,
    budget: Option<i32>,
}

flat!(Project: id, owner_id, parent_id, org_id, is_archived, budget);

#[derive(Clone, Permissioned)]
#[permission(app = "flat_world", table = "docs")]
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
#[permission(relation(reviewers = User, through = "doc_reviewers", from = "from_id", to = "to_id"))]
pub struct Doc {
    id: i64,
    author_id: Option<i64>,
    #[permission(references = Project)]
    project_id: Option<i64>,
    #[permission(references = Project, column = "mirror of")]
    mirror_id: Option<i64>,
    org_id: Option<i64>,
    status: Option<Status>,
    priority: Option<Priority>,
    score: Option<i32>,
    #[permission(column = "the \"title\" `x`")]
    title: Option<String>,
    is_public: bool,
}

flat!(Doc: id, author_id, project_id, mirror_id = "mirror of", org_id, status, priority, score, title = "the \"title\" `x`", is_public);

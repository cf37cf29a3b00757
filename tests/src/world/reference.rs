//! The models' answers, written out separately from the manual's definitions. It calls
//! none of the library's checks.

use permission_core::Perm;

use super::{Doc, LIMIT, Priority, Project, Status, Team, User};

/// Whether some pair of values passes. A missing value is an empty list.
fn pairs<A: IntoIterator, B: IntoIterator<Item = A::Item> + Clone>(
    left: A,
    test: impl Fn(&A::Item, &A::Item) -> bool,
    right: B,
) -> bool {
    left.into_iter().any(|a| right.clone().into_iter().any(|b| test(&a, &b)))
}

fn equal<T: PartialEq>(
    left: impl IntoIterator<Item = T>,
    right: impl IntoIterator<Item = T> + Clone,
) -> bool {
    pairs(left, T::eq, right)
}

fn active(asker: Option<&User>) -> Option<&User> {
    asker.filter(|user| user.is_active)
}

fn in_order(user: Option<&User>, permission: &str, is_denied: bool, rule_holds: bool) -> bool {
    let is_outright = user.is_some_and(|user| {
        let mut grants =
            user.groups.iter().map(|group| &group.grants).chain([&user.user_permissions]);
        user.is_superuser || grants.any(|grants| grants.iter().any(|name| name == permission))
    });
    !is_denied && (is_outright || rule_holds)
}

pub fn user(asker: Option<&User>, perm: Perm<User>, it: &User) -> bool {
    let user = active(asker);
    let is_self = user.is_some_and(|user| user.id == it.id);
    let is_staff = user.is_some_and(|user| user.is_staff);
    let holds = match perm.action() {
        "add" => is_staff,
        "view" => is_staff || is_self && it.level.is_some_and(|level| level > 0),
        _ => is_self,
    };
    in_order(user, perm.as_str(), perm == User::DELETE && it.is_staff, holds)
}

pub fn team(asker: Option<&User>, perm: Perm<Team>, it: &Team) -> bool {
    let user = active(asker);
    let holds = user.is_some_and(|user| {
        it.lead == Some(user.id)
            || perm == Team::VIEW && (it.members.contains(&user.id) || it.is_open == Some(true))
    });
    in_order(user, perm.as_str(), false, holds)
}

fn owns(user: Option<&User>, project: Option<&Project>) -> bool {
    equal(user.map(|user| user.id), project.and_then(|it| it.owner.as_ref()).map(|owner| owner.id))
}

fn parent(project: Option<&Project>) -> Option<&Project> {
    project?.parent.as_deref()
}

fn teams(project: Option<&Project>) -> impl Iterator<Item = &Team> + Clone {
    project.into_iter().flat_map(|project| &project.teams).map(|team| &**team)
}

pub fn project(asker: Option<&User>, perm: Perm<Project>, it: &Project) -> bool {
    let (user, this) = (active(asker), Some(it));
    let in_a_team = |perm| teams(this).any(|it| team(user, perm, it));
    let holds = match perm.action() {
        "add" => {
            user.is_some_and(|user| user.is_staff)
                || parent(this).is_some_and(|it| project(user, Project::CHANGE, it))
        }
        "change" => owns(user, this) || owns(user, parent(parent(this))) || in_a_team(Team::DELETE),
        "delete" => owns(user, this),
        _ => in_a_team(Team::VIEW) || it.budget == Some(0),
    };
    let is_denied = matches!(perm.action(), "change" | "delete") && it.is_archived == Some(true);
    in_order(user, perm.as_str(), is_denied, holds)
}

pub fn doc(asker: Option<&User>, perm: Perm<Doc>, it: &Doc) -> bool {
    let user = active(asker);
    let (id, level) = (user.map(|user| user.id), user.and_then(|user| user.level));
    let nickname = user.and_then(|user| user.nickname.as_deref());
    let regions = user.into_iter().flat_map(|user| &user.regions).map(String::as_str);
    let is_staff = user.is_some_and(|user| user.is_staff);
    let (main, mirror) = (it.project.get().unwrap().as_deref(), it.mirror.as_deref());
    let (title, labels) = (it.title.as_deref(), main.into_iter().flat_map(|main| &main.labels));
    let reviewers = it.reviewers.iter().map(|reviewer| reviewer.id);
    let members = |project| teams(project).flat_map(|team| team.members.iter().copied());
    let is_archived =
        |project: Option<&Project>| project.is_some_and(|it| it.is_archived == Some(true));
    let has_open_team = teams(main).any(|team| team.is_open == Some(true));
    let may_on_main = |perm| main.is_some_and(|main| project(user, perm, main));
    let drafts_own = equal(id, it.author_id) && it.status == Some(Status::Draft);
    let edits = level.is_some_and(|level| level >= 1)
        && user.is_some_and(|user| user.groups.iter().any(|group| group.name != "Редакторы"));

    let holds = match perm.action() {
        "add" => edits || may_on_main(Project::CHANGE),
        "change" => drafts_own || equal(id, reviewers) || edits,
        "delete" => drafts_own || is_staff && !it.is_public,
        "view" => {
            equal(id, reviewers) || it.is_public && !is_archived(main) || may_on_main(Project::VIEW)
        }
        "eq" => equal(it.score, level),
        "ne" => !equal(it.score, level),
        "lt" => pairs(it.score, i32::lt, [LIMIT]),
        "le" => matches!(it.score, Some(-1..=1)),
        "gt" => pairs(level, i32::gt, it.score),
        "ge" => pairs(main.and_then(|main| main.budget), i32::ge, it.score),
        "not_lt" => !pairs(it.score, i32::lt, parent(main).and_then(|parent| parent.budget)),
        "some" => labels.count() > 0 || user.and_then(|user| user.org_id).is_none(),
        "none" => title.is_none() || it.reviewers.is_empty() && parent(mirror).is_none(),
        "flag" => user.is_some() && is_archived(main),
        "not_flag" => user.is_some() && !is_archived(parent(main)),
        "mixed" => {
            let is_live_and_scored = it.status == Some(Status::Live) && it.score > Some(0);
            is_staff || !(it.is_public || is_live_and_scored)
        }
        "text" => equal(title, nickname) || matches!(title, Some("o'clock" | "Привет")),
        "text_order" => pairs(title, |a, b| a < b, nickname),
        "listed" => equal(regions, title),
        "unlisted" => !equal(labels.filter_map(|label| label.text.as_deref()), regions),
        "ranked" => it.priority == Some(Priority::Normal),
        "many" => has_open_team,
        "not_many" => !has_open_team && it.reviewers.iter().all(|user| user.level != Some(1)),
        "many_pairs" => equal(reviewers, members(main)),
        "columns" => !equal(main.and_then(|it| it.org_id), mirror.and_then(|it| it.org_id)),
        "labelled" => equal(labels.filter_map(|label| label.added_by), id),
        "twice" => {
            let mirror_org = mirror.and_then(|mirror| mirror.owner.as_ref()?.org_id);
            owns(user, main) && equal(mirror_org, it.org_id) || owns(user, mirror)
        }
        "deep" => {
            let leads = teams(mirror).filter_map(|team| team.lead);
            equal(members(parent(main)).chain(leads).chain(it.author_id), id)
        }
        "vetoed" => true,
        "relayed" => {
            it.status.is_some() && teams(mirror).any(|it| team(user, Team::VIEW, it))
                || may_on_main(Project::ADD)
        }
        other => panic!("the reference lacks {other}"),
    };
    let is_denied = match perm.action() {
        "change" | "delete" => !equal(it.org_id, user.and_then(|user| user.org_id)),
        "add" => nickname == Some("e"),
        "vetoed" => {
            equal(teams(main).filter_map(|team| team.lead), id)
                || !pairs(mirror.and_then(|mirror| mirror.budget), i32::gt, [0])
        }
        _ => false,
    };
    in_order(user, perm.as_str(), is_denied, holds)
}

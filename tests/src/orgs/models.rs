#![allow(clippy::duplicated_attributes)]

use std::sync::{Arc, OnceLock};

use permission_core::prelude::*;

/// A relation is set after its object is made, so that it can form a cycle. Unset, it is not loaded.
pub type One<T> = OnceLock<Option<Arc<T>>>;
pub type Many<T> = OnceLock<Vec<Arc<T>>>;

pub fn now() -> i64 {
    100
}

pub fn minutes_ago(minutes: i64) -> i64 {
    now() - minutes
}

pub mod settings {
    pub fn is_open() -> bool {
        true
    }

    pub fn least_rank(_: &str) -> Option<i64> {
        None
    }
}

#[derive(PermissionUser)]
pub struct User {
    pub id: i64,
    pub is_active: bool,
    pub is_superuser: bool,
    pub user_permissions: Grants,
    pub rank: Option<i64>,
    pub regions: Vec<String>,
    pub seats: Many<Seat>,
}

#[derive(Permissioned)]
#[permission(app = "orgs", table = "crews", permissions(evenly, oddly, outside, bridged))]
#[permission(
    role(member, view, when(members == user.id || subcrews.is(member))),
    role(manager, change, when(lead == user.id || parent.is(manager))),
    role(even, evenly, when(lead == user.id || parent.is(odd))),
    role(odd, oddly, when(subcrews.any(|c| c.is(even) && c.rank >= rank))),
    role(outsider, outside, when(!is(member) && subcrews.all(|c| !c.is(manager)))),
    role(bridge, bridged, when(
        is(outsider) && is_open || !is(manager) && (parent__parent.is(bridge) || subcrews__parent.is(bridge))
    )),
    author(field = "lead", delete),
    via(subcrews, delete),
    deny(delete, when(is_open == false)),
    authenticated(add),
    deny(add, when(is(member))),
)]
pub struct Crew {
    pub id: i64,
    pub lead: Option<i64>,
    pub rank: Option<i64>,
    pub is_open: Option<bool>,
    pub parent: One<Crew>,
    #[permission(through = "crew_members", from = "from_id", to = "to_id")]
    pub members: OnceLock<Vec<i64>>,
    #[permission(through = "subcrews", from = "from_id", to = "to_id")]
    pub subcrews: Many<Crew>,
}

/// Stored as text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Level {
    Read,
    Write,
    Admin,
    Banned,
}

impl From<Level> for sea_query::Value {
    fn from(level: Level) -> Self {
        format!("{level:?}").into()
    }
}

#[derive(Permissioned)]
#[permission(app = "orgs_rows", table = "seats")]
#[permission(role(holder, when(user_id == user.id || crew.is(member))))]
pub struct Seat {
    pub id: i64,
    pub org_id: Option<i64>,
    pub user_id: Option<i64>,
    pub level: Option<Level>,
    pub ends_at: Option<i64>,
    pub crew: One<Crew>,
}

#[derive(Permissioned)]
#[permission(app = "orgs", table = "orgs")]
#[permission(
    role(admin, add, change, when(seats.any(|s| s.user_id == user.id && s.level == Level::Admin))),
    role(reader, view, when(is(admin) || seats.any(|s|
        s.is(holder) && s.level in [Level::Read, Level::Write] && !(s.ends_at <= now())
    ))),
    role(banned, when(seats.any(|s| (s.user_id == user.id || s.crew.is(member)) && s.level == Level::Banned))),
    via(self, delete = change),
    deny(change, when(is(banned))),
)]
pub struct Org {
    pub id: i64,
    #[permission(reverse = "org_id")]
    pub seats: Many<Seat>,
    #[permission(through = "org_tags", from = "org_id", to = "tag")]
    pub tags: OnceLock<Vec<String>>,
}

#[derive(Permissioned)]
#[permission(app = "orgs_rows", table = "shares")]
pub struct Share {
    pub id: i64,
    pub user_id: Option<i64>,
    pub gives: Option<String>,
}

#[derive(Permissioned)]
#[permission(app = "orgs", table = "folders")]
#[permission(
    author,
    via(self, view = change),
    via(parent, view, change),
    via(org, add = delete),
    role(reader, view, when(org.is(reader))),
    deny(view, change, when(org.is(banned))),
    deny(change, when(is_locked)),
    authenticated(view, change, shared, when(shares.any(|s| s.user_id == user.id && s.gives == action()))),
    authenticated(named, when(shares.any(|s| s.user_id == user.id && s.gives in [perm(), "view"]))),
)]
#[permission(
    permissions(
        shared, named, every, nested, tagged, all_tagged, optional, all_optional, seated, all_seated,
        crewed, regional, listed, unlisted, recent, called, vetoed, ping, pong, left, right, linked,
        kept, unkept, below, relayed
    ),
    anyone(every, when(links.all(|l| l.rank >= rank && !l.is_locked))),
    anyone(nested, when(links.any(|l| l.shares.all(|s|
        s.user_id == l.author || l.org__seats.any(|t| t.user_id == s.user_id && t.user_id != author)
    )))),
    anyone(tagged, when(org__tags.any(|t| t != title && t in ["a", "o'clock"]))),
    anyone(all_tagged, when(org__tags.all(|t| t == user.regions))),
    anyone(optional, when(parent.any(|p| p.author == user.id && !p.is_locked) || rank.any(|r| r != user.rank))),
    anyone(all_optional, when(parent.all(|p| p.rank.all(|r| r > rank)))),
    anyone(seated, when(user.seats.any(|s| s.org_id == org__id && s.level != Level::Banned))),
    anyone(all_seated, when(user.seats.all(|s| s.crew__rank == rank || s.ends_at > now()))),
    anyone(crewed, when(user.seats__crew.is(manager) || user.seats.any(|s| s.crew.is(odd) && s.crew__lead == author))),
    anyone(regional, when(user.regions.any(|r| r != title && org__tags == r))),
    anyone(listed, when(rank in [0, user.rank, parent__rank])),
    anyone(unlisted, when(!(links__title in ["A", title]) && !(user.rank in [2]))),
    anyone(recent, when(org__seats.any(|s| s.ends_at >= minutes_ago(15) && s.ends_at < now()))),
    anyone(called, when(settings::is_open() && !(rank >= settings::least_rank("x")) && is_locked)),
    anyone(vetoed),
    deny(vetoed, when(links.any(|l| l.author == user.id && l.is_locked) || !shares.all(|s| s.gives.is_some()))),
    // Two that imply each other on one object, and one of them is inherited.
    via(self, ping = pong, pong = ping),
    author(ping),
    anyone(pong, when(rank == 2)),
    via(parent, pong),
    deny(ping, when(is_locked)),
    // Two that lead to each other through relations.
    author(left),
    via(parent, left = right),
    via(links, right = left, when(rank != 0)),
    deny(right, when(is(keeper) && is_locked)),
    via(links, linked),
    via(parent, linked),
    role(owner, linked, when(author == user.id && rank == 1)),
    role(keeper, kept, when(is(owner) || links.any(|l| l.is(keeper) && !l.is_locked) || parent.is(keeper))),
    anyone(unkept),
    deny(unkept, when(parent.is(keeper) || org__seats__crew.is(even))),
    authenticated(below, when(links.all(|l| l.is(keeper)) && links.is_some())),
    via("org__seats__crew", relayed = delete),
    via(links, relayed = unkept, when(is_locked)),
)]
pub struct Folder {
    pub id: i64,
    pub author: Option<i64>,
    pub rank: Option<i64>,
    pub title: Option<String>,
    pub is_locked: Option<bool>,
    pub org: One<Org>,
    pub parent: One<Folder>,
    #[permission(through = "folder_links", from = "from_id", to = "to_id")]
    pub links: Many<Folder>,
    #[permission(reverse = "folder_id")]
    pub shares: Many<Share>,
}

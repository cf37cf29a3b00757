//! The models of `permission_tests::orgs` as flat rows. The test fails if their rules differ.

#![allow(clippy::duplicated_attributes)]

use permission_core::prelude::*;
use permission_tests::orgs::{Level, Seat, Share, User, minutes_ago, now, settings};

use crate::cells::flat;

#[derive(Clone, Permissioned)]
#[permission(app = "flat_orgs", table = "crews", permissions(evenly, oddly, outside, bridged))]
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
#[permission(relation(subcrews = Crew, through = "subcrews", from = "from_id", to = "to_id"))]
pub struct Crew {
    id: i64,
    lead: Option<i64>,
    rank: Option<i64>,
    is_open: Option<bool>,
    #[permission(references = Crew)]
    parent_id: Option<i64>,
    #[permission(through = "crew_members", from = "from_id", to = "to_id")]
    members: MaybeLoaded<Vec<i64>>,
}

flat!(Crew: id, lead, rank, is_open, parent_id, members);

#[derive(Clone, Permissioned)]
#[permission(app = "flat_orgs", table = "orgs")]
#[permission(
    role(admin, add, change, when(seats.any(|s| s.user_id == user.id && s.level == Level::Admin))),
    role(reader, view, when(is(admin) || seats.any(|s|
        s.is(holder) && s.level in [Level::Read, Level::Write] && !(s.ends_at <= now())
    ))),
    role(banned, when(seats.any(|s| (s.user_id == user.id || s.crew.is(member)) && s.level == Level::Banned))),
    via(self, delete = change),
    deny(change, when(is(banned))),
)]
#[permission(relation(seats = Seat, reverse = "org_id"))]
pub struct Org {
    id: i64,
    #[permission(through = "org_tags", from = "org_id", to = "tag")]
    tags: MaybeLoaded<Vec<String>>,
}

flat!(Org: id, tags);

#[derive(Clone, Permissioned)]
#[permission(app = "flat_orgs", table = "folders")]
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
#[permission(relation(links = Folder, through = "folder_links", from = "from_id", to = "to_id"))]
#[permission(relation(shares = Share, reverse = "folder_id"))]
pub struct Folder {
    id: i64,
    author: Option<i64>,
    rank: Option<i64>,
    title: Option<String>,
    is_locked: Option<bool>,
    #[permission(references = Org)]
    org_id: Option<i64>,
    #[permission(references = Folder)]
    parent_id: Option<i64>,
}

flat!(Folder: id, author, rank, title, is_locked, org_id, parent_id);

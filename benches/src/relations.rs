//! A role on a parent's membership rows, and the same rule with `via`.

use std::sync::Arc;

use permission_core::prelude::*;

use crate::timing::{contender, header, race, row};

#[derive(PermissionUser)]
struct User {
    id: i64,
    is_active: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Level {
    Member,
    Admin,
}

#[derive(Permissioned)]
#[permission(author(field = "user_id", change, when(level == Level::Admin)))]
struct Seat {
    user_id: i64,
    level: Level,
}

#[derive(Permissioned)]
#[permission(role(admin, when(seats.any(|s| s.user_id == user.id && s.level == Level::Admin))))]
#[permission(via(seats, change))]
struct Org {
    seats: Vec<Seat>,
}

#[derive(Permissioned)]
#[permission(authenticated(delete, when(org.is(admin))), via(org, change))]
struct Repo {
    org: Arc<Org>,
}

type Request<'a> = (&'a User, &'a Repo);

/// 200 organizations of 8 seats, two of them admins. Half of the requests are by a member.
pub fn run() {
    let mut rng = fastrand::Rng::with_seed(9);
    let users: Vec<_> = (0..1000).map(|id| User { id, is_active: rng.u8(..100) < 97 }).collect();
    let mut seat = |n| Seat {
        user_id: rng.i64(0..1000),
        level: if n % 4 == 1 { Level::Admin } else { Level::Member },
    };
    let orgs: Vec<_> =
        (0..200).map(|_| Arc::new(Org { seats: (0..8).map(&mut seat).collect() })).collect();
    let repos: Vec<_> = (0..10_000).map(|_| Repo { org: orgs[rng.usize(..200)].clone() }).collect();
    let request = |_| {
        let repo = &repos[rng.usize(..repos.len())];
        let id = if rng.bool() { repo.org.seats[rng.usize(..8)].user_id } else { rng.i64(0..1000) };
        (&users[id as usize], repo)
    };
    let mut requests: Vec<_> = (0..4096).map(request).collect();

    let by_hand = contender(|(user, repo): &Request<'_>| {
        user.is_active
            && repo
                .org
                .seats
                .iter()
                .any(|seat| seat.user_id == user.id && seat.level == Level::Admin)
    });
    let by_role = contender(|(user, repo): &Request<'_>| user.has_perm_on(Repo::DELETE, repo));
    let by_via = contender(|(user, repo): &Request<'_>| user.has_perm_on(Repo::CHANGE, repo));
    let [hand, role, via] = race(&mut requests, 1001, [by_hand, by_role, by_via]);
    header();
    row("a role on a parent's membership rows", "ns", role, hand, Some(1.2));
    row("the same with two `via`s", "ns", via, hand, Some(1.5));
}

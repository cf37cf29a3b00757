//! Roles, and one permission that implies another.

use std::any::Any;
use std::sync::OnceLock;

use permission_core::prelude::*;
use permission_core::{PermissionHandler, Reason, register_handler};

use crate::{ANONYMOUS, User, actions, granted, inactive, reason, superuser, user};

#[derive(Permissioned)]
#[permission(app = "roles", role(admin, any, when(admins == user.id)))]
#[permission(role(banned, when(banned == user.id)), role(stranger, when(!is(admin))))]
#[permission(deny(change, when(is_frozen)))]
struct Org {
    admins: Vec<i64>,
    banned: MaybeLoaded<Vec<i64>>,
    is_frozen: bool,
}

#[derive(Permissioned)]
#[permission(app = "roles", permissions(knock), anyone(view), deny(view, when(org.is(banned))))]
#[permission(anyone(change, when(org.is(admin))), anyone(knock, when(org.is(stranger))))]
struct Room {
    org: Org,
}

permission_logics! {
    Room => authenticated(delete, when(org.is(admin) && !org.is(banned)));
    Org => authenticated(view, when(is(banned)));
}

/// User 1 is its admin, and user 2 is banned.
fn org() -> Org {
    Org { admins: vec![1], banned: vec![2].into(), is_frozen: false }
}

#[test]
fn a_role_grants_the_actions_that_it_lists_and_blocks_may_ask_it() {
    assert_eq!(actions(user(1).perms_on(&org())), ["add", "change", "delete", "view"]);
    assert_eq!(actions(user(2).perms_on(&org())), ["view"]);
    assert!(user(3).perms_on(&org()).is_empty());
    assert_eq!(actions(user(1).perms_on(&Room { org: org() })), ["change", "delete", "view"]);
    assert_eq!(actions(user(2).perms_on(&Room { org: org() })), ["knock"]);
    assert_eq!(reason(user(1).require_perm(Org::ADD)), Reason::NoObject);
    assert!(user(1).could_have_perm(Org::ADD) && !ANONYMOUS.could_have_perm(Org::ADD));
}

#[test]
fn grants_and_superusers_confer_no_role_and_a_deny_takes_none_away() {
    let room = Room { org: org() };
    assert_eq!(actions(granted(3, Org::CHANGE).perms_on(&room)), ["view", "knock"]);
    assert_eq!(actions(granted(3, "roles.banned_org").perms_on(&room)), ["view", "knock"]);
    assert!(superuser().has_perm_on(Room::VIEW, &room));
    assert!(!User { id: 2, ..superuser() }.has_perm_on(Room::VIEW, &room));

    let frozen = Room { org: Org { is_frozen: true, ..org() } };
    assert!(!user(1).has_perm_on(Org::CHANGE, &frozen.org));
    assert!(user(1).has_perm_on(Room::CHANGE, &frozen));
}

#[test]
fn handlers_and_backends_confer_no_role() {
    #[derive(PermissionUser)]
    struct Member {
        id: i64,
    }

    #[derive(Permissioned)]
    #[permission(app = "roles", user = Member, role(owner, any, when(owner == user.id)))]
    struct Club {
        owner: i64,
    }

    #[derive(Permissioned)]
    #[permission(app = "roles", user = Member, deny(view, when(!club.is(owner))))]
    struct Safe {
        club: Club,
    }

    struct Yes;

    impl PermissionHandler<Club> for Yes {
        fn has_perm(&self, _: &Member, _: Perm<Club>, _: Option<&Club>) -> bool {
            true
        }
    }

    impl permission_core::PermissionBackend<Member> for Yes {
        fn has_perm(
            &self,
            _: &Member,
            _: permission_core::Permission,
            _: Option<&dyn Any>,
        ) -> bool {
            true
        }
    }

    register_handler(Yes).unwrap();
    permission_core::add_backend(Yes);
    let safe = Safe { club: Club { owner: 1 } };
    assert!(Member { id: 2 }.has_perm_on(Club::VIEW, &safe.club));
    assert!(!Member { id: 2 }.has_perm_on(Safe::VIEW, &safe));
    assert!(Member { id: 1 }.has_perm_on(Safe::VIEW, &safe));
}

#[test]
fn the_anonymous_or_inactive_user_has_no_role_not_even_a_negative_one() {
    for asker in [None, Some(inactive(user(1))), Some(inactive(user(2)))] {
        assert_eq!(actions(asker.perms_on(&Room { org: org() })), ["view"]);
    }
}

#[test]
fn a_role_that_cannot_be_decided_makes_a_deny_refuse() {
    let room = Room { org: Org { banned: MaybeLoaded::NotLoaded, ..org() } };
    let not_loaded = Reason::NotLoaded { path: "banned" };
    assert_eq!(reason(superuser().require_perm_on(Room::VIEW, &room)), not_loaded);
    assert_eq!(reason(user(1).require_perm_on(Room::DELETE, &room)), not_loaded);
}

#[test]
fn guards_ask_roles() {
    #[permission_required(Room::VIEW, "roles.change_room")]
    fn rename(user: &User, room: &Room) -> Result<usize, PermissionDenied> {
        Ok(room.org.admins.len())
    }

    let room = Room { org: org() };
    assert_eq!(rename(&user(1), &room), Ok(1));
    assert_eq!(
        reason(rename(&user(2), &room)),
        Reason::Denied { rule: "deny(view, when(org.is(banned)))" }
    );
    assert_eq!(reason(rename(&user(3), &room)), Reason::NotGranted);
}

#[derive(Permissioned)]
#[permission(app = "roles", role(member, view, when(lead == user.id || subteams.is(member))))]
#[permission(authenticated(add), deny(add, when(is(member))))]
struct Team {
    lead: i64,
    subteams: OnceLock<Vec<&'static Team>>,
}

fn team(lead: i64, subteams: Vec<&'static Team>) -> &'static Team {
    Box::leak(Box::new(Team { lead, subteams: subteams.into() }))
}

/// A team `depth` levels above one that user 1 leads, with `width` links at each level.
fn above(depth: usize, width: usize) -> &'static Team {
    (0..depth).fold(team(1, vec![]), |inner, _| team(0, vec![inner; width]))
}

#[test]
fn past_the_limits_a_role_grants_nothing_and_its_deny_refuses() {
    let check = || {
        assert!(user(1).has_perm_on(Team::VIEW, above(255, 1)));
        assert!(user(2).has_perm_on(Team::ADD, above(255, 1)));
        assert_eq!(reason(user(1).require_perm_on(Team::VIEW, above(256, 1))), Reason::TooDeep);
        assert_eq!(reason(user(1).require_perm_on(Team::ADD, above(256, 1))), Reason::TooDeep);
        assert_eq!(reason(user(2).require_perm_on(Team::ADD, above(40, 2))), Reason::TooDeep);
        assert!(!user(1).explain_on(Team::VIEW, above(100_000, 1)).allowed());
    };
    // Half of what Rust and tokio give a thread.
    std::thread::Builder::new().stack_size(1 << 20).spawn(check).unwrap().join().unwrap();
}

#[test]
fn a_cycle_adds_nobody() {
    let first: &Team = Box::leak(Box::new(Team { lead: 1, subteams: OnceLock::new() }));
    assert!(first.subteams.set(vec![team(2, vec![first])]).is_ok());
    assert_eq!(actions(user(2).perms_on(first)), ["view"]);
    assert_eq!(actions(user(3).perms_on(first)), ["add"]);
}

#[test]
fn a_cycle_through_a_negation_in_another_model_cannot_be_decided() {
    #[derive(Permissioned)]
    #[permission(app = "roles", role(even, view, when(!egg.is(odd))))]
    #[permission(authenticated(add), deny(add, when(is(even))))]
    struct Hen {
        egg: OnceLock<&'static Egg>,
    }

    #[derive(Permissioned)]
    #[permission(app = "roles", role(odd, when(hen.is(even))))]
    struct Egg {
        hen: &'static Hen,
    }

    let hen: &Hen = Box::leak(Box::new(Hen { egg: OnceLock::new() }));
    assert!(hen.egg.set(Box::leak(Box::new(Egg { hen }))).is_ok());
    assert_eq!(reason(user(1).require_perm_on(Hen::VIEW, hen)), Reason::Cycle);
    assert_eq!(reason(user(1).require_perm_on(Hen::ADD, hen)), Reason::Cycle);
}

#[test]
fn one_permission_implies_another_by_its_whole_decision() {
    #[derive(Permissioned)]
    #[permission(app = "roles", author(change), via(self, view = change, add = delete, delete = add))]
    #[permission(deny(change, when(is_locked)))]
    struct Note {
        author: i64,
        is_locked: bool,
    }

    let note = |is_locked| Note { author: 1, is_locked };
    assert_eq!(actions(user(1).perms_on(&note(false))), ["change", "view"]);
    assert!(user(1).perms_on(&note(true)).is_empty());
    assert_eq!(reason(user(1).require_perm_on(Note::ADD, &note(false))), Reason::NotGranted);
    assert!(granted(2, Note::ADD).has_perm(Note::DELETE));
    assert!(!granted(2, Note::CHANGE).has_perm(Note::VIEW));
}

#[test]
fn a_role_is_not_taken_for_the_last_of_64_permissions() {
    #[derive(Permissioned)]
    #[permission(
        app = "roles",
        permissions(
            p4, p5, p6, p7, p8, p9, p10, p11, p12, p13, p14, p15, p16, p17, p18, p19, p20, p21,
            p22, p23, p24, p25, p26, p27, p28, p29, p30, p31, p32, p33, p34, p35, p36, p37, p38,
            p39, p40, p41, p42, p43, p44, p45, p46, p47, p48, p49, p50, p51, p52, p53, p54, p55,
            p56, p57, p58, p59, p60, p61, p62, last
        )
    )]
    #[permission(role(first, when(lead == 0)), via(self, view = last))]
    #[permission(role(second, last, when(lead == user.id || parent.is(second))))]
    struct Hall {
        lead: i64,
        parent: Option<Box<Hall>>,
    }

    assert!(user(1).has_perm_on(Hall::VIEW, &Hall { lead: 1, parent: None }));
}

//! `any`, `all` and calls.

use std::cell::Cell;

use permission_core::Reason;
use permission_core::prelude::*;

use crate::{ANONYMOUS, User, actions, reason, user};

#[derive(Permissioned)]
#[permission(app = "closures")]
struct Seat {
    user_id: i64,
    is_admin: bool,
}

#[derive(Permissioned)]
#[permission(app = "closures", authenticated(delete, when(seats.any(|s| s.user_id == user.id && s.is_admin))))]
#[permission(anyone(view, when(seats.all(|s| s.is_admin))))]
// The inner variable hides the outer one, and both hide the field.
#[permission(anyone(add, when(seats.any(|seats| seats.user_id.is_some() && ids.any(|seats| seats == 7)))))]
struct Project {
    seats: MaybeLoaded<Vec<Seat>>,
    ids: Vec<i64>,
}

#[test]
fn one_and_the_same_element_must_pass() {
    let seats = vec![Seat { user_id: 1, is_admin: true }, Seat { user_id: 2, is_admin: false }];
    let project = Project { seats: seats.into(), ids: vec![7] };
    assert_eq!(actions(user(1).perms_on(&project)), ["add", "delete"]);
    assert_eq!(actions(user(2).perms_on(&project)), ["add"]);
}

#[test]
fn all_holds_where_there_is_none_but_not_where_nobody_looked() {
    let project = |seats| Project { seats, ids: vec![] };
    assert!(ANONYMOUS.has_perm_on(Project::VIEW, &project(vec![].into())));
    let refusal = user(1).require_perm_on(Project::VIEW, &project(MaybeLoaded::NotLoaded));
    assert_eq!(reason(refusal), Reason::NotLoaded { path: "seats" });
    assert!(!user(1).has_perm(Project::VIEW));
}

#[test]
fn a_call_runs_each_time_and_for_the_anonymous_user_too() {
    thread_local!(static NOW: Cell<i64> = const { Cell::new(0) });

    fn now() -> i64 {
        NOW.get()
    }

    #[derive(Permissioned)]
    #[permission(app = "closures", anyone(view), deny(view, when(ends_at <= now())))]
    #[permission(anyone(add, when(now() < Self::last_day(2))))]
    struct Link {
        ends_at: i64,
    }

    impl Link {
        fn last_day(weeks: i64) -> i64 {
            weeks * 7
        }
    }

    let link = Link { ends_at: 10 };
    assert!(ANONYMOUS.has_perm_on(Link::VIEW, &link) && ANONYMOUS.has_perm(Link::ADD));
    NOW.set(14);
    assert!(ANONYMOUS.perms_on(&link).is_empty());
}

#[test]
fn a_generic_function_takes_its_type_from_the_other_side() {
    #[derive(PermissionUser)]
    struct Reader {
        id: i64,
    }
    #[derive(Permissioned)]
    #[permission(user = Reader, anyone(view, when(stars < std::cmp::max(1, 2))))]
    struct Review {
        stars: i64,
    }
    assert_eq!(
        [1, 2].map(|stars| Reader { id: 1 }.has_perm_on(Review::VIEW, &Review { stars })),
        [true, false]
    );
}

//! Comparing users in memory.

use std::sync::Arc;

use permission_core::prelude::*;

/// Two copies of one user may differ.
#[derive(PartialEq, PermissionUser)]
struct User {
    id: String,
    visits: u8,
}

fn user(id: &str, visits: u8) -> User {
    User { id: id.into(), visits }
}

#[derive(Permissioned)]
#[permission(app = "by_id", anyone(view, when(members == user.id)), anyone(change, when(owner == user)))]
#[permission(anyone(delete, when(owner == "root" || members.any(|m| m == owner))))]
struct Team {
    owner: Option<Arc<User>>,
    members: Vec<User>,
    founder_id: String,
}

permission_logics! { Team => anyone(add, when(founder_id == user)); }

#[test]
fn a_user_equals_its_id_and_its_copies() {
    let team = |owner: &str, member: &str| Team {
        owner: Some(user(owner, 1).into()),
        members: vec![user(member, 2)],
        founder_id: owner.into(),
    };
    let actions =
        |team| Vec::from_iter(user("ann", 3).perms_on(&team).iter().map(|it| it.action()));
    assert_eq!(actions(team("ann", "bob")), ["add", "change"]);
    assert_eq!(actions(team("root", "ann")), ["delete", "view"]);
    assert_eq!(actions(team("bob", "bob")), ["delete"]);
    assert!(!None::<User>.has_perm_on(Team::CHANGE, &Team { owner: None, ..team("", "") }));
}

#[derive(Permissioned)]
#[permission(app = "by_id", anyone(view, when(user == user.id)))]
struct Seat {
    user: User,
}

permission_logics! { Seat => anyone(change, when(user == user.id)); }

#[test]
fn a_field_called_user_keeps_its_name() {
    for perm in [Seat::VIEW, Seat::CHANGE] {
        let may = |holder| user("ann", 0).has_perm_on(perm, &Seat { user: user(holder, 0) });
        assert_eq!(["ann", "bob"].map(may), [true, false]);
    }
}

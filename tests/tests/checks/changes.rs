//! `require_change` on structs in memory.

use std::sync::Arc;

use permission_core::prelude::*;
use permission_core::{AsModel, Reason};

use crate::{ANONYMOUS, User, granted, staff, superuser, user};

#[derive(Clone, Permissioned)]
#[permission(app = "changes", author(field = "lead", change), deny(view, when(is_closed)))]
struct Team {
    id: i64,
    lead: i64,
    is_closed: bool,
}

fn team(id: i64, lead: i64) -> Team {
    Team { id, lead, is_closed: false }
}

#[derive(Clone, Permissioned)]
#[permission(app = "changes", permissions(set_pay), within(team), via(team, change, add = change))]
#[permission(author(field = "user_id", change), author(field = "payer", set_pay))]
struct Employee {
    id: i64,
    team: Team,
    user_id: i64,
    name: &'static str,
    #[permission(write = set_pay)]
    pay: f64,
    #[permission(write = set_pay)]
    payer: i64,
}

/// User 1 is this employee, 2 leads the team, and 3 sets the pay.
fn employee() -> Employee {
    Employee { id: 10, team: team(1, 2), user_id: 1, name: "Ada", pay: 70.0, payer: 3 }
}

/// The action and the field of the refusal.
fn refused<M>(user: &User, old: &M, new: &M) -> Option<(String, Option<&'static str>)>
where
    M: Permissioned<User = User> + AsModel<Model = M>,
{
    let denied = user.require_change(old, new).err()?;
    let action = denied.permission().split_once('.')?.1.rsplit_once('_')?.0;
    Some((action.to_owned(), denied.field()))
}

fn needs(action: &str, field: &'static str) -> Option<(String, Option<&'static str>)> {
    Some((action.to_owned(), Some(field)))
}

#[test]
fn every_update_needs_change_on_the_old_value() {
    let (old, renamed) = (employee(), Employee { name: "Eve", ..employee() });
    assert_eq!(refused(&user(1), &old, &renamed), None);
    assert_eq!(refused(&user(3), &old, &old), Some(("change".into(), None)));
    let taken_over = Employee { user_id: 4, ..employee() };
    assert_eq!(refused(&user(4), &old, &taken_over), Some(("change".into(), None)));
    assert!(ANONYMOUS.require_change(&old, &renamed).unwrap_err().is_anonymous());
    assert!(user(1).require_change(&Arc::new(old), &Box::new(renamed)).is_ok());
}

#[test]
fn a_field_that_differs_needs_its_action_on_the_old_value() {
    let (old, raised) = (employee(), Employee { pay: 90.0, ..employee() });
    let denied = user(1).require_change(&old, &raised).unwrap_err();
    assert_eq!(
        denied.to_string(),
        "permission \"changes.set_pay_employee\" denied for the field `pay`: nothing grants it"
    );
    assert_eq!(refused(&granted(1, Employee::SET_PAY), &old, &raised), None);
    assert_eq!(refused(&granted(3, Employee::CHANGE), &old, &raised), None);
    assert_eq!(
        refused(&user(1), &old, &Employee { payer: 1, ..employee() }),
        needs("set_pay", "payer")
    );
    let not_a_number = Employee { pay: f64::NAN, ..employee() };
    assert_eq!(refused(&user(1), &old, &not_a_number), needs("set_pay", "pay"));
}

#[test]
fn another_key_is_refused_for_everyone() {
    let denied =
        superuser().require_change(&employee(), &Employee { id: 11, ..employee() }).unwrap_err();
    assert_eq!((denied.reason(), denied.field()), (Reason::KeyChanged, Some("id")));

    struct Opaque;
    #[derive(Permissioned)]
    struct Sealed {
        id: Opaque,
    }
    let denied =
        superuser().require_change(&Sealed { id: Opaque }, &Sealed { id: Opaque }).unwrap_err();
    assert_eq!(denied.reason(), Reason::KeyChanged);
}

#[test]
fn a_move_needs_add_on_the_new_value() {
    let to = |team| Employee { team, ..employee() };
    assert_eq!(refused(&user(2), &employee(), &to(team(2, 2))), None);
    assert_eq!(refused(&user(2), &employee(), &to(team(2, 5))), needs("add", "team"));
    assert_eq!(refused(&user(1), &employee(), &to(team(2, 2))), needs("add", "team"));
    let closed = Team { is_closed: true, ..team(2, 2) };
    assert_eq!(refused(&superuser(), &employee(), &to(closed)), needs("add", "team"));
}

#[derive(Clone, PartialEq, Permissioned)]
struct Shelf {
    label: u8,
}

#[derive(Permissioned)]
struct Room {
    label: u8,
}

#[derive(Permissioned)]
struct Place {
    #[permission(references = Shelf)]
    shelf_id: Option<u8>,
}

/// Everyone may change these, and only staff may add them.
macro_rules! movable {
    ($name:ident, within($($path:tt)*) $(, $option:meta)* { $($fields:tt)* }) => {
        #[derive(Permissioned)]
        #[permission(within($($path)*), authenticated(change), staff(add) $(, $option)*)]
        struct $name { $($fields)* }
    };
}

fn moved_by<M>(old: M, new: M) -> Option<&'static str>
where
    M: Permissioned<User = User> + AsModel<Model = M>,
{
    assert_eq!(refused(&staff(1), &old, &new), None);
    let (action, field) = refused(&user(1), &old, &new)?;
    assert_eq!(action, "add");
    field
}

#[test]
fn a_foreign_key_tells_a_move() {
    movable!(ByKey, within(shelf) { #[permission(references = Shelf)] shelf_id: Option<u8> });
    let on = |shelf_id| ByKey { shelf_id };
    assert_eq!(moved_by(on(Some(1)), on(Some(1))), None);
    for (old, new) in [(Some(1), Some(2)), (Some(1), None), (None, Some(1))] {
        assert_eq!(moved_by(on(old), on(new)), Some("shelf_id"));
    }

    movable!(ByColumn, within(shelf), relation(shelf = Shelf, fk = "s") { #[permission(column = "s")] number: u8 });
    assert_eq!(moved_by(ByColumn { number: 1 }, ByColumn { number: 1 }), None);
    assert_eq!(moved_by(ByColumn { number: 1 }, ByColumn { number: 2 }), Some("number"));

    movable!(Inside, within(place__shelf) { place: Place });
    let on = |shelf| Inside { place: Place { shelf_id: Some(shelf) } };
    assert_eq!(moved_by(on(1), on(1)), None);
    assert_eq!(moved_by(on(1), on(2)), Some("place"));
}

#[test]
fn a_key_beside_a_loaded_parent_counts_too() {
    movable!(Both, within(shelf) { shelf_id: u8, shelf: MaybeLoaded<Shelf> });
    let (loaded, bare) = (Shelf { label: 1 }.into(), MaybeLoaded::NotLoaded);
    let on = |shelf_id, shelf: &MaybeLoaded<Shelf>| Both { shelf_id, shelf: shelf.clone() };
    assert_eq!(moved_by(on(1, &loaded), on(1, &bare)), None);
    assert_eq!(moved_by(on(1, &loaded), on(2, &loaded)), Some("shelf_id"));

    movable!(Keyed, within(team) { team_id: u8, team: Team });
    let on = |id| Keyed { team_id: 1, team: team(id, 1) };
    assert_eq!(moved_by(on(1), on(2)), Some("team"));
}

#[test]
fn a_move_is_not_judged_by_a_parent_that_the_new_key_does_not_lead_to() {
    #[derive(Clone, Permissioned)]
    #[permission(app = "stale", author(field = "owner", change), deny(view, when(is_closed)))]
    struct Project {
        id: i64,
        owner: i64,
        is_closed: bool,
    }

    #[derive(Clone, Permissioned)]
    #[permission(app = "stale", within(project), authenticated(change), via(project, add = change))]
    #[permission(authenticated(add, when(project.is_none())))]
    struct Task {
        project_id: Option<i64>,
        project: Option<Project>,
    }

    let task = |project_id, loaded: Option<i64>| Task {
        project_id,
        project: loaded.map(|id| Project { id, owner: 1, is_closed: false }),
    };
    let old = task(Some(1), Some(1));
    for new in [task(Some(2), Some(2)), task(None, None)] {
        assert_eq!(user(1).require_change(&old, &new), Ok(()));
    }
    for new in
        [task(Some(2), Some(1)), task(Some(2), Some(3)), task(Some(2), None), task(None, Some(1))]
    {
        let denied = user(1).require_change(&old, &new).unwrap_err();
        assert_eq!((denied.reason(), denied.field()), (Reason::StaleParent, Some("project_id")));
    }
}

#[test]
fn a_parent_that_cannot_be_told_to_be_the_same_is_a_move() {
    movable!(OnShelf, within(shelf) { shelf: MaybeLoaded<Option<Shelf>> });
    let on = |label: Option<u8>| OnShelf { shelf: label.map(|label| Shelf { label }).into() };
    assert_eq!(moved_by(on(Some(1)), on(Some(1))), None);
    assert_eq!(moved_by(on(None), on(None)), None);
    assert_eq!(moved_by(on(Some(1)), on(Some(2))), Some("shelf"));
    assert_eq!(moved_by(on(Some(1)), OnShelf { shelf: MaybeLoaded::NotLoaded }), Some("shelf"));

    movable!(InRoom, within(room) { room: Arc<Room> });
    let room = Arc::new(Room { label: 1 });
    assert_eq!(moved_by(InRoom { room: room.clone() }, InRoom { room: room.clone() }), None);
    assert_eq!(moved_by(InRoom { room }, InRoom { room: Room { label: 1 }.into() }), Some("room"));
}

#[test]
fn each_within_and_each_step_of_its_path_counts() {
    #[derive(Permissioned)]
    struct Desk {
        id: u8,
        team: Team,
    }
    movable!(Lamp, within(desk__team), within(shelf) { desk: Desk, shelf: Shelf });
    let lamp = |id, team_id, label| Lamp {
        desk: Desk { id, team: team(team_id, 1) },
        shelf: Shelf { label },
    };
    assert_eq!(moved_by(lamp(1, 1, 1), lamp(1, 1, 1)), None);
    assert_eq!(moved_by(lamp(1, 1, 1), lamp(2, 1, 1)), Some("desk"));
    assert_eq!(moved_by(lamp(1, 1, 1), lamp(1, 2, 1)), Some("desk"));
    assert_eq!(moved_by(lamp(1, 1, 1), lamp(1, 1, 2)), Some("shelf"));
}

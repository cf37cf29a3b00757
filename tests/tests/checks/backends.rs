//! Backends are asked last. They have a user type of their own here, since they apply to all its models.

use std::any::Any;

use permission_core::prelude::*;
use permission_core::{Permission, PermissionBackend, Step, add_backend, backends, remove_backend};

use crate::actions;

#[derive(PermissionUser)]
struct User {
    id: i64,
    is_active: bool,
}

#[derive(Permissioned)]
#[permission(app = "backends", author(change), deny(delete, when(is_locked)))]
struct Ticket {
    author: i64,
    is_locked: bool,
}

/// Gives user 7 everything but `add`, on objects.
struct Directory;

impl PermissionBackend<User> for Directory {
    fn has_perm(&self, user: &User, perm: Permission, obj: Option<&dyn Any>) -> bool {
        user.id == 7 && perm.action() != "add" && obj.is_some_and(|obj| obj.is::<Ticket>())
    }
}

#[test]
fn a_backend_grants_after_the_rules_and_lifts_no_deny() {
    let (seven, ticket) = (User { id: 7, is_active: true }, Ticket { author: 7, is_locked: true });
    assert_eq!(backends::<User>(), ["grants", "logic"]);

    let id = add_backend(Directory);
    assert_eq!(backends::<User>(), ["grants", "logic", "checks::backends::Directory"]);
    assert_eq!(backends::<crate::User>(), ["grants", "logic"]);
    assert_eq!(actions(seven.perms_on(&ticket)), ["change", "view"]);
    assert!(User { id: 7, is_active: false }.perms_on(&ticket).is_empty());
    assert!(!seven.has_perm(Ticket::VIEW) && seven.could_have_perm(Ticket::VIEW));
    assert_eq!(seven.explain_on(Ticket::CHANGE, &ticket).step(), Step::Rule);
    let explanation = seven.explain_on(Ticket::VIEW, &ticket);
    assert_eq!(explanation.step(), Step::Backend);
    assert_eq!(explanation.rules()[0].rule, "backend(checks::backends::Directory)");

    assert!(remove_backend(id) && !remove_backend(id));
    assert_eq!(actions(seven.perms_on(&ticket)), ["change"]);
    assert_eq!(backends::<User>().len(), 2);
}

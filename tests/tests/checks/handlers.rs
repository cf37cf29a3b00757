//! Handlers take the place of the granting rules, and of nothing else.

use permission_core::prelude::*;
use permission_core::{
    HandlerError, LogicalPermissionHandler, PermSet, PermissionHandler, handlers, register_handler,
    unregister_handler,
};

use crate::{ANONYMOUS, User, actions, granted, inactive, superuser, user};

#[derive(Permissioned)]
#[permission(app = "handlers", author(any), anyone(view), deny(delete, when(is_locked)))]
struct Report {
    author: i64,
    is_locked: bool,
}

struct EvenUsers;

impl PermissionHandler<Report> for EvenUsers {
    fn has_perm(&self, user: &User, _: Perm<Report>, _: Option<&Report>) -> bool {
        user.id % 2 == 0
    }

    fn excludes(&self) -> PermSet<Report> {
        [Report::ADD].into()
    }
}

#[test]
fn a_model_has_one_handler() {
    let report = Report { author: 1, is_locked: true };
    let listed =
        || handlers().into_iter().find(|it| (it.app, it.model) == ("handlers", "report")).unwrap();
    assert_eq!(
        (listed().handler, listed().is_default, listed().perms.len()),
        ("LogicalPermissionHandler", true, 4)
    );
    assert_eq!(
        unregister_handler::<Report>(),
        Err(HandlerError::NotRegistered { model: "Report" })
    );

    register_handler(EvenUsers).unwrap();
    assert_eq!(
        register_handler(LogicalPermissionHandler::<Report>::new()).unwrap_err().to_string(),
        "`Report` has the handler `checks::handlers::EvenUsers` already; unregister that first",
    );
    assert_eq!((listed().is_default, listed().perms.len()), (false, 3));
    assert_eq!(actions(user(2).perms_on(&report)), ["change", "view"], "no handler lifts the deny");
    assert!(user(1).perms_on(&report).is_empty() && ANONYMOUS.perms_on(&report).is_empty());
    assert!(inactive(user(2)).perms_on(&report).is_empty());
    assert!(user(1).could_have_perm(Report::VIEW) && !user(2).could_have_perm(Report::ADD));
    assert!(granted(1, Report::ADD).has_perm(Report::ADD) && superuser().has_perm(Report::ADD));
    let rules =
        |perm| user(2).explain(perm).rules().iter().map(|it| it.rule.clone()).collect::<Vec<_>>();
    assert_eq!(rules(Report::VIEW), ["handler(checks::handlers::EvenUsers)"]);
    assert_eq!(rules(Report::ADD), [""; 0]);

    unregister_handler::<Report>().unwrap();
    assert_eq!(actions(user(1).perms_on(&report)), ["add", "change", "view"]);
}

#[test]
fn the_logical_handler_narrows_the_rules() {
    #[derive(Permissioned)]
    #[permission(app = "handlers", anyone(any))]
    struct Open {}

    let handler =
        LogicalPermissionHandler::new().including([Open::ADD, Open::VIEW]).excluding([Open::ADD]);
    assert!(
        handler.has_perm(&user(1), Open::VIEW, None)
            && !handler.has_perm(&user(1), Open::ADD, None)
    );
    assert!(
        handler.could_have_perm(&user(1), Open::VIEW)
            && !handler.could_have_perm(&user(1), Open::ADD)
    );
    register_handler(handler).unwrap();
    assert_eq!(actions(ANONYMOUS.perms_on(&Open {})), ["view"]);
    assert_eq!(ANONYMOUS.explain(Open::VIEW).rules()[0].rule, "anyone(any)");
}

#[test]
fn a_custom_handler_can_ask_the_rules() {
    #[derive(Permissioned)]
    #[permission(app = "handlers", author)]
    struct Memo {
        author: i64,
    }

    struct StaffAuthors;

    impl PermissionHandler<Memo> for StaffAuthors {
        fn has_perm(&self, user: &User, perm: Perm<Memo>, obj: Option<&Memo>) -> bool {
            user.is_staff && LogicalPermissionHandler::new().has_perm(user, perm, obj)
        }
    }

    register_handler(StaffAuthors).unwrap();
    let memo = Memo { author: 1 };
    assert_eq!(actions(crate::staff(1).perms_on(&memo)), ["change", "delete"]);
    assert!(user(1).perms_on(&memo).is_empty() && crate::staff(2).perms_on(&memo).is_empty());
}

#[test]
fn a_handler_that_arrives_during_a_check_binds_the_added_logics() {
    #[derive(Permissioned)]
    #[permission(app = "handlers", logic(|_, _, _| {
        register_handler(LogicalPermissionHandler::<Raced>::new().including([])).is_err()
    }))]
    struct Raced {}

    add_permission_logic::<Raced>(|_: &User, _, _: Option<&Raced>| true);
    assert!(!user(1).has_perm_on(Raced::VIEW, &Raced {}));
}

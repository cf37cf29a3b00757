//! `within` on structs in memory.

use std::sync::{Arc, OnceLock};

use permission_core::prelude::*;
use permission_core::{Held, Reason, manifest};

#[derive(PermissionUser)]
struct User {
    id: i64,
    is_superuser: bool,
    is_staff: bool,
}

const USER: User = User { id: 7, is_superuser: false, is_staff: false };
const STAFF: User = User { is_staff: true, ..USER };
const SUPERUSER: User = User { is_superuser: true, ..USER };

#[derive(Permissioned)]
#[permission(app = "within", role(banned, when(bans == user.id)), deny(change))]
#[permission(deny(view, when(!user.is_staff && is(banned))))]
struct Org {
    bans: Vec<i64>,
}

#[derive(Permissioned)]
#[permission(app = "within", within(org))]
struct Project {
    org: MaybeLoaded<Option<Org>>,
}

#[derive(Permissioned)]
#[permission(app = "within", within(project), author, authenticated(add))]
struct Task {
    project: MaybeLoaded<Project>,
    author: i64,
}

fn task(org: MaybeLoaded<Option<Org>>) -> Task {
    Task { project: Project { org }.into(), author: 7 }
}

fn banning(id: i64) -> Task {
    task(Some(Org { bans: vec![id] }).into())
}

#[test]
fn it_passes_down_the_denies_of_view_and_needs_no_grant_above() {
    assert!(USER.has_perm_on(Task::CHANGE, &banning(8)));
    assert!(!USER.has_perm_on(Task::VIEW, &banning(8)));
    assert!(USER.has_perm_on(Task::CHANGE, &task(None.into())));
    for user in [USER, SUPERUSER] {
        assert!(user.perms_on(&banning(7)).is_empty());
    }
    assert_eq!(
        USER.require_perm_on(Task::CHANGE, &banning(7)).unwrap_err().to_string(),
        r#"permission "within.change_task" denied: `within(project)` leads to a `deny` that holds"#
    );
}

#[test]
fn a_parent_that_is_not_loaded_refuses_only_where_a_deny_could_hold() {
    let bare = Task { project: MaybeLoaded::NotLoaded, author: 7 };
    for (task, path) in [(bare, "project"), (task(MaybeLoaded::NotLoaded), "org")] {
        let refusal = USER.require_perm_on(Task::CHANGE, &task).unwrap_err();
        assert_eq!(refusal.reason(), Reason::NotLoaded { path });
        assert!(STAFF.has_perm_on(Task::CHANGE, &task));
    }
}

#[test]
fn so_does_a_question_with_no_object() {
    assert_eq!(USER.require_perm(Task::ADD).unwrap_err().reason(), Reason::NoObject);
    assert!(USER.could_have_perm(Task::ADD));
    assert!(STAFF.has_perm(Task::ADD));
}

#[test]
fn the_explanation_and_the_manifest_name_it() {
    let why = USER.explain_on(Task::CHANGE, &banning(7));
    let [org] = &why.rules()[0].asked[..] else { panic!("{why}") };
    assert_eq!((&*org.object, org.question, org.held), ("project.org", "deny", Held::Yes));
    let [deny] = &org.rules[..] else { panic!("{why}") };
    assert_eq!(deny.rule, "deny(view, when(!user.is_staff && is(banned)))");
    assert_eq!(deny.asked[0].question, "banned");

    let models = manifest().models;
    let task = models.iter().find(|it| (&*it.app, &*it.name) == ("within", "task")).unwrap();
    assert!(task.permissions.iter().all(|it| it.denied_by == ["within(project)"]));
}

#[derive(Permissioned)]
#[permission(app = "within", within(parent), anyone(any), deny(view, when(is_deleted)))]
struct Folder {
    parent: OnceLock<Option<Arc<Folder>>>,
    is_deleted: bool,
}

fn below(depth: usize, is_deleted: bool) -> Arc<Folder> {
    let top = Arc::new(Folder { parent: None.into(), is_deleted });
    (0..depth).fold(top, |up, _| Arc::new(Folder { parent: Some(up).into(), is_deleted: false }))
}

#[test]
fn a_model_may_be_within_its_own_kind() {
    assert!(USER.has_perm_on(Folder::CHANGE, &below(0, true)));
    assert!(USER.has_perm_on(Folder::CHANGE, &below(256, false)));
    assert!(!USER.has_perm_on(Folder::CHANGE, &below(256, true)));
    let too_deep = USER.require_perm_on(Folder::CHANGE, &below(257, false));
    assert_eq!(too_deep.unwrap_err().reason(), Reason::TooDeep);

    let why = USER.explain_on(Folder::CHANGE, &below(200, true));
    let top = &why.rules()[0].asked[0];
    assert_eq!((top.held, top.object.split('.').count()), (Held::Yes, 200));
}

#[test]
fn a_cycle_in_the_data_adds_nothing() {
    for is_deleted in [false, true] {
        let first = Arc::new(Folder { parent: OnceLock::new(), is_deleted: false });
        let second = Arc::new(Folder { parent: Some(first.clone()).into(), is_deleted });
        first.parent.get_or_init(|| Some(second));
        assert_eq!(USER.explain_on(Folder::CHANGE, &first).allowed(), !is_deleted);
        assert_eq!(USER.has_perm_on(Folder::CHANGE, &first), !is_deleted);
    }
}

mod other_actions {
    use permission_core::Reason;
    use permission_core::audit::Held;
    use permission_core::prelude::*;

    use crate::{User, actions, superuser, user};

    #[derive(Permissioned)]
    #[permission(deny(view, when(is_closed)), deny(add, change, when(is_read_only)))]
    struct Tenant {
        is_closed: bool,
        is_read_only: bool,
    }

    #[derive(Permissioned)]
    #[permission(authenticated(any), within(tenant, also(add, change, delete = change)))]
    struct Shelf {
        tenant: MaybeLoaded<Tenant>,
    }

    #[derive(Permissioned)]
    #[permission(authenticated(any), within(shelf, also(change = delete), except(delete)))]
    struct Binder {
        shelf: Shelf,
    }

    fn shelf(is_closed: bool, is_read_only: bool) -> Shelf {
        Shelf { tenant: Tenant { is_closed, is_read_only }.into() }
    }

    #[test]
    fn also_inherits_the_denies_of_the_named_action() {
        assert_eq!(
            actions(user(1).perms_on(&shelf(false, false))),
            ["add", "change", "delete", "view"]
        );
        assert_eq!(actions(superuser().perms_on(&shelf(false, true))), ["view"]);
        assert!(user(1).perms_on(&shelf(true, false)).is_empty());

        let binder = Binder { shelf: shelf(false, true) };
        assert_eq!(actions(user(1).perms_on(&binder)), ["add", "delete", "view"]);
        let why = user(1).explain_on(Binder::CHANGE, &binder);
        let holding = &why.rules()[0].asked[0];
        assert_eq!((&*holding.object, holding.held), ("shelf.tenant", Held::Yes));
        assert_eq!(holding.rules[0].rule, "deny(add, change, when(is_read_only))");
    }

    #[test]
    fn except_leaves_an_action_to_the_other_rules() {
        assert_eq!(actions(user(1).perms_on(&Binder { shelf: shelf(true, true) })), ["delete"]);
        assert!(user(1).has_perm(Binder::DELETE) && !user(1).has_perm(Binder::CHANGE));
    }

    #[test]
    fn a_parent_that_is_not_loaded_refuses_only_what_it_could_deny() {
        #[derive(Permissioned)]
        #[permission(deny(change, when(is_frozen)))]
        struct Vault {
            is_frozen: bool,
        }

        #[derive(Permissioned)]
        #[permission(authenticated(any), within(vault, also(change)))]
        struct Coin {
            vault: MaybeLoaded<Vault>,
        }

        let coin = Coin { vault: MaybeLoaded::NotLoaded };
        assert_eq!(actions(user(1).perms_on(&coin)), ["add", "delete", "view"]);
        let denied = user(1).require_perm_on(Coin::CHANGE, &coin).unwrap_err();
        assert_eq!(denied.reason(), Reason::NotLoaded { path: "vault" });
    }
}

//! Delegation: whole decisions, depth and cycles.

use std::sync::{Arc, OnceLock};

use permission_core::prelude::*;
use permission_core::{LogicalPermissionHandler, Reason, register_handler};

use crate::{ANONYMOUS, User, actions, granted, reason, superuser, user};

#[derive(Permissioned)]
#[permission(app = "via", author, anyone(view, when(is_public)), deny(change, when(is_frozen)))]
struct Project {
    author: i64,
    is_public: bool,
    is_frozen: bool,
}

#[derive(Permissioned)]
#[permission(app = "via", via(project, view, change, add = change))]
struct Task {
    project: Option<Project>,
}

#[test]
fn via_asks_the_whole_decision_of_the_related_object() {
    let task =
        |is_public, is_frozen| Task { project: Some(Project { author: 1, is_public, is_frozen }) };
    assert_eq!(actions(user(1).perms_on(&task(false, false))), ["add", "change"]);
    assert_eq!(
        actions(granted(2, Project::CHANGE).perms_on(&task(false, false))),
        ["add", "change"]
    );
    assert_eq!(actions(ANONYMOUS.perms_on(&task(true, false))), ["view"]);
    assert!(user(1).perms_on(&task(false, true)).is_empty());
    assert!(granted(2, Project::VIEW).perms_on(&Task { project: None }).is_empty());
    assert!(!granted(2, Project::VIEW).has_perm(Task::VIEW));
    assert!(ANONYMOUS.could_have_perm(Task::VIEW) && !ANONYMOUS.could_have_perm(Task::CHANGE));
}

#[derive(Permissioned)]
#[permission(app = "via", author(field = "owner", change), via(parents, any))]
struct Folder {
    owner: i64,
    parents: OnceLock<Vec<&'static Folder>>,
}

fn folder(owner: i64, parents: Vec<&'static Folder>) -> &'static Folder {
    Box::leak(Box::new(Folder { owner, parents: parents.into() }))
}

/// A folder `depth` levels below one that user 1 owns, with `width` links at each level.
fn below(depth: usize, width: usize) -> &'static Folder {
    (0..depth).fold(folder(1, vec![]), |parent, _| folder(0, vec![parent; width]))
}

#[test]
fn a_model_may_delegate_to_itself_256_deep() {
    let check = || {
        assert!(user(1).has_perm_on(Folder::CHANGE, below(256, 1)));
        assert_eq!(
            reason(user(2).require_perm_on(Folder::CHANGE, below(256, 1))),
            Reason::NotGranted
        );
        assert_eq!(reason(user(1).require_perm_on(Folder::CHANGE, below(257, 1))), Reason::TooDeep);
        assert!(!user(1).explain_on(Folder::CHANGE, below(100_000, 1)).allowed());
    };
    // Half of what Rust and tokio give a thread.
    std::thread::Builder::new().stack_size(1 << 20).spawn(check).unwrap().join().unwrap();
    assert!(user(1).could_have_perm(Folder::CHANGE) && !user(1).could_have_perm(Folder::VIEW));
}

#[test]
fn the_depth_holds_for_a_model_that_was_changed_at_run_time() {
    #[derive(Permissioned)]
    #[permission(app = "via", author(field = "owner", view), via(parent, view))]
    struct Shelf {
        owner: i64,
        parent: Option<&'static Shelf>,
    }

    register_handler(LogicalPermissionHandler::new().excluding([Shelf::ADD])).unwrap();
    let top = Shelf { owner: 1, parent: None };
    let deep =
        (0..256).fold(top, |parent, _| Shelf { owner: 0, parent: Some(Box::leak(parent.into())) });
    let check = move || {
        assert!(user(1).has_perm_on(Shelf::VIEW, &deep));
        let deeper = Shelf { owner: 0, parent: Some(Box::leak(deep.into())) };
        assert_eq!(reason(user(1).require_perm_on(Shelf::VIEW, &deeper)), Reason::TooDeep);
    };
    std::thread::Builder::new().stack_size(1 << 20).spawn(check).unwrap().join().unwrap();
}

#[test]
fn shared_parents_cannot_make_a_check_exponential() {
    assert_eq!(reason(user(2).require_perm_on(Folder::CHANGE, below(40, 2))), Reason::TooDeep);
    assert!(user(1).has_perm_on(Folder::CHANGE, below(40, 2)));
    assert_eq!(reason(user(2).require_perm_on(Folder::CHANGE, below(15, 2))), Reason::NotGranted);
}

#[test]
fn a_cycle_is_a_no_unless_something_in_it_grants() {
    let first: &Folder = Box::leak(Box::new(Folder { owner: 1, parents: OnceLock::new() }));
    let second = folder(2, vec![first]);
    assert!(first.parents.set(vec![second]).is_ok());
    assert_eq!(reason(user(3).require_perm_on(Folder::CHANGE, first)), Reason::Cycle);
    assert_eq!(reason(ANONYMOUS.require_perm_on(Folder::CHANGE, first)), Reason::Cycle);
    assert!(user(2).has_perm_on(Folder::CHANGE, first));
    assert!(superuser().has_perm_on(Folder::CHANGE, first));
}

#[test]
fn a_panic_on_the_way_leaves_no_trail() {
    #[derive(Permissioned)]
    #[permission(app = "via", via(parent, view))]
    #[permission(logic(|user, _, it| it.is_some_and(|it| it.parent.is_none() && 1 / user.id == 1)))]
    struct Node {
        parent: Option<Arc<Node>>,
    }

    let node = Node { parent: Some(Arc::new(Node { parent: None })) };
    for _ in 0..2 {
        assert!(std::panic::catch_unwind(|| user(0).has_perm_on(Node::VIEW, &node)).is_err());
        assert!(user(1).has_perm_on(Node::VIEW, &node));
    }
}

#[test]
fn a_cycle_through_a_custom_logic_ends() {
    #[derive(Permissioned)]
    #[permission(app = "via", via(binder, view))]
    struct Sheet {
        binder: &'static Binder,
    }

    #[derive(Permissioned)]
    #[permission(app = "via")]
    #[permission(logic(|user, _, it| it.is_some_and(|it| user.has_perm_on(Sheet::VIEW, it.cover.wait()))))]
    struct Binder {
        cover: OnceLock<Sheet>,
    }

    let binder: &Binder = Box::leak(Box::new(Binder { cover: OnceLock::new() }));
    assert!(!user(1).has_perm_on(Sheet::VIEW, binder.cover.get_or_init(|| Sheet { binder })));
}

#[test]
fn levels_that_take_much_stack_end_before_the_stack_does() {
    /// Reading it takes 32 KiB, as the frames of some build might.
    struct Heavy(Option<&'static Crate>);

    impl permission_core::Container for Heavy {
        type Item = Crate;

        const MANY: bool = false;

        fn items(&self) -> impl Iterator<Item = &Crate> {
            let ballast = std::hint::black_box([0_u8; 32 << 10]);
            self.0.into_iter().inspect(move |_| _ = std::hint::black_box(&ballast))
        }
    }

    #[derive(Permissioned)]
    #[permission(app = "via", author(field = "owner", view), via(parent, view))]
    struct Crate {
        owner: i64,
        parent: Heavy,
    }

    let below = |levels| {
        let inside =
            |parent, _| Crate { owner: 0, parent: Heavy(Some(Box::leak(Box::new(parent)))) };
        (0..levels).fold(Crate { owner: 1, parent: Heavy(None) }, inside)
    };
    let check = move || {
        assert!(user(1).has_perm_on(Crate::VIEW, &below(2)));
        assert_eq!(reason(user(1).require_perm_on(Crate::VIEW, &below(250))), Reason::TooDeep);
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(check).unwrap().join().unwrap();
}

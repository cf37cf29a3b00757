//! Custom logics, blocks, and changes at run time.

use std::sync::atomic::{AtomicUsize, Ordering};

use permission_core::prelude::*;
use permission_core::{BuiltinLogic, LogicKind, PermError, PermSet, Reason, logic_fn, user_path};

use crate::{ANONYMOUS, User, actions, inactive, member, reason, staff, superuser, user};

/// Grants everything to one user.
struct Only(i64);

impl<M: Permissioned<User = User>> PermissionLogic<M> for Only {
    fn has_perm(&self, user: &User, _: Perm<M>, _: Option<&M>) -> bool {
        user.id == self.0
    }
}

#[test]
fn a_declared_logic_is_made_once_and_never_asked_about_the_anonymous() {
    static MADE: AtomicUsize = AtomicUsize::new(0);

    #[derive(Permissioned)]
    #[permission(app = "logics", logic(Only(MADE.fetch_add(1, Ordering::Relaxed) as i64 + 7)))]
    #[permission(logic(|user, perm, it| perm == Self::VIEW && it.is_some_and(|it| it.reader == user.id)))]
    struct Declared {
        reader: i64,
    }

    let it = Declared { reader: 1 };
    assert_eq!(user(7).perms_on(&it).len(), 4);
    assert_eq!(actions(user(1).perms_on(&it)), ["view"]);
    assert!(user(7).has_perm(Declared::VIEW) && !user(1).has_perm(Declared::VIEW));
    assert!(user(1).could_have_perm(Declared::VIEW) && !ANONYMOUS.could_have_perm(Declared::VIEW));
    assert!(inactive(user(7)).perms_on(&it).is_empty());
    assert_eq!(MADE.load(Ordering::Relaxed), 1);
}

#[test]
fn a_logic_is_asked_only_about_its_perms() {
    #[derive(Permissioned)]
    #[permission(app = "logics", logic(Viewers))]
    struct Narrow {}

    struct Viewers;

    impl PermissionLogic<Narrow> for Viewers {
        fn has_perm(&self, _: &User, _: Perm<Narrow>, _: Option<&Narrow>) -> bool {
            true
        }

        fn perms(&self) -> PermSet<Narrow> {
            [Narrow::VIEW].into()
        }
    }

    assert_eq!(actions(user(1).perms_on(&Narrow {})), ["view"]);
    assert!(!user(1).could_have_perm(Narrow::ADD));
    assert_eq!(user(1).explain(Narrow::ADD).rules(), []);
    assert_eq!(user(1).explain(Narrow::VIEW).rules()[0].rule, "logic(Viewers)");
}

#[derive(Permissioned)]
#[permission(app = "logics", permissions(publish))]
struct Story {
    author_id: i64,
    collaborators: Vec<i64>,
    is_public: bool,
    parent: Option<Box<Story>>,
}

mod perms {
    use super::*;

    permission_logics! {
        Story => author(publish), collaborators(delete), anyone(view, when(is_public));
        super::Story => staff(any), logic(Only(9)), via(parent, add = publish);
    }
}

#[test]
fn a_block_takes_the_derives_rules() {
    let story =
        |is_public, parent| Story { author_id: 1, collaborators: vec![2], is_public, parent };
    assert_eq!(actions(user(1).perms_on(&story(false, None))), ["publish"]);
    assert_eq!(
        actions(user(1).perms_on(&story(false, Some(story(false, None).into())))),
        ["add", "publish"]
    );
    assert_eq!(actions(user(2).perms_on(&story(false, None))), ["delete"]);
    assert_eq!(actions(ANONYMOUS.perms_on(&story(true, None))), ["view"]);
    assert!(staff(3).has_perm("logics.publish_story") && user(9).has_perm(Story::ADD));
}

#[test]
fn logics_are_removed_by_id_or_by_kind() {
    #[derive(Permissioned)]
    #[permission(app = "logics", author, staff(add), staff(view), logic(Only(5)))]
    #[permission(deny(delete, when(is_locked)))]
    struct Changing {
        author: i64,
        is_locked: bool,
    }

    let it = Changing { author: 1, is_locked: true };
    let may = |user: User| actions(user.perms_on(&it));
    assert_eq!(PermissionLogic::<Changing>::describe(&Only(6)), "logic(checks::logics::Only)");
    let six = add_permission_logic::<Changing>(Only(6));
    add_permission_logic::<Changing>(Only(7));
    add_permission_logic::<Changing>(logic_fn(|user: &User, _, _| user.id == 8));
    add_permission_logic::<Changing>(BuiltinLogic::staff());
    assert_eq!(may(user(6)), ["add", "change", "view"], "no logic lifts the deny");

    assert!(remove_permission_logic::<Changing>(six) && !remove_permission_logic::<Changing>(six));
    assert!(may(user(6)).is_empty() && !may(user(7)).is_empty());

    assert!(remove_permission_logic::<Changing>(LogicKind::of::<Only>()));
    assert!(may(user(5)).is_empty() && may(user(7)).is_empty() && !may(user(8)).is_empty());
    assert!(remove_permission_logic::<Changing>(LogicKind::Custom));
    assert!(may(user(8)).is_empty());

    assert_eq!(may(staff(2)), ["add", "change", "view"]);
    assert!(remove_permission_logic::<Changing>(LogicKind::Staff));
    assert!(!remove_permission_logic::<Changing>(LogicKind::Staff));
    assert!(!remove_permission_logic::<Changing>(LogicKind::Via));
    assert!(may(staff(2)).is_empty());
    assert_eq!(may(user(1)), ["change"]);
    assert_eq!(staff(2).explain(Changing::ADD).rules(), []);

    assert!(remove_permission_logic::<Changing>(LogicKind::Author));
    assert!(may(user(1)).is_empty());
    assert!(!superuser().has_perm_on(Changing::DELETE, &it));
}

#[test]
fn an_added_logic_is_not_asked_once_a_declared_rule_grants() {
    #[derive(Permissioned)]
    #[permission(app = "logics", anyone(view))]
    struct Settled {}

    add_permission_logic::<Settled>(|_: &User, _, _: Option<&Settled>| -> bool { panic!("asked") });
    assert!(user(1).has_perm_on(Settled::VIEW, &Settled {}));
}

#[test]
fn the_builtin_logics_are_values_too() {
    #[derive(Permissioned)]
    #[permission(app = "logics", permissions(sign))]
    struct Paper {
        owner: Option<User>,
        readers: MaybeLoaded<Vec<i64>>,
    }

    let group = String::from("auditors");
    let logics = [
        BuiltinLogic::author(user_path!(Paper, "owner")),
        BuiltinLogic::collaborators(user_path!(Paper, "readers")),
        BuiltinLogic::group_in([group, "b".into()]).with_actions(["view", "sign"]).unwrap(),
        BuiltinLogic::group_in(["editors"]),
        BuiltinLogic::group_in(["admins"]).with_actions(["any"]).unwrap(),
        BuiltinLogic::staff().with_perms([Paper::DELETE]),
    ];
    let paper = Paper { owner: Some(user(1)), readers: vec![2].into() };
    assert!(logics[0].has_perm(&user(1), Paper::CHANGE, Some(&paper)));
    assert!(!logics[0].has_perm(&user(1), Paper::VIEW, Some(&paper)));
    assert!(!logics[0].has_perm(&user(1), Paper::CHANGE, None));
    assert!(
        logics[0].could_have_perm(&user(2), Paper::CHANGE)
            && !logics[5].could_have_perm(&user(2), Paper::DELETE)
    );
    assert_eq!(logics[0].describe(), r#"author(field = "owner", change, delete)"#);
    assert_eq!(logics[2].describe(), r#"group_in("auditors", "b", view, sign)"#);
    for logic in logics {
        add_permission_logic(logic);
    }

    assert_eq!(actions(user(1).perms_on(&paper)), ["change", "delete"]);
    assert_eq!(actions(user(2).perms_on(&paper)), ["change"]);
    assert_eq!(actions(member(3, "auditors").perms_on(&paper)), ["view", "sign"]);
    assert_eq!(actions(member(3, "editors").perms_on(&paper)), ["add", "change"]);
    assert_eq!(member(3, "admins").perms_on(&paper).len(), 5);
    assert_eq!(actions(staff(3).perms_on(&paper)), ["delete"]);
    let flat = Paper { owner: None, readers: MaybeLoaded::NotLoaded };
    assert_eq!(
        reason(user(2).require_perm_on(Paper::CHANGE, &flat)),
        Reason::NotLoaded { path: "readers" }
    );
    assert_eq!(
        BuiltinLogic::<Paper>::staff().with_actions(["sing"]).unwrap_err(),
        PermError::Unknown { name: "sing".into(), nearest: Some("sign") },
    );
}

#[test]
fn oneself_is_a_value_for_the_user_type() {
    #[derive(PermissionUser, Permissioned)]
    #[permission(app = "logics", user = Self)]
    struct Person {
        id: i64,
    }

    add_permission_logic::<Person>(BuiltinLogic::oneself());
    assert_eq!(actions(Person { id: 1 }.perms_on(&Person { id: 1 })), ["change", "delete"]);
    assert!(Person { id: 2 }.perms_on(&Person { id: 1 }).is_empty());
    assert!(remove_permission_logic::<Person>(LogicKind::Oneself));
}

#[test]
fn a_logic_may_check_change_the_registry_or_panic() {
    #[derive(Permissioned)]
    #[permission(app = "logics", author(change))]
    struct Wild {
        author: i64,
    }

    struct RemovesOnDrop;

    impl Drop for RemovesOnDrop {
        fn drop(&mut self) {
            remove_permission_logic::<Wild>(LogicKind::of::<Only>());
        }
    }

    let on_drop = RemovesOnDrop;
    let id = add_permission_logic::<Wild>(move |user: &User, perm, it: Option<&Wild>| {
        let _ = &on_drop;
        assert!(perm != Wild::DELETE, "a logic that panics");
        if perm == Wild::ADD {
            add_permission_logic::<Wild>(Only(2));
        }
        perm == Wild::VIEW && it.is_some_and(|it| user.has_perm_on("logics.change_wild", it))
    });
    let it = Wild { author: 1 };
    assert!(std::panic::catch_unwind(|| user(1).has_perm_on(Wild::DELETE, &it)).is_err());
    assert!(user(1).has_perm_on(Wild::VIEW, &it) && !user(2).has_perm_on(Wild::VIEW, &it));
    assert!(!user(2).has_perm(Wild::ADD) && user(2).has_perm(Wild::VIEW));
    assert!(remove_permission_logic::<Wild>(id));
    assert!(user(2).perms_on(&it).is_empty());
}

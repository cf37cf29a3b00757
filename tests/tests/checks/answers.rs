//! The order of a decision, its reasons, and the model's options.

use permission_core::prelude::*;
use permission_core::{PermSet, Permission, Reason};

use crate::{ANONYMOUS, User, actions, granted, inactive, member, reason, staff, superuser, user};

#[derive(Permissioned)]
#[permission(app = "answers", name = "post", permissions(publish, "export_all", r#move))]
#[permission(author, group_in("editors"), staff, deny(delete, when(is_locked)))]
struct BlogPost {
    author_id: i64,
    is_locked: bool,
}

const POST: BlogPost = BlogPost { author_id: 1, is_locked: false };

#[derive(Permissioned)]
#[permission(authenticated(view), anyone(add))]
struct GuestBook {}

#[test]
fn permissions_are_named_by_the_options() {
    let names: Vec<_> = PermSet::<BlogPost>::all().iter().map(Perm::as_str).collect();
    let expected = [
        "add_post",
        "change_post",
        "delete_post",
        "view_post",
        "publish_post",
        "export_all",
        "move_post",
    ];
    assert_eq!(names, expected.map(|codename| format!("answers.{codename}")));
    assert_eq!([BlogPost::EXPORT_ALL.action(), BlogPost::MOVE.action()], ["export_all", "move"]);
    assert_eq!(GuestBook::VIEW.as_str(), "checks.view_guestbook");
}

#[test]
fn each_rule_has_its_default_actions() {
    assert_eq!(actions(user(1).perms_on(&POST)), ["change", "delete"]);
    assert_eq!(actions(member(2, "editors").perms_on(&POST)), ["add", "change"]);
    assert_eq!(actions(staff(2).perms_on(&POST)), ["add", "change"]);
    assert!(member(2, "Editors").perms_on(&POST).is_empty());
}

#[test]
fn an_inactive_user_is_anonymous() {
    for nobody in [inactive(superuser()), inactive(staff(1)), inactive(granted(1, BlogPost::VIEW))]
    {
        assert!(nobody.perms_on(&POST).is_empty());
        assert!(!nobody.could_have_perm(BlogPost::CHANGE));
        assert_eq!(actions(nobody.perms_on(&GuestBook {})), ["add"]);
    }
    assert_eq!(actions(ANONYMOUS.perms_on(&GuestBook {})), ["add"]);
    assert_eq!(actions(user(1).perms_on(&GuestBook {})), ["add", "view"]);
}

#[test]
fn a_deny_refuses_superusers_and_cannot_be_decided_without_the_object() {
    let locked = BlogPost { is_locked: true, ..POST };
    for user in [superuser(), granted(2, BlogPost::DELETE), user(1)] {
        assert!(user.has_perm_on(BlogPost::DELETE, &POST));
        assert_eq!(
            reason(user.require_perm_on(BlogPost::DELETE, &locked)),
            Reason::Denied { rule: "deny(delete, when(is_locked))" },
        );
        assert_eq!(reason(user.require_perm(BlogPost::DELETE)), Reason::NoObject);
        assert!(user.could_have_perm(BlogPost::DELETE));
    }
}

#[test]
fn a_groups_grants_count_on_every_object() {
    let user = User { groups: vec![Group::new("press", [BlogPost::PUBLISH])], ..user(5) };
    assert!(user.has_perm(BlogPost::PUBLISH));
    assert_eq!(actions(user.perms_on(&POST)), ["publish"]);
}

#[test]
fn module_perms_are_model_wide() {
    assert!(staff(2).has_module_perms("answers"));
    assert!(granted(2, BlogPost::VIEW).has_module_perms("answers"));
    assert!(!user(1).has_module_perms("answers"));
    assert!(!superuser().has_module_perms("answer"));
    assert!(!ANONYMOUS.has_module_perms("answers"));
}

#[test]
fn a_refusal_tells_its_permission_and_reason() {
    let change =
        |user: Option<User>| user.require_perm_on("answers.change_post", &POST).unwrap_err();
    for (denied, reason, is_anonymous, text) in [
        (change(None), Reason::Anonymous, true, "the user is anonymous"),
        (change(Some(inactive(user(1)))), Reason::Inactive, true, "the user is inactive"),
        (change(Some(user(2))), Reason::NotGranted, false, "nothing grants it"),
        (
            user(1).require_perm(BlogPost::CHANGE).unwrap_err(),
            Reason::NoObject,
            false,
            "it depends on an object, and was asked without one",
        ),
        (
            superuser().require_perm_on("answers.change_post", &GuestBook {}).unwrap_err(),
            Reason::WrongModel { expected: "BlogPost", found: "GuestBook" },
            false,
            "it belongs to `BlogPost`, but the object's type is `GuestBook`",
        ),
    ] {
        assert_eq!((denied.permission(), denied.reason()), ("answers.change_post", reason));
        assert_eq!(denied.is_anonymous(), is_anonymous);
        let error: Box<dyn std::error::Error + Send + Sync> = denied.into();
        assert_eq!(error.to_string(), format!("permission \"answers.change_post\" denied: {text}"));
    }
    assert_eq!(reason(ANONYMOUS.require_perm(BlogPost::DELETE)), Reason::NoObject);
    assert_eq!(reason(ANONYMOUS.require_perm(BlogPost::CHANGE)), Reason::Anonymous);
}

#[test]
fn an_unknown_permission_suggests_the_nearest() {
    let denied = superuser().require_perm("answers.chnage_post").unwrap_err();
    assert_eq!(denied.reason(), Reason::UnknownPermission { nearest: Some("answers.change_post") });
    assert_eq!(
        denied.to_string(),
        r#"permission "answers.chnage_post" denied: no model has it; did you mean "answers.change_post"?"#,
    );
    let far = superuser().require_perm_on("z\nz", &POST).unwrap_err();
    assert_eq!(far.to_string(), r#"permission "z\nz" denied: no model has it"#);
}

#[test]
fn any_other_string_is_a_plain_no() {
    let mut rng = fastrand::Rng::with_seed(7);
    let pieces =
        ["answers", ".", "view_post", "_", " ", "\0", "é", "🦀", "ANSWERS", "*", "view", "\n"];
    let random =
        (0..2000).map(|_| (0..rng.usize(..6)).map(|_| rng.choice(pieces).unwrap()).collect());
    for name in random
        .chain(["answers.view_post".repeat(100_000)])
        .filter(|it: &String| it != "answers.view_post")
    {
        let user = User { is_superuser: true, ..granted(1, &name) };
        assert!(
            !user.has_perm(&name)
                && !user.could_have_perm(&name)
                && !user.has_perm_on(&name, &POST)
        );
        assert!(!user.explain(&name).allowed() && !user.explain_on(&name, &POST).allowed());
        assert_eq!(user.require_perm(&name).unwrap_err().permission(), name);
        assert!(permission_core::perm_to_permission(&name).is_err());
    }
}

#[test]
fn a_user_of_another_type_gets_nothing() {
    #[derive(PermissionUser)]
    struct Robot {
        id: i64,
        is_superuser: bool,
    }

    let robot = Robot { id: 1, is_superuser: true };
    assert_eq!(reason(robot.require_perm("answers.view_post")), Reason::WrongUserType);
    assert_eq!(robot.explain("answers.view_post").reason(), Some(Reason::WrongUserType));
    assert!(!robot.has_perm_on_any(BlogPost::CHANGE.into(), &POST));
}

#[test]
fn an_erased_object_must_be_the_model_itself() {
    let change = Permission::from(BlogPost::CHANGE);
    assert!(user(1).has_perm_on_any(change, &POST) && user(1).has_perm_on(change, &POST));
    assert!(staff(2).has_perm(change) && !user(1).has_perm(change));
    assert!(!superuser().has_perm_on_any(change, &GuestBook {}));
    assert!(!superuser().has_perm_on(change, &GuestBook {}));
    assert!(!superuser().has_perm_on_any(change, &Box::new(POST)));
}

#[test]
fn a_model_can_have_64_permissions() {
    #[rustfmt::skip]
    #[derive(Permissioned)]
    #[permission(staff(f9), permissions(
        a0, a1, a2, a3, a4, a5, a6, a7, a8, a9, b0, b1, b2, b3, b4, b5, b6, b7, b8, b9,
        c0, c1, c2, c3, c4, c5, c6, c7, c8, c9, d0, d1, d2, d3, d4, d5, d6, d7, d8, d9,
        e0, e1, e2, e3, e4, e5, e6, e7, e8, e9, f0, f1, f2, f3, f4, f5, f6, f7, f8, f9,
    ))]
    struct Wide {}

    assert_eq!(superuser().perms_on(&Wide {}).len(), 64);
    assert_eq!(staff(1).perms_on(&Wide {}), PermSet::from([Wide::F9]));
}

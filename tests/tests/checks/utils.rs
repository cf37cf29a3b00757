//! The utilities, with the examples of django-permission2's manual.

use std::sync::Arc;

use permission_core::prelude::*;
use permission_core::{
    PermError, Permission, get_app_perms, get_full_permission_string, get_model_perms,
    get_perm_codename, perm_to_permission, permission_to_perm,
};

#[derive(PermissionUser, Permissioned)]
#[permission(app = "auth")]
struct User {
    id: i64,
    username: String,
}

#[derive(Permissioned)]
#[permission(app = "auth", name = "group")]
struct Team {}

#[test]
fn the_codename_follows_the_first_dot() {
    assert_eq!(get_perm_codename("app_label.codename_model"), "codename_model");
    assert_eq!(get_perm_codename("app_label.codename"), "codename");
    assert_eq!(get_perm_codename("codename_model"), "codename_model");
    assert_eq!(get_perm_codename("codename"), "codename");
    assert_eq!(get_perm_codename("app_label.app_label.codename_model"), "app_label.codename_model");
    assert_eq!(get_perm_codename(""), "");
}

#[test]
fn strings_and_permissions_convert() {
    let permission = perm_to_permission("auth.add_user").unwrap();
    let parts = [
        permission.app_label(),
        permission.codename(),
        permission.model_name(),
        permission.action(),
    ];
    assert_eq!(parts, ["auth", "add_user", "user", "add"]);
    assert_eq!(permission_to_perm(permission), "auth.add_user");
    assert_eq!(permission, Permission::from(User::ADD));
    assert!(permission != Team::ADD.into() && permission != User::VIEW.into());
    assert_eq!(
        (permission.downcast::<User>(), permission.downcast::<Team>()),
        (Some(User::ADD), None)
    );
    assert!(Permission::from(Team::ADD).applies_to(&Team {}) && !permission.applies_to(&Team {}));
    assert_eq!(get_full_permission_string::<User>("change"), Ok("auth.change_user"));
}

#[test]
fn apps_and_models_list_their_permissions() {
    let of_model = serde_json::to_value(get_model_perms::<User>()).unwrap();
    assert_eq!(
        of_model,
        serde_json::json!([
            "auth.add_user",
            "auth.change_user",
            "auth.delete_user",
            "auth.view_user"
        ])
    );
    let of_app: Vec<_> =
        get_app_perms("auth").unwrap().into_iter().map(Permission::model_name).collect();
    assert_eq!(of_app, [["group"; 4], ["user"; 4]].concat());
}

#[test]
fn a_bad_string_is_an_error_that_names_the_cause() {
    for name in ["", "add_user", ".add_user", "auth."] {
        assert_eq!(perm_to_permission(name), Err(PermError::Malformed { name: name.into() }));
    }
    let text = |error: Option<PermError>| error.unwrap().to_string();
    assert_eq!(
        text(perm_to_permission("x").err()),
        r#""x" is not of the form "app_label.codename""#
    );
    assert_eq!(
        text(perm_to_permission("auth.ad_user").err()),
        r#""auth.ad_user" is unknown; did you mean "auth.add_user"?"#
    );
    assert_eq!(text(get_app_perms("autg").err()), r#""autg" is unknown; did you mean "auth"?"#);
    assert_eq!(text(get_full_permission_string::<User>("zzz").err()), r#""zzz" is unknown"#);
}

#[test]
fn field_lookup_follows_a_path_to_any_type() {
    #[derive(Permissioned)]
    #[permission(app = "utils")]
    struct Article {
        title: String,
        user: Option<Arc<User>>,
        editors: Vec<User>,
        size: (u8, u8),
    }

    let named = |username: &str| User { id: 1, username: username.into() };
    let article = Arc::new(Article {
        title: "a title".into(),
        user: Some(Arc::new(named("john"))),
        editors: vec![named("alice"), named("bob")],
        size: (1, 2),
    });
    assert_eq!(field_lookup!(article, "title").unwrap(), ["a title"]);
    assert_eq!(field_lookup!(&article, "user__username").unwrap(), ["john"]);
    assert_eq!(field_lookup!(article, "editors__username").unwrap(), ["alice", "bob"]);
    assert_eq!(field_lookup!(article, "editors").unwrap()[1].username, "bob");
    assert_eq!(field_lookup!(article, "size").unwrap(), [&(1, 2)]);
}

#![no_main]

use permission_core::prelude::*;
use permission_core::{get_app_perms, get_model_perms, get_perm_codename, perm_to_permission};

#[derive(PermissionUser)]
struct User {
    id: i64,
    is_superuser: bool,
    user_permissions: Grants,
}

#[derive(Permissioned)]
#[permission(app = "blog", permissions("é"))]
struct Post {}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let exists = get_model_perms::<Post>().iter().any(|perm| perm.as_str() == text);
    for is_superuser in [false, true] {
        let user = User { id: 1, is_superuser, user_permissions: [text].into() };
        assert!(user.user_permissions.contains(text));
        assert_eq!(user.has_perm(text), exists);
        assert_eq!(user.has_perm_on(text, &Post {}), exists);
        assert_eq!(user.require_perm(text).map_err(|denied| denied.to_string()).is_ok(), exists);
        assert_eq!(user.explain_on(text, &Post {}).allowed(), exists);
    }
    assert_eq!(perm_to_permission(text).is_ok(), exists);
    assert_eq!(get_app_perms(text).is_ok(), text == "blog");
    assert!(text.ends_with(get_perm_codename(text)));
});

//! Faults that only the linked program shows.

use permission_core::prelude::*;
use permission_core::{PermError, Reason, Step, perm_to_permission};

#[derive(PermissionUser)]
struct User {
    id: i64,
    is_superuser: bool,
    user_permissions: Grants,
}

const LINE: u32 = line!();
#[derive(Permissioned)]
#[permission(app = "blog", permissions("export"), author(any))]
struct Article {
    author: i64,
}

#[derive(Permissioned)]
#[permission(app = "blog", permissions("export"))]
struct Comment {}

#[permission_required("blog.ad_article")]
fn add(user: &User) -> Result<(), PermissionDenied> {
    Ok(())
}

#[permission_required(any_of("blog.export", Article::EXPORT), "blog.add_article")]
fn export(user: &User) -> Result<(), PermissionDenied> {
    Ok(())
}

fn superuser() -> User {
    User { id: 9, is_superuser: true, user_permissions: Grants::new() }
}

#[test]
fn autodiscover_returns_every_fault_with_its_place() {
    let errors = autodiscover().unwrap_err();
    let (file, at) = (file!(), |offset| format!("{}:{}", file!(), LINE + offset));
    assert_eq!(
        errors.to_string(),
        format!(
            "permissions are not set up correctly:\n  \
             {}: `Comment` claims \"blog.export\", as `Article` does at {}; give one of them another `app` or `name`\n  \
             {}: the guard of `setup_faults::add` requires \"blog.ad_article\", but no model has it; did you mean \"blog.add_article\"?\n  \
             {}: the guard of `setup_faults::export` requires \"blog.export\", but two models claim this name",
            at(9),
            at(3),
            at(11),
            at(16),
        ),
    );
    let fault = &errors.faults()[1];
    assert_eq!((fault.file, fault.line, fault.permission), (file, LINE + 11, "blog.ad_article"));
}

#[test]
fn a_guard_with_an_unknown_permission_always_refuses() {
    assert_eq!(add(&superuser()).unwrap_err().reason().kind(), "unknown_permission");
}

#[test]
fn a_string_that_two_models_claim_grants_nothing_by_name() {
    let article = Article { author: 1 };
    assert_eq!(superuser().require_perm("blog.export").unwrap_err().reason(), Reason::Ambiguous);
    assert_eq!(
        superuser().require_perm_on("blog.export", &article).unwrap_err().reason(),
        Reason::Ambiguous
    );
    assert!(!superuser().has_perm_on("blog.export", &Comment {}));
    assert_eq!(superuser().explain_on("blog.export", &article).step(), Step::Permission);
    assert_eq!(
        perm_to_permission("blog.export"),
        Err(PermError::Ambiguous { name: "blog.export".into() })
    );

    let holder = |id| User { id, is_superuser: false, user_permissions: ["blog.export"].into() };
    assert!(!holder(2).has_perm(Article::EXPORT) && !holder(2).has_perm(Comment::EXPORT));
    assert!(holder(1).has_perm_on(Article::EXPORT, &article), "the constant still names one model");
    assert!(superuser().has_perm("blog.view_comment") && export(&superuser()).is_ok());
}

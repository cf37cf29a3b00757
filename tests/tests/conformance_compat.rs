//! The recorded answers for models marked `django_compat`.

permission_tests::conformance_models!(django_compat);
permission_tests::conformance_test!(compat);

fn stranger() -> User {
    let (groups, user_permissions) = Default::default();
    User { id: 99, is_active: true, is_staff: false, is_superuser: false, groups, user_permissions }
}

#[test]
fn require_and_guards_never_take_the_shortcut() {
    #[permission_required("blog.change_article")]
    fn edit(user: &User, pk: i64) -> Result<i64, PermissionDenied> {
        Ok(pk)
    }

    assert!(stranger().has_perm("blog.change_article"));
    assert!(stranger().require_perm("blog.change_article").is_err());
    assert!(stranger().require_perm(Article::CHANGE).is_err());
    assert!(edit(&stranger(), 1).is_err());
}

#[test]
fn a_deny_comes_before_the_shortcut() {
    #[derive(Permissioned)]
    #[permission(django_compat, author, deny(change, when(is_locked)))]
    struct Note {
        author: i64,
        is_locked: bool,
    }

    assert!(stranger().has_perm(Note::DELETE));
    assert!(!stranger().has_perm(Note::CHANGE));
}

//! The rewrite of `if` can be switched off. The setting is global, so it has a program of its own.

use minijinja::Environment;
use permission_core::minijinja::Rewriter;
use permission_core::{Settings, configure};

#[test]
fn only_the_permission_tag_is_rewritten() {
    let mut settings = Settings::default();
    settings.replace_builtin_if = false;
    configure(settings).unwrap();

    let env = Environment::new();
    let rewriter = Rewriter::new(&env);
    let builtin = "{% if user has 'a.b' %}{% elif user has 'a.c' %}{% endif %}";
    assert_eq!(rewriter.rewrite(builtin), builtin);
    let own = rewriter.rewrite("{% permission user has 'a.b' %}{% endpermission %}");
    assert!(env.template_from_str(&own).is_ok());
}

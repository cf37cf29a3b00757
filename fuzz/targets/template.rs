#![no_main]

use minijinja::Environment;
use permission_core::minijinja::Rewriter;

libfuzzer_sys::fuzz_target!(|source: &str| {
    let env = Environment::new();
    let rewritten = Rewriter::new(&env).rewrite(source);
    assert_eq!(rewritten.matches('\n').count(), source.matches('\n').count());
    // What MiniJinja accepts as it is has none of the operators.
    if rewritten != source {
        assert!(env.template_from_str(source).is_err(), "a valid template was changed");
    }
});

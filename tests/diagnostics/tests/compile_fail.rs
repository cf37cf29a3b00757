//! Every diagnostic, with its place and its words. `TRYBUILD=overwrite` records them anew.

#[test]
fn mistakes_are_compile_errors() {
    let cases = trybuild::TestCases::new();
    // With a passing case, trybuild builds instead of checking, which some guard errors need.
    cases.pass("tests/ui/pass/*.rs");
    cases.compile_fail("tests/ui/*.rs");
}

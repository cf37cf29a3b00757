//! Drops constants, repeats, double negations and needless nesting.

use crate::sql::formula::{Formula, Formulas};

pub fn simplify(formulas: &mut Formulas, formula: Formula) -> Formula {
    formulas.simplify(formula)
}

#[test]
fn before_and_after() {
    super::assert_rewrites(
        simplify,
        &[
            ("a & (b & c) & a", "a & b & c"),
            ("a | (b | a) | (b & c)", "a | b | (b & c)"),
            ("!!a & true", "a"),
            ("a | !false", "true"),
            ("a | org{b & false}", "a"),
            // The related row must still exist.
            ("org{true}", "org{true}"),
        ],
    );
}

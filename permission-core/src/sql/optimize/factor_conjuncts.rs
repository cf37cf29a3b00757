//! Tests once what every alternative requires: `(a AND b) OR (a AND c)` is `a AND (b OR c)`.

use crate::sql::formula::{Formula, Formulas, Node};

pub fn factor_conjuncts(formulas: &mut Formulas, formula: Formula) -> Formula {
    let Node::Any(parts) = &formulas[formula] else { return formula };
    let (mut common, rests) = formulas.common_conjuncts(parts.iter().copied());
    if common.is_empty() {
        return formula;
    }
    let rests = rests.into_iter().map(|rest| formulas.all(rest)).collect();
    common.push(formulas.any(rests));
    formulas.all(common)
}

#[test]
fn before_and_after() {
    super::assert_rewrites(
        factor_conjuncts,
        &[
            ("(a & b) | (c & a)", "a & (b | c)"),
            ("a | (a & b)", "a"),
            ("(a & b) | (a & c) | d", "(a & b) | (a & c) | d"),
            ("(a & b) | (!a & c)", "(a & b) | (!a & c)"),
        ],
    );
}

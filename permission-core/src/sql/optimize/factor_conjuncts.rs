//! Tests once what every alternative requires: `(a AND b) OR (a AND c)` is `a AND (b OR c)`.

use super::simplify;
use crate::sql::formula::{Formula, Formulas, Node};

pub fn factor_conjuncts(formulas: &mut Formulas, formula: Formula) -> Formula {
    let Node::Any(parts) = &formulas[formula] else { return formula };
    let alternatives: Vec<_> = parts.iter().map(|part| formulas.conjuncts(*part)).collect();
    let mut common = alternatives[0].clone();
    common.retain(|test| alternatives.iter().all(|it| it.contains(test)));
    if common.is_empty() {
        return formula;
    }
    let rests = alternatives.into_iter().map(|mut rest| {
        rest.retain(|test| !common.contains(test));
        simplify::all(formulas, rest)
    });
    let rests = rests.collect();
    common.push(simplify::any(formulas, rests));
    simplify::all(formulas, common)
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

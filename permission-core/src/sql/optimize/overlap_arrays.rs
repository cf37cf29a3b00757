//! Asks whether an array overlaps some values, in place of looking for each among its elements.
//! A GIN index serves only the first.

use crate::model::binding::Class;
use crate::rule::description::Comparison;
use crate::sql::formula::{Compare, ELEMENT, Formula, Formulas, Node, Term};

pub fn overlap_arrays(formulas: &mut Formulas, formula: Formula) -> Formula {
    let Node::SomeElement(array, test) = &formulas[formula] else { return formula };
    let Node::Compare(compare) = &formulas[*test] else { return formula };
    let is_lookup = compare.comparison == Comparison::Equal
        && compare.left == Term::own(ELEMENT.into())
        && compare.right.iter().all(|it| matches!(it, Term::Value { .. }));
    // Instants compare across their two types, and arrays of them do not.
    if !is_lookup || compare.class == Class::Instant {
        return formula;
    }
    formulas.add(Node::Overlaps(Compare { left: array.clone(), ..compare.clone() }))
}

#[test]
fn before_and_after() {
    super::assert_rewrites(
        overlap_arrays,
        &[
            ("ids(perm_element = 1,2)", "ids @ 1,2"),
            ("!org{^ids(perm_element = user)}", "!org{^ids @ user}"),
            ("ids(perm_element < 1)", "ids(perm_element < 1)"),
            ("ids(^a = 1)", "ids(^a = 1)"),
        ],
    );
}

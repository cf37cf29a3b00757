//! Makes one list of the comparisons with one column: `a = 1 OR a = 2` is `a IN (1, 2)`.

use super::merge_parts;
use crate::sql::formula::{Compare, Formula, Formulas, Node, Term};

pub fn merge_comparisons(formulas: &mut Formulas, formula: Formula) -> Formula {
    let Node::Any(parts) = formulas[formula].clone() else { return formula };
    let without_values = |formulas: &Formulas, part| match &formulas[part] {
        Node::Compare(it @ Compare { left: Term::Column(_), .. }) => {
            Some(Compare { left: it.left.clone(), right: Vec::new(), ..*it })
        }
        _ => None,
    };
    let merged = merge_parts(formulas, &parts, without_values, |formulas, alike| {
        let mut list = formulas[alike[0]].clone();
        for other in &alike[1..] {
            if let (Node::Compare(list), Node::Compare(other)) = (&mut list, &formulas[*other]) {
                list.right.extend_from_slice(&other.right);
            }
        }
        formulas.add(list)
    });
    merged.map_or(formula, |parts| formulas.any(parts))
}

#[test]
fn before_and_after() {
    super::assert_rewrites(
        merge_comparisons,
        &[
            ("a = 1 | b | a = 2,3", "a = 1,2,3 | b"),
            ("a = 1 & a = 2", "a = 1 & a = 2"),
            ("a = 1 | a < 2 | b = 3 | a = user", "a = 1 | a < 2 | b = 3 | a = user"),
            ("org{a = 1 | ^a = 2}", "org{a = 1 | ^a = 2}"),
        ],
    );
}

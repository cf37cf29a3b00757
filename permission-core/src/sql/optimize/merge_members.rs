//! Asks once whether a key is a member of any of several definitions.

use super::merge_parts;
use crate::sql::formula::{Formula, Formulas, Node};

pub fn merge_members(formulas: &mut Formulas, formula: Formula) -> Formula {
    let Node::Any(parts) = formulas[formula].clone() else { return formula };
    let term_and_table = |formulas: &Formulas, part| match &formulas[part] {
        Node::Member(term, ids) => {
            Some((term.clone(), formulas[ids[0]].source, formulas[ids[0]].key))
        }
        _ => None,
    };
    let merged = merge_parts(formulas, &parts, term_and_table, |formulas, alike| {
        let mut member = formulas[alike[0]].clone();
        if let Node::Member(_, ids) = &mut member {
            ids.extend(alike.iter().flat_map(|other| formulas.members(*other, false)));
            ids.sort_unstable();
            ids.dedup();
        }
        formulas.add(member)
    });
    merged.map_or(formula, |parts| formulas.any(parts))
}

#[test]
fn before_and_after() {
    super::assert_rewrites(
        merge_members,
        &[
            ("a in 1 | b | a in 0", "a in 0,1 | b"),
            ("a in 0 | b in 1", "a in 0 | b in 1"),
            ("a in 0 & a in 1", "a in 0 & a in 1"),
        ],
    );
}

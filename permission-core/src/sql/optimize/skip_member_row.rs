//! Does not visit a row only to ask whether its key is a member. Every member is the key of a row.

use crate::sql::formula::{Formula, Formulas, Node, Term};

pub fn skip_member_row(formulas: &mut Formulas, formula: Formula) -> Formula {
    let Node::Related(link, filter) = &formulas[formula] else { return formula };
    let Node::Member(term, ids) = &formulas[*filter] else { return formula };
    // By any other table or column, the member does not show that the visited row exists.
    let definition = &formulas[ids[0]];
    if *term == Term::own_key(link.key)
        && (link.source, link.key) == (definition.source, definition.key)
    {
        return formulas.add(Node::Member(link.from.clone(), ids.clone()));
    }
    formula
}

#[test]
fn before_and_after() {
    super::assert_rewrites(
        skip_member_row,
        &[
            ("org{id in 0}", "org_id in 0"),
            ("org{parent_id in 0}", "org{parent_id in 0}"),
            ("org{^id in 0}", "org{^id in 0}"),
            ("team{id in 0}", "team{id in 0}"),
            ("org[owner_id in 0]", "org[owner_id in 0]"),
        ],
    );
}

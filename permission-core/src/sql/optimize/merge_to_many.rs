//! Looks among a row's children once for several tests, where any child may pass any of them.
//!
//! Tests that an index finds by different columns stay apart, since no index serves their `OR`.

use super::merge_parts;
use crate::sql::formula::{Compare, Formula, Formulas, Node};

pub fn merge_to_many(formulas: &mut Formulas, formula: Formula) -> Formula {
    let (Node::All(parts) | Node::Any(parts)) = formulas[formula].clone() else { return formula };
    // "No child is `a`, and none is `b`" is the negation of such an `OR`.
    let is_negated = matches!(formulas[formula], Node::All(_));
    let visit = |formulas: &Formulas, part| {
        let test = match formulas[part] {
            Node::Not(test) if is_negated => test,
            _ if is_negated => return None,
            _ => part,
        };
        match &formulas[test] {
            Node::Related(link, filter) if !link.is_to_one => Some((link.clone(), *filter)),
            _ => None,
        }
    };
    let key = |formulas: &Formulas, part| {
        let (link, filter) = visit(formulas, part)?;
        Some((link, formulas.facts(filter).is_closed(), indexed_test(formulas, filter)))
    };
    let merged = merge_parts(formulas, &parts, key, |formulas, alike| {
        let (mut links, filters): (Vec<_>, _) =
            alike.iter().filter_map(|it| visit(formulas, *it)).unzip();
        let filter = formulas.any(filters);
        let test = formulas.add(Node::Related(links.swap_remove(0), filter));
        if is_negated { formulas.not(test) } else { test }
    });
    let join = if is_negated { Formulas::all } else { Formulas::any };
    merged.map_or(formula, |parts| join(formulas, parts))
}

/// The part of a filter by which the database would find the user's rows.
fn indexed_test(formulas: &Formulas, filter: Formula) -> Option<Node> {
    let test =
        formulas.conjuncts(filter).into_iter().find(|it| formulas.facts(*it).starts_at_user)?;
    Some(match &formulas[test] {
        // These become one list.
        Node::Compare(it) if test == filter => {
            Node::Compare(Compare { left: it.left.clone(), right: Vec::new(), ..*it })
        }
        test => test.clone(),
    })
}

#[test]
fn before_and_after() {
    super::assert_rewrites(
        merge_to_many,
        &[
            ("seats[a] | x | seats[b]", "seats[a | b] | x"),
            ("!seats[a] & !seats[b]", "!seats[a | b]"),
            ("seats[u = user & a] | seats[b & u = user]", "seats[(u = user & a) | (b & u = user)]"),
            (
                "seats[u = user] | seats[v = user] | seats[a]",
                "seats[u = user] | seats[v = user] | seats[a]",
            ),
            // Two different children may pass these.
            ("seats[a] & seats[b]", "seats[a] & seats[b]"),
            ("!seats[a] | !seats[b]", "!seats[a] | !seats[b]"),
            ("seats[a] & !seats[b]", "seats[a] & !seats[b]"),
        ],
    );
}

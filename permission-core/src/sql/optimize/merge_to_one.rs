//! Visits a parent once, however many of its columns the formula reads.
//!
//! There is at most one parent, so all tests of it are about the same row. Without a parent each
//! test is false, and each negated test true.

use super::merge_parts;
use crate::sql::formula::{Formula, Formulas, Link, Node};

pub fn merge_to_one(formulas: &mut Formulas, formula: Formula) -> Formula {
    let (Node::All(parts) | Node::Any(parts)) = formulas[formula].clone() else { return formula };
    let is_all = matches!(formulas[formula], Node::All(_));
    let join = if is_all { Formulas::all } else { Formulas::any };
    let link_of = |formulas: &Formulas, part| {
        let visit = Visit::of(formulas, part)?;
        // An `OR` with a negated test becomes a negation. No recursive query can step through one.
        let stays_apart = !is_all && visit.is_negated && formulas.facts(formula).has_member;
        // One that reads the rows around it would keep the others from being a set.
        (!stays_apart).then(|| (visit.link, formulas.facts(visit.filter).is_closed()))
    };
    let merged = merge_parts(formulas, &parts, link_of, |formulas, alike| {
        let visits: Vec<_> = alike.iter().filter_map(|it| Visit::of(formulas, *it)).collect();
        let negated = || visits.iter().map(|visit| visit.is_negated);
        let holds_without_parent =
            if is_all { negated().all(|it| it) } else { negated().any(|it| it) };
        let tests = visits.iter().map(|visit| match visit.is_negated == holds_without_parent {
            true => visit.filter,
            false => formulas.not(visit.filter),
        });
        let (tests, link) = (tests.collect(), visits[0].link.clone());
        if !holds_without_parent {
            let filter = join(formulas, tests);
            return formulas.add(Node::Related(link, filter));
        }
        // It fails only on a parent that fails it.
        let failure = if is_all { formulas.any(tests) } else { formulas.all(tests) };
        let fails = formulas.add(Node::Related(link, failure));
        formulas.not(fails)
    });
    merged.map_or(formula, |parts| join(formulas, parts))
}

/// A test of a parent, or the negation of one.
struct Visit {
    link: Link,
    filter: Formula,
    is_negated: bool,
}

impl Visit {
    fn of(formulas: &Formulas, formula: Formula) -> Option<Self> {
        let (test, is_negated) =
            if let Node::Not(test) = formulas[formula] { (test, true) } else { (formula, false) };
        match &formulas[test] {
            Node::Related(link, filter) if link.is_to_one => {
                Some(Self { link: link.clone(), filter: *filter, is_negated })
            }
            _ => None,
        }
    }
}

#[test]
fn before_and_after() {
    super::assert_rewrites(
        merge_to_one,
        &[
            ("org{a} & x & org{b}", "org{a & b} & x"),
            ("org{a} | org{b}", "org{a | b}"),
            ("org{a} & !org{b}", "org{a & !b}"),
            // These two hold for a row with no parent.
            ("!org{a} & !org{b}", "!org{a | b}"),
            ("!org{a} | org{b}", "!org{a & !b}"),
            ("org{a} & team{b}", "org{a} & team{b}"),
            ("seats[a] & seats[b]", "seats[a] & seats[b]"),
            ("org{a} & org{^b}", "org{a} & org{^b}"),
            ("!org{a} | org{b in 0}", "!org{a} | org{b in 0}"),
        ],
    );
}

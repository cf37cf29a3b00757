//! Makes a definition of each role that a large formula reaches by several paths.
//!
//! If each of ten models asks the next twice, the last is reached by 1,024 paths, and a database
//! plans a subquery for each. The plan computes all definitions in one query, which visits each once.

use hashbrown::HashMap;

use super::{rewrite_all, with_definitions};
use crate::sql::formula::{Definition, Formula, Formulas, Node};

/// Up to this many subqueries, repeating a role is faster than a recursive query.
const MAX_REPEATED: usize = 100;

/// Says whether it changed anything.
pub fn name_shared_roles(formulas: &mut Formulas, roots: &mut [Formula]) -> bool {
    let mut large = with_definitions(formulas, roots);
    large.retain(|root| formulas.facts(*root).subqueries > MAX_REPEATED);
    // How many places ask each role.
    let mut places = HashMap::<_, usize>::new();
    let nodes = formulas.descendants(&large, false);
    for part in nodes.iter().flat_map(|node| formulas[*node].parts()) {
        if let Node::Related(link, role) = &formulas[*part] {
            *places.entry((link.source, *role)).or_default() += 1;
        }
    }
    let mut named = HashMap::new();
    rewrite_all(formulas, roots, |formulas, old, formula| {
        let (&Node::Related(_, role), Node::Related(link, filter)) =
            (&formulas[old], formulas[formula].clone())
        else {
            return formula;
        };
        let (facts, is_shared) =
            (formulas.facts(role), places.get(&(link.source, role)) > Some(&1));
        let may_be_defined = link.is_to_one && link.key.width() == 1;
        if !(is_shared && may_be_defined && facts.is_closed() && facts.has_subquery()) {
            return formula;
        }
        let id = *named.entry((link.source, link.key, role)).or_insert_with(|| {
            formulas.define(Definition { source: link.source, key: link.key, formula: filter })
        });
        formulas.add(Node::Member(link.from, vec![id]))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::formula::{DefinitionId, Link, Term};

    /// Each rung asks the one below it by two foreign keys.
    fn ladder(formulas: &mut Formulas, rungs: usize) -> Formula {
        let source = formulas[DefinitionId(0)].source;
        (0..rungs).fold(formulas.parse("u = user"), |below, _| {
            let steps = ["left", "right"].map(|name| {
                let link = Link {
                    from: Term::own(name.into()),
                    source,
                    key: crate::sql::storage::Key::of("id"),
                    is_to_one: true,
                };
                formulas.add(Node::Related(link, below))
            });
            formulas.add(Node::Any(steps.into()))
        })
    }

    #[test]
    fn before_and_after() {
        let mut formulas = Formulas::for_tests();
        let mut roots = [ladder(&mut formulas, 7)];
        assert_eq!(formulas.facts(roots[0]).subqueries, 254);
        assert!(name_shared_roles(&mut formulas, &mut roots));
        assert_eq!(roots[0], formulas.parse("left in 7 | right in 7"));
        assert_eq!(formulas.parse("left in 6 | right in 6"), formulas[DefinitionId(7)].formula);
        assert_eq!(ladder(&mut formulas, 1), formulas[DefinitionId(2)].formula);
    }

    #[test]
    fn a_small_formula_stays() {
        let mut formulas = Formulas::for_tests();
        let mut roots = [ladder(&mut formulas, 5)];
        assert!(!name_shared_roles(&mut formulas, &mut roots));
    }
}

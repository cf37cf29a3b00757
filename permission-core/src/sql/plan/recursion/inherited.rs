//! Testing an inherited deny once, where a recursion goes up the same chain that the deny comes down.
//!
//! With `via(parent)` and `within(parent)`, each row on the way must not be under a denied one. If that holds
//! for the first row, it holds for all above it.

use super::steps::Recursion;
use crate::sql::formula::Name;
use crate::sql::formula::{DefinitionId, Formula, Formulas, Node, Term};
use crate::sql::plan::conditions::condition;
use crate::sql::plan::planner::{Planned, Planner};
use crate::sql::plan::scope::{Candidates, Row, Usage};
use crate::sql::plan::tree::Expr;

/// Takes such denies out of the recursion, and adds them to `is_start`, the test of the rows called `start`.
pub fn hoist(
    planner: &mut Planner<'_>,
    recursion: &mut Recursion,
    start: &Name,
    is_start: Expr,
    usage: Usage,
) -> Planned {
    let ([part], [path]) = (&mut recursion.parts[..], &recursion.paths[..]) else {
        return Ok(is_start);
    };
    let formulas = &mut planner.formulas;
    let parent = Term::Column(path.next.clone());
    let denies = inherited_denies(formulas, part.id, &parent);
    if !path.links.is_empty() || denies.is_empty() {
        return Ok(is_start);
    }
    part.base = without(formulas, part.base, &denies);
    for (_, condition) in recursion.steps.iter_mut().flat_map(|step| &mut step.conditions) {
        *condition = without(formulas, *condition, &denies);
    }
    let is_denied = formulas.any(denies);
    let is_not_denied = formulas.not(is_denied);
    let candidates =
        Candidates::Few(Box::new(super::members::start_rows(recursion, start, is_start.clone())));
    let row = Row { candidates, ..Row::new(start.clone()) };
    Ok(Expr::All(vec![is_start, condition(planner, is_not_denied, &row.scope(), usage)?]))
}

/// The tests that keep a row out of the definition if its parent is in a set, which has all rows below it too.
fn inherited_denies(formulas: &Formulas, id: DefinitionId, parent: &Term) -> Vec<Formula> {
    let sets_of_parent = |test: Formula| match &formulas[test] {
        Node::Member(term, ids) if term == parent => &ids[..],
        _ => &[],
    };
    let goes_down = |set: &DefinitionId| {
        (formulas[*set].source, formulas[*set].key) == (formulas[id].source, formulas[id].key)
            && !formulas.reads_user(formulas[*set].formula)
            && alternatives(formulas, formulas[*set].formula)
                .into_iter()
                .any(|it| sets_of_parent(it).contains(set))
    };
    let refusals = formulas
        .conjuncts(formulas[id].formula)
        .into_iter()
        .flat_map(|part| refusals(formulas, part));
    refusals
        .filter(|test| {
            !sets_of_parent(*test).is_empty() && sets_of_parent(*test).iter().all(goes_down)
        })
        .collect()
}

/// The formula, where none of the denies holds.
fn without(formulas: &mut Formulas, formula: Formula, denies: &[Formula]) -> Formula {
    let parts = formulas.conjuncts(formula).into_iter().map(|part| {
        let mut rest = refusals(formulas, part);
        if !rest.iter().any(|test| denies.contains(test)) {
            return part;
        }
        rest.retain(|test| !denies.contains(test));
        let is_refused = formulas.any(rest);
        formulas.not(is_refused)
    });
    let parts = parts.collect();
    formulas.all(parts)
}

/// For a negation, the tests of which none may hold.
fn refusals(formulas: &Formulas, formula: Formula) -> Vec<Formula> {
    if let Node::Not(inner) = formulas[formula] {
        alternatives(formulas, inner)
    } else {
        Vec::new()
    }
}

fn alternatives(formulas: &Formulas, formula: Formula) -> Vec<Formula> {
    if let Node::Any(parts) = &formulas[formula] { parts.clone() } else { vec![formula] }
}

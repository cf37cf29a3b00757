//! The first levels of a recursion as nested subqueries, which start at the row.
//!
//! In a write, MySQL and MariaDB lock every row that a subquery reads. A recursive query there starts
//! at the user, so two writers each lock the other's row, and deadlock. Nested subqueries lock only
//! the row's ancestors. They give two bounds on the answer, which differ only for a row that lies
//! deeper than they reach.

use super::steps::Recursion;
use crate::sql::formula::{Definition, DefinitionId, Formula, Link, Node, Term};
use crate::sql::plan::planner::{Planned, Planner};

/// The most subqueries that stand for one recursion. They may all be nested, and MySQL nests 63.
const MAX_SUBQUERIES: usize = 24;

/// The same where a step may lead to many rows. The database tries every path through them, and
/// there can be exponentially many.
const MAX_SUBQUERIES_WITH_JOINS: usize = 4;

/// The most tests and values that the copies of one recursion may have together.
const MAX_SIZE: usize = 1000;

/// The most subqueries of a whole bound.
const MAX_SUBQUERIES_IN_ALL: usize = 300;

/// What a recursion counts as, past the levels that are written.
#[derive(Clone, Copy, PartialEq)]
pub enum Estimate {
    /// The formula then holds only where it truly does.
    Lower,
    /// It then holds at least where it truly does.
    Upper,
}

/// The definitions that are being unrolled, and how many more levels they get.
type Levels<'a> = Option<(&'a [DefinitionId], usize)>;

/// A bound on the formula, with no recursion in it.
pub fn unrolled(planner: &mut Planner<'_>, formula: Formula, bound: Estimate) -> Planned<Formula> {
    let unrolled = unroll(planner, formula, bound, None)?;
    let is_too_large = planner.formulas.facts(unrolled).subqueries > MAX_SUBQUERIES_IN_ALL;
    Ok(if is_too_large { Formula::constant(bound == Estimate::Upper) } else { unrolled })
}

fn unroll(
    planner: &mut Planner<'_>,
    formula: Formula,
    bound: Estimate,
    levels: Levels<'_>,
) -> Planned<Formula> {
    planner.budget.spend()?;
    let node = match planner.formulas[formula].clone() {
        _ if !planner.formulas.facts(formula).has_member => return Ok(formula),
        Node::Defined(exact, _) => return unroll(planner, exact, bound, levels),
        Node::Not(part) => {
            let opposite = if bound == Estimate::Lower { Estimate::Upper } else { Estimate::Lower };
            Node::Not(unroll(planner, part, opposite, levels)?)
        }
        Node::Member(term, ids) => {
            let each = ids.into_iter().map(|id| unroll_member(planner, &term, id, bound, levels));
            Node::Any(each.collect::<Planned<_>>()?)
        }
        node => {
            let parts = node.parts().iter().map(|part| unroll(planner, *part, bound, levels));
            let mut parts = parts.collect::<Planned<Vec<_>>>()?.into_iter();
            node.map(|part| parts.next().unwrap_or(part))
        }
    };
    Ok(planner.formulas.simplified(node))
}

fn unroll_member(
    planner: &mut Planner<'_>,
    term: &Term,
    id: DefinitionId,
    bound: Estimate,
    levels: Levels<'_>,
) -> Planned<Formula> {
    let (cycle, left) = match levels {
        Some((cycle, left)) if cycle.contains(&id) => (cycle.to_vec(), left),
        // A recursion inside a recursion is not unrolled.
        Some(_) => (Vec::new(), 0),
        None => levels_that_fit(planner, id)?,
    };
    let Definition { source, key, formula } = planner.formulas[id];
    let node = match (left.checked_sub(1), term.clone()) {
        (Some(left), from) => {
            let filter = unroll(planner, formula, bound, Some((&cycle, left)))?;
            Node::Related(Link { from, source, key, is_to_one: true }, filter)
        }
        (None, column @ Term::Column(_)) if bound == Estimate::Upper => Node::IsPresent(column),
        (None, _) => Node::Constant(bound == Estimate::Upper),
    };
    Ok(planner.formulas.simplified(node))
}

/// The definitions that lead back to this one, and how many of their levels fit the limits.
fn levels_that_fit(
    planner: &mut Planner<'_>,
    id: DefinitionId,
) -> Planned<(Vec<DefinitionId>, usize)> {
    let recursion = Recursion::of_cycles(planner, &[id])?;
    let formulas = &planner.formulas;
    let cycle: Vec<_> = recursion.parts.iter().map(|part| part.id).collect();
    let bodies: Vec<_> = cycle.iter().map(|id| formulas[*id].formula).collect();
    let size_of =
        |node| if let Node::Compare(compare) = &formulas[node] { compare.right.len() } else { 1 };
    let size: usize = formulas.descendants(&bodies, false).into_iter().map(size_of).sum();
    let steps_of = |part| recursion.steps.iter().filter(|step| step.part == part).count();
    let branches = (0..cycle.len()).map(steps_of).fold(1, usize::max);
    let joins = recursion.paths.iter().map(|path| path.links.len()).fold(0, usize::max);
    let most = if joins == 0 { MAX_SUBQUERIES } else { MAX_SUBQUERIES_WITH_JOINS };
    let fits = |levels: &u32| {
        let copies: usize = (0..*levels).map(|level| branches.pow(level)).sum();
        copies * (1 + joins) <= most && copies * size <= MAX_SIZE
    };
    Ok((cycle, (1..).take_while(fits).count()))
}

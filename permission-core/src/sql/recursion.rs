//! Permissions or roles of one model that lead back to each other, as a base and steps.

use super::SqlError;
use super::formula::{Column, Formula, Kind, RowId, Selection, Term};
use super::storage::Source;
use crate::model::table::Table;

pub struct Recursion {
    pub source: Source,
    pub key: &'static str,
    pub parts: Vec<Part>,
    pub tests: usize,
}

/// A row has the part if it passes the base, or if one of the steps leads from it to a row that
/// has the step's part.
pub struct Part {
    pub row: RowId,
    pub base: Formula,
    pub steps: Vec<Step>,
}

pub struct Step {
    /// Each table on the way, with the term that its column equals.
    pub joins: Vec<(Term, Column, Source)>,
    pub conditions: Vec<Formula>,
    /// The key of the row that it leads to.
    pub next: Term,
    pub part: usize,
}

impl Recursion {
    /// Each member is its number in [`Kind::Pending`], its row, and its formula.
    pub fn new(
        table: &'static Table,
        members: &[(usize, RowId, Formula)],
    ) -> Result<Self, SqlError> {
        let part_of = |number| members.iter().position(|member| member.0 == number);
        let parts = members.iter().map(|(_, row, formula)| {
            let (base, steps) =
                split(formula, &part_of).ok_or(SqlError::SelfDelegation { model: table.owner })?;
            Ok(Part { row: *row, base, steps })
        });
        Ok(Self {
            source: table.source()?,
            key: table.key_column()?,
            parts: parts.collect::<Result<_, _>>()?,
            tests: members.iter().map(|member| member.2.facts().tests).sum(),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.parts.iter().all(|part| matches!(part.base, Formula::Constant(false)))
    }
}

/// `None` if one way to hold takes two recursive steps, or a negated one.
fn split(
    formula: &Formula,
    part_of: &dyn Fn(usize) -> Option<usize>,
) -> Option<(Formula, Vec<Step>)> {
    let Some(kind) = formula.kind().filter(|_| formula.facts().is_pending) else {
        return Some((formula.clone(), Vec::new()));
    };
    match kind {
        Kind::Pending(next, number, _) => {
            let (next, part) = (next.clone(), part_of(*number)?);
            Some((
                Formula::FALSE,
                vec![Step { joins: Vec::new(), conditions: Vec::new(), next, part }],
            ))
        }
        Kind::Any(parts) => {
            let each = parts.iter().map(|part| split(part, part_of));
            let (bases, steps): (Vec<_>, Vec<_>) = each.collect::<Option<_>>()?;
            Some((Formula::any(bases), steps.into_iter().flatten().collect()))
        }
        Kind::All(parts) => {
            let (pending, others): (Vec<_>, Vec<_>) =
                parts.iter().cloned().partition(|it| it.facts().is_pending);
            let [pending] = &pending[..] else { return None };
            let (base, mut steps) = split(pending, part_of)?;
            steps.iter_mut().for_each(|step| step.conditions.extend_from_slice(&others));
            Some((Formula::all(others.into_iter().chain([base])), steps))
        }
        Kind::Related(term, selection) => {
            let (filter, mut steps) = split(&selection.filter, part_of)?;
            for step in &mut steps {
                step.joins.insert(0, (term.clone(), selection.column.clone(), selection.source));
            }
            Some((Formula::related(term.clone(), Selection { filter, ..selection.clone() }), steps))
        }
        _ => None,
    }
}

/// The numbers of the parts that a formula waits for.
pub fn pending(formula: &Formula, numbers: &mut Vec<usize>) {
    match formula.kind().filter(|_| formula.facts().is_pending) {
        Some(Kind::Pending(_, number, _)) if !numbers.contains(number) => numbers.push(*number),
        Some(Kind::All(parts) | Kind::Any(parts)) => {
            parts.iter().for_each(|it| pending(it, numbers))
        }
        Some(Kind::Not(inner) | Kind::Related(_, Selection { filter: inner, .. })) => {
            pending(inner, numbers)
        }
        _ => {}
    }
}

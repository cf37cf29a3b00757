//! Writing the first levels of a recursion as nested subqueries, which start at the row.
//!
//! In a write, MySQL and MariaDB lock every row that a subquery reads. A recursive query there starts
//! at the user, so two writers each lock the other's row, and deadlock. Nested subqueries lock only
//! the row's ancestors. They give two bounds on the answer, which differ only for a row that lies
//! deeper than they reach.

use super::formula::{Column, Compare, Formula, Kind, RowId, Selection, Term};
use super::recursion::Recursion;

/// The most subqueries that stand for one recursion. They may all be nested, and MySQL nests 63.
const MAX_SUBQUERIES: usize = 24;

/// The same where a step may lead to many rows. The database tries every way through them, and
/// there can be exponentially many.
const MAX_SUBQUERIES_WITH_JOINS: usize = 4;

/// The most tests and values that the copies of one recursion may have together.
const MAX_SIZE: usize = 1000;

/// Above the rows that a translation names.
const FIRST_ROW: RowId = 1 << 24;

/// What a recursion counts as, past the levels that are written.
#[derive(Clone, Copy, PartialEq)]
pub enum Bound {
    /// The formula then holds only where it truly does.
    Lower,
    /// It then holds at least where it truly does.
    Upper,
}

impl Bound {
    fn opposite(self) -> Self {
        if self == Self::Lower { Self::Upper } else { Self::Lower }
    }

    fn member(self, term: Term) -> Formula {
        match term {
            Term::Column(column) if self == Self::Upper => Kind::IsPresent(column).into(),
            _ => Formula::Constant(self == Self::Upper),
        }
    }
}

/// A bound on the formula, with no recursion in it.
pub fn unrolled(formula: &Formula, bound: Bound) -> Formula {
    match (Unroller { next_row: FIRST_ROW }).formula(formula, bound) {
        // It has grown too large.
        Formula::Unsupported(_) => Formula::Constant(bound == Bound::Upper),
        unrolled => unrolled,
    }
}

struct Unroller {
    next_row: RowId,
}

impl Unroller {
    fn formula(&mut self, formula: &Formula, bound: Bound) -> Formula {
        match formula.kind().filter(|_| formula.facts().has_recursion) {
            Some(Kind::All(parts)) => Formula::all(parts.iter().map(|it| self.formula(it, bound))),
            Some(Kind::Any(parts)) => Formula::any(parts.iter().map(|it| self.formula(it, bound))),
            Some(Kind::Not(inner)) => self.formula(inner, bound.opposite()).not(),
            Some(Kind::Unfolded { exact, .. }) => self.formula(exact, bound),
            Some(Kind::Related(term, selection)) => {
                let filter = self.formula(&selection.filter, bound);
                Formula::related(term.clone(), Selection { filter, ..selection.clone() })
            }
            Some(Kind::Member(term, recursion, part)) => {
                self.member(term.clone(), recursion, *part, levels(recursion), bound)
            }
            _ => formula.clone(),
        }
    }

    fn member(
        &mut self,
        term: Term,
        recursion: &Recursion,
        part: usize,
        levels: usize,
        bound: Bound,
    ) -> Formula {
        if levels == 0 {
            return bound.member(term);
        }
        let (part, offset) = (&recursion.parts[part], self.next_row);
        let column = self.column(&Column { row: part.row, name: recursion.key.into() }, offset);
        let mut ways = vec![self.copy(&part.base, offset, bound)];
        for step in &part.steps {
            let mut tests: Vec<_> =
                step.conditions.iter().map(|it| self.copy(it, offset, bound)).collect();
            let joins = step.joins.iter().map(|(term, column, source)| {
                (self.term(term, offset), self.column(column, offset), *source)
            });
            let (joins, next): (Vec<_>, _) = (joins.collect(), self.term(&step.next, offset));
            tests.push(self.member(next, recursion, step.part, levels - 1, bound));
            ways.push(joins.into_iter().rfold(
                Formula::all(tests),
                |filter, (term, column, source)| {
                    Formula::related(term, Selection { column, source, filter })
                },
            ));
        }
        let filter = Formula::any(ways);
        Formula::related(term, Selection { column, source: recursion.source, filter })
    }

    /// The formula about other rows, so that its aliases hide none of the level around it.
    fn copy(&mut self, formula: &Formula, offset: RowId, bound: Bound) -> Formula {
        let Some(kind) = formula.kind() else { return formula.clone() };
        match kind {
            Kind::IsTrue(term) => Kind::IsTrue(self.term(term, offset)).into(),
            Kind::IsPresent(column) => Kind::IsPresent(self.column(column, offset)).into(),
            Kind::Compare(compare) => {
                let right = compare.right.iter().map(|it| self.term(it, offset)).collect();
                Kind::Compare(Compare { left: self.term(&compare.left, offset), right, ..*compare })
                    .into()
            }
            Kind::All(parts) => Formula::all(parts.iter().map(|it| self.copy(it, offset, bound))),
            Kind::Any(parts) => Formula::any(parts.iter().map(|it| self.copy(it, offset, bound))),
            Kind::Not(inner) => self.copy(inner, offset, bound.opposite()).not(),
            Kind::Related(term, Selection { column, source, filter }) => {
                let (column, filter) =
                    (self.column(column, offset), self.copy(filter, offset, bound));
                Formula::related(
                    self.term(term, offset),
                    Selection { column, source: *source, filter },
                )
            }
            // A recursion inside a recursion is not unrolled.
            Kind::Member(term, ..) => bound.member(self.term(term, offset)),
            // A custom logic's SQL names its row's alias.
            Kind::Custom(_) | Kind::Pending(..) | Kind::Unfolded { .. } => {
                Formula::Constant(bound == Bound::Upper)
            }
        }
    }

    fn term(&mut self, term: &Term, offset: RowId) -> Term {
        match term {
            Term::Column(column) => Term::Column(self.column(column, offset)),
            Term::Value(_) => term.clone(),
        }
    }

    fn column(&mut self, column: &Column, offset: RowId) -> Column {
        self.next_row = self.next_row.max(column.row + offset + 1);
        Column { row: column.row + offset, name: column.name.clone() }
    }
}

/// How many levels fit the limits.
fn levels(recursion: &Recursion) -> usize {
    let mut size = 0;
    recursion.each_node(&mut |kind| {
        size += if let Kind::Compare(compare) = kind { compare.right.len() } else { 1 };
    });
    let parts = recursion.parts.iter();
    let branches = parts.clone().map(|part| part.steps.len()).max().unwrap_or(0).max(1);
    let joins = parts.flat_map(|part| &part.steps).map(|step| step.joins.len()).max().unwrap_or(0);
    let most = if joins == 0 { MAX_SUBQUERIES } else { MAX_SUBQUERIES_WITH_JOINS };
    let fits = |levels: &usize| {
        let copies: usize = (0..*levels as u32).map(|level| branches.pow(level)).sum();
        copies * (1 + joins) <= most && copies * size <= MAX_SIZE
    };
    (1..).take_while(fits).count()
}

//! Writing the first levels of a recursion as nested subqueries, which start at the row.
//!
//! In a write, MySQL and MariaDB lock every row that a subquery reads. A recursive query there starts
//! at the user, so two writers each lock the other's row, and deadlock. Nested subqueries lock only
//! the row's ancestors. The recursive query runs only for a row that lies deeper than they reach.

use std::rc::Rc;

use super::formula::{Column, Compare, Formula, Kind, RowId, Selection, Term};
use super::recursion::Recursion;

/// The most subqueries that stand for one recursion. They may all be nested, and MySQL nests 63.
const MAX_SUBQUERIES: usize = 24;

/// The same where a step may lead to many rows. The database tries every way through them, and
/// there can be exponentially many.
const MAX_SUBQUERIES_WITH_JOINS: usize = 8;

/// The most mentions of recursive queries. MariaDB plans each mention anew, which takes much memory.
const MAX_RECURSIONS: usize = 4;

/// The most tests and values that the copies of one recursion may have together.
const MAX_SIZE: usize = 1000;

/// Above the rows that a translation names.
const FIRST_ROW: RowId = 1 << 24;

pub fn unrolled(formula: &Formula) -> Formula {
    let unrolled = Unroller { next_row: FIRST_ROW }.formula(formula);
    // It may have grown too large.
    if let Formula::Unsupported(_) = unrolled { formula.clone() } else { unrolled }
}

struct Unroller {
    next_row: RowId,
}

impl Unroller {
    fn formula(&mut self, formula: &Formula) -> Formula {
        match formula.kind().filter(|_| formula.facts().has_recursion) {
            Some(Kind::All(parts)) => Formula::all(parts.iter().map(|it| self.formula(it))),
            Some(Kind::Any(parts)) => Formula::any(parts.iter().map(|it| self.formula(it))),
            Some(Kind::Not(inner)) => self.formula(inner).not(),
            Some(Kind::Unfolded { exact, .. }) => self.formula(exact),
            Some(Kind::Related(term, selection)) => {
                let filter = self.formula(&selection.filter);
                Formula::related(term.clone(), Selection { filter, ..selection.clone() })
            }
            Some(Kind::Member(term, recursion, part)) => {
                self.member(term.clone(), recursion, *part, levels(recursion))
            }
            _ => formula.clone(),
        }
    }

    fn member(
        &mut self,
        term: Term,
        recursion: &Rc<Recursion>,
        part: usize,
        levels: usize,
    ) -> Formula {
        if levels == 0 {
            return Kind::Member(term, recursion.clone(), part).into();
        }
        let (part, offset) = (&recursion.parts[part], self.next_row);
        let column = self.column(&Column { row: part.row, name: recursion.key.into() }, offset);
        let mut ways = vec![self.copy(&part.base, offset)];
        for step in &part.steps {
            let mut tests: Vec<_> =
                step.conditions.iter().map(|it| self.copy(it, offset)).collect();
            let joins = step.joins.iter().map(|(term, column, source)| {
                (self.term(term, offset), self.column(column, offset), *source)
            });
            let (joins, next): (Vec<_>, _) = (joins.collect(), self.term(&step.next, offset));
            tests.push(self.member(next, recursion, step.part, levels - 1));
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
    fn copy(&mut self, formula: &Formula, offset: RowId) -> Formula {
        let Some(kind) = formula.kind() else { return formula.clone() };
        Formula::from(match kind {
            Kind::IsTrue(term) => Kind::IsTrue(self.term(term, offset)),
            Kind::IsPresent(column) => Kind::IsPresent(self.column(column, offset)),
            Kind::Compare(compare) => Kind::Compare(Compare {
                left: self.term(&compare.left, offset),
                right: compare.right.iter().map(|it| self.term(it, offset)).collect(),
                ..*compare
            }),
            Kind::All(parts) => Kind::All(parts.iter().map(|it| self.copy(it, offset)).collect()),
            Kind::Any(parts) => Kind::Any(parts.iter().map(|it| self.copy(it, offset)).collect()),
            Kind::Not(inner) => Kind::Not(self.copy(inner, offset)),
            Kind::Related(term, Selection { column, source, filter }) => {
                let (column, filter) = (self.column(column, offset), self.copy(filter, offset));
                Kind::Related(
                    self.term(term, offset),
                    Selection { column, source: *source, filter },
                )
            }
            Kind::Member(term, recursion, part) => {
                Kind::Member(self.term(term, offset), recursion.clone(), *part)
            }
            // No recursion that is unrolled has these.
            Kind::Custom(_) | Kind::Pending(..) | Kind::Unfolded { .. } => return formula.clone(),
        })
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

/// How many levels fit the limits. None if a custom logic takes part, whose SQL names its row's alias.
fn levels(recursion: &Recursion) -> usize {
    let (mut size, mut inner_recursions, mut has_custom) = (0, 0, false);
    recursion.each_node(&mut |kind| {
        size += if let Kind::Compare(compare) = kind { compare.right.len() } else { 1 };
        inner_recursions += usize::from(matches!(kind, Kind::Member(..)));
        has_custom |= matches!(kind, Kind::Custom(_));
    });
    let parts = recursion.parts.iter();
    let branches = parts.clone().map(|part| part.steps.len()).max().unwrap_or(0);
    let joins = parts.flat_map(|part| &part.steps).map(|step| step.joins.len()).max().unwrap_or(0);
    let most = if joins == 0 { MAX_SUBQUERIES } else { MAX_SUBQUERIES_WITH_JOINS };
    let fits = |levels: &usize| {
        let copies: usize = (0..*levels as u32).map(|level| branches.pow(level)).sum();
        let recursions = branches.pow(*levels as u32) + copies * inner_recursions;
        copies * (1 + joins) <= most && copies * size <= MAX_SIZE && recursions <= MAX_RECURSIONS
    };
    (1..).take_while(|levels| !has_custom && fits(levels)).count()
}

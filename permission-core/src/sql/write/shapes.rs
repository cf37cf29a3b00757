//! The shapes of a whole decision.

use sea_query::{Condition, Expr, ExprTrait, SelectStatement, UnionType};

use super::{Mode, Seed, Shape, Writer, derived, union};
use crate::model::binding::{Bound, Class};
use crate::model::table::Table;
use crate::rule::description::Comparison;
use crate::sql::SqlError;
use crate::sql::formula::{Column, Compare, Formula, Kind, ROOT, Selection, Term};
use crate::sql::translate::Decision;

impl Table {
    pub(in crate::sql) fn root_key(&self) -> Result<Column, SqlError> {
        Ok(Column { row: ROOT, name: self.key_column()?.into() })
    }
}

impl Writer {
    /// A condition for any statement. Its outermost node is an `AND`, so what a caller adds to it
    /// can only narrow it.
    pub fn filter(&mut self, decision: &Decision, table: &Table) -> Result<Condition, SqlError> {
        let whole = decision.whole();
        let parts = decision.is_granted.union_parts();
        let is_folded = matches!(parts[0].kind(), Some(Kind::Unfolded { .. }));
        if whole.kind().is_none() || table.key_column().is_err() || parts.len() == 1 && !is_folded {
            return Ok(Condition::all().add(self.holds(&whole, Shape::Sets)?));
        }
        // The keys only find the candidates. A statement that waits for a row tests it again, and
        // only a test of the row's own columns sees what has changed.
        let candidates = match &parts[..] {
            [only] => self.holds(only, Shape::Keys)?,
            _ => self.column(&table.root_key()?).in_subquery(self.candidates(&parts, table)?),
        };
        Ok(Condition::all().add(candidates).add(self.holds(&whole, Shape::Sets)?))
    }

    /// A filter that is false, and not NULL, on the rows that it refuses. No index serves a test
    /// under `IS TRUE`, so the candidates stand beside it.
    #[cfg(feature = "_diesel")]
    pub fn filter_without_null(
        &mut self,
        decision: &Decision,
        table: &Table,
    ) -> Result<Expr, SqlError> {
        let (whole, parts) = (decision.whole(), decision.is_granted.union_parts());
        let is_folded = matches!(parts[0].kind(), Some(Kind::Unfolded { .. }));
        let candidates = if whole.kind().is_none() {
            return self.holds(&whole, Shape::Sets);
        } else if table.key_column().is_err() || parts.len() == 1 && !is_folded {
            self.holds(&decision.is_granted, Shape::Sets)?
        } else {
            let key = self.column(&table.root_key()?);
            key.clone().is_not_null().and(match &parts[..] {
                [only] => self.holds(only, Shape::Keys)?,
                _ => key.in_subquery(self.candidates(&parts, table)?),
            })
        };
        let exact = self.holds(&whole, Shape::Sets)?.is(Expr::Constant(true.into()));
        Ok(Condition::all().add(candidates).add(exact).into())
    }

    fn candidates(
        &mut self,
        parts: &[Formula],
        table: &Table,
    ) -> Result<SelectStatement, SqlError> {
        let (key, source) = (table.root_key()?, table.source()?);
        self.subquery(|writer| {
            writer.nesting += 1;
            let selects = parts.iter().map(|part| {
                let selection = match part.kind() {
                    Some(Kind::Related(Term::Column(own), selection))
                        if *own == key && selection.is_closed() =>
                    {
                        selection.clone()
                    }
                    // The table's own name inside the subquery hides the outer row.
                    _ => Selection { column: key.clone(), source, filter: part.clone() },
                };
                writer.select(
                    &selection,
                    Mode { shape: Shape::Keys, wanted: true, is_against: false },
                )
            });
            let selects = selects.collect::<Result<Vec<_>, _>>()?;
            writer.nesting -= 1;
            // MariaDB runs a bare `IN (A UNION B)` once for each row, and a derived table once.
            Ok(derived(union(selects, UnionType::All)))
        })
    }

    /// A condition for a statement that is about few rows, as a write usually is.
    #[cfg(feature = "_sqlx")]
    pub fn filter_for_few(&mut self, decision: &Decision) -> Result<Expr, SqlError> {
        // MariaDB's `WITH` cannot read the outer row.
        self.correlates = self.dialect != Some(crate::model::binding::Dialect::MySql);
        self.holds(&decision.whole(), Shape::Probes)
    }

    /// The test that the row has this key. From here on, recursions start at that row.
    pub fn one_row(&mut self, table: &Table, key: Bound, class: Class) -> Result<Expr, SqlError> {
        let (column, equals) = (table.root_key()?, Term::Value(key));
        let (left, right) = (Term::Column(column.clone()), vec![equals.clone()]);
        self.seeds.insert(ROOT, Seed { source: table.source()?, column, equals });
        self.compare(
            &Compare { left, comparison: Comparison::Equal, right, class, is_users: false },
            false,
        )
    }
}

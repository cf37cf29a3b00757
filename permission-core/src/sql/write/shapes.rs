//! The shapes of a whole decision.

use sea_query::{Condition, Expr, ExprTrait, Func, Query, SelectStatement, UnionType};

use super::{Mode, Seed, Shape, Writer, derived, number, union};
use crate::model::binding::Class;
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
        self.expect_to_wait(table);
        let whole = decision.whole();
        let parts = decision.is_granted.union_parts();
        let is_folded = matches!(parts[0].kind(), Some(Kind::Unfolded { .. }));
        if whole.kind().is_none() || table.key_column().is_err() || parts.len() == 1 && !is_folded {
            return Ok(Condition::all().add(self.holds(&whole, Shape::Sets)?));
        }
        // The keys only find the candidates. A statement that waits for a row tests it again, and
        // only a test of the row's own columns sees what has changed.
        let (is_candidate, rest) = match parts[0].kind() {
            Some(Kind::Unfolded { exact, folded }) if parts.len() == 1 => {
                (self.unchanged_member(exact, folded, table)?, &decision.is_not_denied)
            }
            _ => (
                self.column(&table.root_key()?).in_subquery(self.candidates(&parts, table)?),
                &whole,
            ),
        };
        // PostgreSQL charges a set anew for each candidate, and would rather scan the table.
        let rest = rest.kind().map(|_| self.holds(rest, Shape::Probes)).transpose()?;
        Ok(Condition::all().add(is_candidate).add_option(rest))
    }

    /// From here on, what is written also holds when a row is tested again after a wait.
    pub fn expect_to_wait(&mut self, table: &Table) {
        (self.may_wait, self.key) = (true, table.root_key().ok());
    }

    /// The row is in the recursion, and is still as it was there in all that `exact` reads of it.
    /// Testing `exact` itself would run the recursion twice, and make PostgreSQL scan the table.
    fn unchanged_member(
        &mut self,
        exact: &Formula,
        folded: &Formula,
        table: &Table,
    ) -> Result<Expr, SqlError> {
        let (key, source) = (table.root_key()?, table.source()?);
        let mut own = vec![self.column(&key)];
        self.witnesses(exact, table, &mut own)?;
        let members = self.subquery(|writer| {
            let mut seen = vec![writer.column(&key)];
            writer.witnesses(exact, table, &mut seen)?;
            let is_member = writer.holds(folded, Shape::Keys)?;
            Ok(Query::select()
                .exprs(seen)
                .from(writer.table(source, ROOT))
                .cond_where(is_member)
                .take())
        })?;
        Ok(Expr::tuple(own).in_subquery(members))
    }

    /// Values that are never NULL, and of which one changes if the row's answer does.
    fn witnesses(
        &mut self,
        formula: &Formula,
        table: &Table,
        all: &mut Vec<Expr>,
    ) -> Result<(), SqlError> {
        let key = table.root_key()?;
        match formula.kind() {
            Some(Kind::All(parts) | Kind::Any(parts)) => {
                return parts.iter().try_for_each(|part| self.witnesses(part, table, all));
            }
            Some(Kind::Not(inner) | Kind::Unfolded { exact: inner, .. }) => {
                return self.witnesses(inner, table, all);
            }
            Some(Kind::Related(Term::Column(own), selection))
                if *own == key && selection.is_closed() => {}
            Some(Kind::Member(Term::Column(parent), recursion, _))
                if Ok(recursion.source) == table.source() =>
            {
                all.push(Func::coalesce([self.column(parent), self.column(&key)]).into());
            }
            _ => all.push(
                Expr::case(self.holds(formula, Shape::Sets)?, number(1)).finally(number(0)).into(),
            ),
        }
        Ok(())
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
        self.subquery(|writer| {
            writer.nesting += 1;
            let selects = parts.iter().map(|part| writer.rows_of(part, table));
            let selects = selects.collect::<Result<Vec<_>, _>>()?;
            writer.nesting -= 1;
            // MariaDB runs a bare `IN (A UNION B)` once for each row, and a derived table once.
            Ok(derived(union(selects, UnionType::All)))
        })
    }

    /// The keys of the rows on which a formula holds, and perhaps of some that do not exist.
    pub fn rows_of(
        &mut self,
        formula: &Formula,
        table: &Table,
    ) -> Result<SelectStatement, SqlError> {
        let key = table.root_key()?;
        let selection = match formula.kind() {
            Some(Kind::Related(Term::Column(own), selection))
                if *own == key && selection.is_closed() =>
            {
                selection.clone()
            }
            // The table's own name inside the subquery hides the outer row.
            _ => Selection { column: key, source: table.source()?, filter: formula.clone() },
        };
        self.select(&selection, Mode { shape: Shape::Keys, wanted: true, is_against: false })
    }

    /// A condition for a statement that is about few rows, as a write usually is.
    #[cfg(feature = "_sqlx")]
    pub fn filter_for_few(&mut self, decision: &Decision, table: &Table) -> Result<Expr, SqlError> {
        self.expect_to_wait(table);
        // MariaDB's `WITH` cannot read the outer row.
        self.correlates = self.dialect != Some(crate::model::binding::Dialect::MySql);
        self.holds(&decision.whole(), Shape::Probes)
    }

    /// The test that the row has this key. From here on, recursions start at that row.
    pub fn one_row(&mut self, table: &Table, key: Term, class: Class) -> Result<Expr, SqlError> {
        let (column, equals) = (table.root_key()?, key);
        let (left, right) = (Term::Column(column.clone()), vec![equals.clone()]);
        self.seeds.insert(ROOT, Seed { source: table.source()?, column, equals });
        self.compare(
            &Compare { left, comparison: Comparison::Equal, right, class, is_users: false },
            false,
        )
    }
}

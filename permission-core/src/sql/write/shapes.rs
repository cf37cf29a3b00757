//! The shapes of a whole decision.

use sea_query::{Condition, Expr, ExprTrait, SelectStatement, UnionType};

use super::{Mode, Seed, Shape, Writer, derived, union};
use crate::model::binding::Class;
#[cfg(feature = "_dialects")]
use crate::model::binding::Dialect;
use crate::model::table::Table;
use crate::rule::description::Comparison;
use crate::sql::SqlError;
use crate::sql::formula::{Column, Compare, Formula, Kind, ROOT, Selection, Term};
use crate::sql::storage::Source;
use crate::sql::translate::Decision;
#[cfg(feature = "_sqlx")]
use crate::sql::unroll::{Bound, unrolled};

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
        let source = table.source()?;
        Ok(match self.filter_by_snapshot(decision, table, &|it| it == source)? {
            Some(filter) => Condition::all().add(filter),
            None => self.filter_for_many(decision, table)?,
        })
    }

    /// `None` if the decision reads none of the tables that `is_written` picks.
    pub fn filter_by_snapshot(
        &mut self,
        decision: &Decision,
        table: &Table,
        is_written: &dyn Fn(Source) -> bool,
    ) -> Result<Option<Expr>, SqlError> {
        let Some(snapshot) = self.snapshot(&decision.whole(), table, is_written)? else {
            return Ok(None);
        };
        let rows =
            self.subquery(|writer| Ok(snapshot.rows(writer.filter_for_many(decision, table)?)))?;
        Ok(Some(snapshot.has_row(rows)))
    }

    /// A condition for the few rows of a page that was found by other means.
    pub fn filter_for_page(
        &mut self,
        decision: &Decision,
        table: &Table,
    ) -> Result<Expr, SqlError> {
        self.expect_to_wait(table);
        let (whole, source) = (decision.whole(), table.source()?);
        let Some(snapshot) = self.snapshot(&whole, table, &|it| it == source)? else {
            return self.holds(&whole, Shape::Probes);
        };
        let rows = self.subquery(|writer| {
            // The derived table is a level too.
            writer.nesting += 1;
            let filter = writer.holds(&whole, Shape::Probes)?;
            writer.nesting -= 1;
            Ok(snapshot.rows(Condition::all().add(filter)))
        })?;
        Ok(snapshot.probes_row(rows))
    }

    /// A condition that lets the database start at the user.
    fn filter_for_many(
        &mut self,
        decision: &Decision,
        table: &Table,
    ) -> Result<Condition, SqlError> {
        let whole = decision.whole();
        let parts = decision.is_granted.union_parts();
        let is_folded = matches!(parts[0].kind(), Some(Kind::Unfolded { .. }));
        if whole.kind().is_none() || table.key_column().is_err() || parts.len() == 1 && !is_folded {
            return Ok(Condition::all().add(self.holds(&whole, Shape::Sets)?));
        }
        let (is_candidate, rest) = match &parts[..] {
            // A recursion reads the table itself, so a snapshot around this tests the row again.
            [only] => (self.holds(only, Shape::Keys)?, &decision.is_not_denied),
            // The keys only find the candidates. A statement that waits for a row tests it again,
            // and only a test of the row's own columns sees what has changed.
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
    fn expect_to_wait(&mut self, table: &Table) {
        (self.may_wait, self.key) = (true, table.root_key().ok());
    }

    /// A filter that is false, and not NULL, on the rows that it refuses. No index serves a test
    /// under `IS TRUE`, so the candidates stand beside it.
    #[cfg(feature = "_diesel")]
    pub fn filter_without_null(
        &mut self,
        decision: &Decision,
        table: &Table,
    ) -> Result<Expr, SqlError> {
        let source = table.source()?;
        if self.dialect != Some(Dialect::Postgres)
            && let Some(filter) = self.filter_by_snapshot(decision, table, &|it| it == source)?
        {
            return Ok(filter);
        }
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
        self.correlates = self.dialect != Some(Dialect::MySql);
        self.holds(&decision.whole(), Shape::Probes)
    }

    /// For MySQL and MariaDB: a filter for a write of one row, which locks as few rows as it can.
    /// `exact` is the filter by a snapshot, for the rows that this cannot decide.
    #[cfg(feature = "_sqlx")]
    pub fn filter_for_one_write(&mut self, whole: &Formula, exact: Expr) -> Result<Expr, SqlError> {
        // MySQL reads the written table only in a derived table. In MariaDB such a table cannot read
        // the outer row, but MariaDB needs none. Only MariaDB runs a `/*M!` comment, so its `#` hides
        // the rest of the line there. A version comment would not do: see `VERSION_COMMENT`.
        let (opening, closing) = (
            "/*M! # */ EXISTS (SELECT 1 FROM (SELECT 1 FROM DUAL WHERE /*\n*/",
            "/*M! # */ LIMIT 1) AS perm_row) /*\n*/",
        );
        let derived = format!("{opening} (?) {closing}");

        // MySQL nests 63 subqueries.
        self.max_nesting = 48;
        let mut probe = |bound| {
            let probe = self.holds(&unrolled(whole, bound), Shape::Probes)?;
            Ok::<_, SqlError>(Expr::cust_with_expr(derived.clone(), probe))
        };
        let lower = probe(Bound::Lower)?;
        Ok(if whole.facts().has_recursion {
            lower.or(probe(Bound::Upper)?.and(exact))
        } else {
            lower
        })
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

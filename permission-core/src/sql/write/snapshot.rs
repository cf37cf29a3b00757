//! A filter whose subqueries read the table that its statement may write.
//!
//! MySQL refuses such a statement, and MariaDB and SQLite 3.40 may let it see its own changes.
//! So the allowed rows are found once, in a derived table, before any row changes. That snapshot also
//! holds what the filter read of each row. A row that another writer has changed since is refused.

use sea_query::{Asterisk, Condition, Expr, ExprTrait, Func, Query, SelectStatement, TableRef};

use super::{Shape, Writer, joined, number};
use crate::model::binding::Dialect;
use crate::model::table::Table;
use crate::sql::SqlError;
use crate::sql::formula::{Column, Formula, Kind, ROOT, Term};
use crate::sql::storage::Source;

const SNAPSHOT: &str = "perm_snapshot";

pub struct Snapshot {
    table: TableRef,
    key: Option<Expr>,
    /// Values of a row that are never NULL. If its answer changes, one of these or of `columns` does.
    values: Vec<Expr>,
    /// Columns of the row, which may be NULL.
    columns: Vec<Expr>,
}

impl Writer {
    /// `None` if the formula reads none of the tables that `is_written` picks.
    pub fn snapshot(
        &mut self,
        formula: &Formula,
        table: &Table,
        is_written: &dyn Fn(Source) -> bool,
    ) -> Result<Option<Snapshot>, SqlError> {
        if !formula.reads_table(is_written) {
            return Ok(None);
        }
        let mut snapshot = Snapshot {
            table: self.table(table.source()?, ROOT),
            key: table.root_key().ok().map(|key| self.column(&key)),
            values: Vec::new(),
            columns: Vec::new(),
        };
        let values_before = self.values;
        self.add_reads(&mut snapshot, formula, table, is_written)?;
        // Each stands in the snapshot and beside it.
        self.values += self.values - values_before;
        Ok(Some(snapshot))
    }

    fn add_reads(
        &mut self,
        snapshot: &mut Snapshot,
        formula: &Formula,
        table: &Table,
        is_written: &dyn Fn(Source) -> bool,
    ) -> Result<(), SqlError> {
        let flag = |test: Expr| Expr::case(test, number(1)).finally(number(0)).into();
        let own_key = table.source().ok().zip(table.key_column().ok());
        let parent = match formula.kind() {
            None => return Ok(()),
            Some(Kind::All(parts) | Kind::Any(parts)) => {
                return parts
                    .iter()
                    .try_for_each(|it| self.add_reads(snapshot, it, table, is_written));
            }
            Some(Kind::Not(inner) | Kind::Unfolded { exact: inner, .. }) => {
                return self.add_reads(snapshot, inner, table, is_written);
            }
            Some(Kind::Related(Term::Column(link), to))
                if Some((to.source, &*to.column.name)) == own_key =>
            {
                Some(&link.name)
            }
            Some(Kind::Member(Term::Column(link), to, _))
                if Some((to.source, to.key)) == own_key =>
            {
                Some(&link.name)
            }
            Some(_) => None,
        };
        let mut names = formula.root_columns();
        names.retain(|name| table.key_column() != Ok(name));
        if names.is_empty() && formula.facts().has_subquery {
            return Ok(());
        }
        // MariaDB takes no subquery in a tuple before `IN`.
        let is_value = self.dialect == Some(Dialect::Sqlite) || !formula.facts().has_subquery;
        if is_value && !formula.reads_table(is_written) {
            snapshot.values.push(flag(self.holds(formula, Shape::Sets)?));
            return Ok(());
        }
        for name in names {
            let is_parent = parent == Some(&name);
            let column = self.column(&Column { row: ROOT, name });
            match &snapshot.key {
                Some(key) if is_parent => {
                    let or_key = Func::coalesce([column.clone(), key.clone()]).into();
                    if !snapshot.values.contains(&or_key) {
                        snapshot.values.extend([or_key, flag(column.is_null())]);
                    }
                }
                _ if snapshot.columns.contains(&column) => {}
                _ => snapshot.columns.push(column),
            }
        }
        Ok(())
    }
}

impl Snapshot {
    /// The query for the rows that pass a filter.
    pub fn rows(&self, filter: Condition) -> SelectStatement {
        let mut rows = Query::select();
        for (index, value) in self.all().enumerate() {
            rows.expr_as(value.clone(), name(index));
        }
        let has_key = self.key.clone().map(ExprTrait::is_not_null);
        rows.from(self.table.clone()).cond_where(filter.add_option(has_key));
        Query::select().column(Asterisk).from_subquery(rows, SNAPSHOT).take()
    }

    /// The test that the statement's row is among the [`rows`](Self::rows), as it is there. It is never NULL.
    pub fn has_row(&self, rows: SelectStatement) -> Expr {
        match &self.key {
            Some(key) if self.columns.is_empty() => {
                key.clone().is_not_null().and(Expr::tuple(self.all().cloned()).in_subquery(rows))
            }
            // `IN` finds no NULL.
            _ => self.probes_row(rows),
        }
    }

    /// The same, in a form that starts at the row.
    pub fn probes_row(&self, mut rows: SelectStatement) -> Expr {
        let first_nullable = self.all().count() - self.columns.len();
        let tests = self.all().cloned().enumerate().map(|(index, own)| {
            let kept = Expr::col((SNAPSHOT, name(index)));
            let is_equal = kept.clone().eq(own.clone());
            if index < first_nullable {
                is_equal
            } else {
                is_equal.or(kept.is_null().and(own.is_null()))
            }
        });
        Expr::exists(rows.cond_where(joined(tests.collect(), true)).take())
    }

    fn all(&self) -> impl Iterator<Item = &Expr> {
        self.key.iter().chain(&self.values).chain(&self.columns)
    }
}

fn name(index: usize) -> String {
    format!("perm_read_{index}")
}

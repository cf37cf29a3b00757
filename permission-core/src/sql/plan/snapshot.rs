//! A filter whose subqueries read the table that its statement may write.
//!
//! MySQL refuses such a statement, and MariaDB and SQLite 3.40 may let it see its own changes.
//! So the allowed rows are found once, in a derived table, before any row changes. That snapshot also
//! holds what the filter read of each row. A row that another writer has changed since is refused.

use super::conditions::Access;
use super::tree::{Expr, Select, Unary};
use super::{Planned, Planner};
use crate::model::binding::Dialect;
use crate::sql::formula::{Formula, Name, Node, Read, Term};
use crate::sql::storage::Source;

const SNAPSHOT: &str = "perm_snapshot";

pub struct Snapshot {
    key: Option<Expr>,
    /// Values of a row that are never NULL. If its answer changes, one of these or of `columns` does.
    values: Vec<Expr>,
    /// Columns of the row, which may be NULL.
    columns: Vec<Expr>,
}

impl Planner<'_> {
    /// `None` if the decision reads none of the written tables.
    pub(super) fn snapshot(&mut self, written: &[Source]) -> Planned<Option<Snapshot>> {
        let is_allowed = self.request.decision.is_allowed;
        if !self.reads_any(is_allowed, written) {
            return Ok(None);
        }
        let mut snapshot =
            Snapshot { key: self.own_key().ok(), values: Vec::new(), columns: Vec::new() };
        self.add_reads(&mut snapshot, is_allowed, written)?;
        Ok(Some(snapshot))
    }

    fn reads_any(&self, formula: Formula, tables: &[Source]) -> bool {
        self.formulas.tables(formula).iter().any(|table| tables.contains(table))
    }

    fn add_reads(
        &mut self,
        snapshot: &mut Snapshot,
        formula: Formula,
        written: &[Source],
    ) -> Planned<()> {
        self.count_test()?;
        let (source, key) = (self.request.target.source()?, self.request.target.key().ok());
        let is_own = |other: Source, column: &Name| other == source && Some(column) == key.as_ref();
        let parent = match self.formulas[formula].clone() {
            Node::Related(link, _) if is_own(link.source, &link.column) => Some(link.from),
            Node::Member(term, ids)
                if is_own(self.formulas[ids[0]].source, &self.formulas[ids[0]].key) =>
            {
                Some(term)
            }
            node @ (Node::Constant(_)
            | Node::All(_)
            | Node::Any(_)
            | Node::Not(_)
            | Node::Defined(..)) => {
                return node
                    .parts()
                    .iter()
                    .try_for_each(|it| self.add_reads(snapshot, *it, written));
            }
            _ => None,
        };
        let reads = self.formulas.reads(&[formula]);
        let names: Vec<_> =
            reads.iter().filter_map(Read::column).filter(|it| Some(*it) != key.as_ref()).collect();
        let has_subquery = self.formulas.facts(formula).has_subquery();
        if names.is_empty() && has_subquery {
            return Ok(());
        }
        // MariaDB takes no subquery in a tuple before `IN`.
        if (self.is(Dialect::Sqlite) || !has_subquery) && !self.reads_any(formula, written) {
            let flag = self.on_own_row(formula, Access::Sets)?.flag();
            snapshot.values.extend((!snapshot.values.contains(&flag)).then_some(flag));
            return Ok(());
        }
        for name in names {
            let column = self.own_column(name.clone());
            match &snapshot.key {
                Some(key) if parent == Some(Term::own(name.clone())) => {
                    let or_key = Expr::Coalesce(vec![column.clone(), key.clone()]);
                    if !snapshot.values.contains(&or_key) {
                        snapshot.values.extend([or_key, column.with(Unary::IsNull).flag()]);
                    }
                }
                _ if snapshot.columns.contains(&column) => {}
                _ => snapshot.columns.push(column),
            }
        }
        Ok(())
    }

    /// The query for the snapshot's rows, which are those that pass a filter.
    pub(super) fn snapshot_rows(
        &mut self,
        snapshot: &Snapshot,
        filter: impl FnOnce(&mut Self) -> Planned,
    ) -> Planned<Select> {
        self.subquery(|planner| {
            let reads = snapshot.all().cloned().enumerate();
            let rows = reads.fold(Select::from(planner.own_table()?), |rows, (index, it)| {
                rows.column_as(it, name(index))
            });
            let has_key = snapshot.key.clone().map(|key| key.with(Unary::IsNotNull));
            Ok(planner
                .subquery(|planner| Ok(rows.filter([filter(planner)?]).filter(has_key)))?
                .nested(SNAPSHOT))
        })
    }
}

impl Snapshot {
    /// The test that the statement's row is among the snapshot's, as it is there. It is never NULL.
    pub fn has_row(&self, rows: Select) -> Expr {
        match &self.key {
            Some(key) if self.columns.is_empty() => {
                let is_there = Expr::In(self.all().cloned().collect(), Box::new(rows));
                Expr::All(vec![key.clone().with(Unary::IsNotNull), is_there])
            }
            // `IN` finds no NULL.
            _ => self.probes_row(rows),
        }
    }

    /// The same, in a form that starts at the row.
    pub fn probes_row(&self, rows: Select) -> Expr {
        let first_nullable = self.all().count() - self.columns.len();
        let tests = self.all().cloned().enumerate().map(|(index, own)| {
            let kept = Expr::column(&SNAPSHOT.into(), name(index));
            if index < first_nullable { kept.equals(own) } else { kept.same_as(own) }
        });
        Expr::exists(rows.filter(tests))
    }

    fn all(&self) -> impl Iterator<Item = &Expr> {
        self.key.iter().chain(&self.values).chain(&self.columns)
    }
}

fn name(index: usize) -> String {
    format!("perm_read_{index}")
}

//! A filter whose subqueries read the table that its statement may write.
//!
//! MySQL refuses such a statement, and MariaDB and SQLite 3.40 may let it see its own changes.
//! So the allowed rows are found once, in a derived table, before any row changes. That snapshot also
//! holds what the filter read of each row. A row that another writer has changed since is refused.

use crate::model::binding::Dialect;
use crate::sql::formula::{Formula, Formulas, Node, Read, Term};
use crate::sql::index_in::index_in;
use crate::sql::plan::conditions::on_callers_row;
use crate::sql::plan::keys::KeyExpr;
use crate::sql::plan::planner::{Planned, Planner};
use crate::sql::plan::scope::Access;
use crate::sql::plan::tree::{Expr, Select, Unary};
use crate::sql::storage::Source;

const SNAPSHOT: &str = "perm_snapshot";

/// What the snapshot keeps of each row.
pub struct Snapshot {
    key: Option<KeyExpr>,
    /// Values of a row that are never NULL. If its answer changes, one of these or of `columns` does.
    values: Vec<Expr>,
    /// Columns of the row, which may be NULL.
    columns: Vec<Expr>,
}

impl Snapshot {
    /// `None` if the decision reads none of the written tables.
    pub fn of(planner: &mut Planner<'_>, written: &[Source]) -> Planned<Option<Self>> {
        let is_allowed = planner.request.decision.is_allowed;
        if !reads_any(&planner.formulas, is_allowed, written) {
            return Ok(None);
        }
        let mut snapshot =
            Self { key: planner.request.own_key().ok(), values: Vec::new(), columns: Vec::new() };
        snapshot.add_reads(planner, is_allowed, written)?;
        Ok(Some(snapshot))
    }

    fn add_reads(
        &mut self,
        planner: &mut Planner<'_>,
        formula: Formula,
        written: &[Source],
    ) -> Planned<()> {
        planner.budget.spend()?;
        let request = planner.request;
        let is_own =
            |source, key| request.target.source() == Ok(source) && request.target.key() == Ok(key);
        // The term that refers to another row of the same table.
        let parent = match planner.formulas[formula].clone() {
            Node::Related(link, _) if is_own(link.source, link.key) => Some(link.from),
            Node::Member(term, ids)
                if is_own(planner.formulas[ids[0]].source, planner.formulas[ids[0]].key) =>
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
                    .try_for_each(|part| self.add_reads(planner, *part, written));
            }
            _ => None,
        };
        let reads = planner.formulas.reads(&[formula]);
        let names = Vec::from_iter(
            reads.iter().filter_map(Read::column).filter(|name| !request.is_key(name)),
        );
        let has_subquery = planner.formulas.facts(formula).has_subquery();
        if names.is_empty() && has_subquery {
            return Ok(());
        }
        // MariaDB takes no subquery in a tuple before `IN`.
        if (request.is(Dialect::Sqlite) || !has_subquery)
            && !reads_any(&planner.formulas, formula, written)
        {
            index_in(&mut self.values, on_callers_row(planner, formula, Access::Sets)?.flag());
            return Ok(());
        }
        for name in names {
            let column = request.own_column(name.clone());
            match &self.key {
                Some(key) if parent == Some(Term::own(name.clone())) => {
                    let or_key = Expr::Coalesce(vec![column.clone(), key.clone().scalar()]);
                    if !self.values.contains(&or_key) {
                        self.values.extend([or_key, column.with(Unary::IsNull).flag()]);
                    }
                }
                _ => _ = index_in(&mut self.columns, column),
            }
        }
        Ok(())
    }

    /// The test that the statement's row is among those that pass `filter`, as it is in the snapshot. It is
    /// never NULL.
    pub fn has_row(
        &self,
        planner: &mut Planner<'_>,
        filter: impl FnOnce(&mut Planner<'_>) -> Planned,
    ) -> Planned {
        match &self.key {
            Some(key) if self.columns.is_empty() => {
                let is_there = Expr::In(self.kept(), Box::new(self.rows(planner, filter)?));
                Ok(Expr::All(vec![key.is_not_null(), is_there]))
            }
            // `IN` finds no NULL.
            _ => self.probes_row(planner, filter),
        }
    }

    /// The same, in a form that starts at the row.
    pub fn probes_row(
        &self,
        planner: &mut Planner<'_>,
        filter: impl FnOnce(&mut Planner<'_>) -> Planned,
    ) -> Planned {
        let first_nullable = self.kept().len() - self.columns.len();
        let tests =
            self.kept().into_iter().zip(read_names()).enumerate().map(|(index, (own, name))| {
                let kept = Expr::column(&SNAPSHOT.into(), name);
                if index < first_nullable { kept.equals(own) } else { kept.same_as(own) }
            });
        Ok(Expr::exists(self.rows(planner, filter)?.filter(tests)))
    }

    fn rows(
        &self,
        planner: &mut Planner<'_>,
        filter: impl FnOnce(&mut Planner<'_>) -> Planned,
    ) -> Planned<Select> {
        let rows =
            planner.request.own_rows()?.columns_as(self.kept().into_iter().zip(read_names()));
        let has_key = self.key.as_ref().map(KeyExpr::is_not_null);
        planner.subquery(|planner| {
            let rows =
                planner.subquery(|planner| Ok(rows.filter([filter(planner)?]).filter(has_key)))?;
            Ok(rows.nested(SNAPSHOT))
        })
    }

    fn kept(&self) -> Vec<Expr> {
        let key = self.key.clone().into_iter().flat_map(KeyExpr::values);
        key.chain(self.values.iter().chain(&self.columns).cloned()).collect()
    }
}

/// The names of the columns that hold what a filter has read of a row.
pub fn read_names() -> impl Iterator<Item = String> {
    (0..).map(|index| format!("perm_read_{index}"))
}

fn reads_any(formulas: &Formulas, formula: Formula, tables: &[Source]) -> bool {
    formulas.tables(formula).iter().any(|table| tables.contains(table))
}

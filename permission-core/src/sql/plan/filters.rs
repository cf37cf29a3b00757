//! Conditions for a statement that is the caller's.
//!
//! Such a statement may be a write. After a wait for a lock, PostgreSQL tests the row again, but not
//! the keys that a subquery has found. So each filter also tests the row's own columns.

use super::conditions::Access;
use super::scope::{Candidates, Row};
use super::tree::{Combine, Expr, Select, Unary};
use super::unroll::Bound;
use super::{KEY, Planned, Planner};
use crate::model::binding::Dialect;
use crate::sql::formula::{Formula, Node, Read, Term};
use crate::sql::optimize::simplify;
use crate::sql::request::{Decision, Write};

/// MariaDB runs a bare `IN (A UNION B)` once for each row, and a derived table once.
pub(super) fn union_of_keys(branches: Vec<Select>) -> Select {
    Select::combine(Combine::UnionAll, branches).nested("perm_keys")
}

impl Planner<'_> {
    /// A condition for any statement.
    pub(super) fn filter(&mut self) -> Planned {
        match self.snapshot(&[self.request.target.source()?])? {
            Some(snapshot) => {
                Ok(snapshot.has_row(self.snapshot_rows(&snapshot, Self::filter_for_many)?))
            }
            None => self.filter_for_many(),
        }
    }

    /// The formula on the row that the caller's statement is at.
    pub(super) fn on_own_row(&mut self, formula: Formula, access: Access) -> Planned {
        let row = Row { may_change: true, ..self.own_row() };
        self.condition(formula, &row.scope(), access.granting())
    }

    /// The branches by which the granted rows are found. `None` if the rules are best asked as they are.
    pub(super) fn finding_branches(&mut self) -> Option<Vec<Formula>> {
        let branches = self.indexed_branches(self.request.decision.is_granted);
        let is_found =
            branches.len() > 1 || matches!(self.formulas[branches[0]], Node::Defined(..));
        (is_found && self.request.target.key().is_ok()).then_some(branches)
    }

    /// A condition that lets the database start at the user.
    pub(super) fn filter_for_many(&mut self) -> Planned {
        let Decision { is_allowed, is_not_denied, .. } = self.request.decision;
        let (is_candidate, rest) = match self.finding_branches().as_deref() {
            None => return self.on_own_row(is_allowed, Access::Sets),
            // A recursion reads the table itself, so a snapshot around this tests the row again.
            Some(&[only]) => (self.on_own_row(only, Access::Keys)?, is_not_denied),
            Some(branches) => {
                let keys = self.union(branches, Self::keys_of)?;
                (self.own_key()?.among(keys), is_allowed)
            }
        };
        // PostgreSQL charges a set anew for each candidate, and would rather scan the table.
        let rest =
            (rest != Formula::TRUE).then(|| self.on_own_row(rest, Access::Probes)).transpose()?;
        Ok(Expr::All([is_candidate].into_iter().chain(rest).collect()))
    }

    pub(super) fn union(
        &mut self,
        branches: &[Formula],
        mut select: impl FnMut(&mut Self, Formula) -> Planned<Select>,
    ) -> Planned<Select> {
        self.subquery(|planner| {
            let each = branches.iter().map(|it| planner.subquery(|planner| select(planner, *it)));
            each.collect::<Planned<_>>().map(union_of_keys)
        })
    }

    /// The keys of the rows on which a formula holds, and perhaps of some that do not exist.
    pub(super) fn keys_of(&mut self, formula: Formula) -> Planned<Select> {
        match self.formulas[formula].clone() {
            Node::Related(link, filter)
                if link.from == Term::own(self.request.target.key()?)
                    && self.formulas.facts(filter).is_closed() =>
            {
                self.keys(link.source, link.column, filter, Access::Keys.granting())
            }
            _ => Ok(self.own_rows(formula)?.column_as(self.own_key()?, KEY)),
        }
    }

    /// The rows on which a formula holds, in a query that has no columns yet. Inside it, the
    /// table's name hides the outer row.
    pub(super) fn own_rows(&mut self, formula: Formula) -> Planned<Select> {
        let (rows, row) = (Select::from(self.own_table()?), self.own_row());
        self.filtered(rows, row, None, formula, Access::Keys.granting())
    }

    /// Conditions for the branches of a union of keys.
    pub(super) fn key_filters(&mut self) -> Planned<Vec<Expr>> {
        let Decision { is_not_denied, is_granted, .. } = self.request.decision;
        let mut branches = Vec::new();
        for branch in self.indexed_branches(is_granted) {
            let allowed = simplify::all(&mut self.formulas, vec![is_not_denied, branch]);
            branches.push(Expr::All(self.own_rows(allowed)?.filter));
        }
        Ok(branches)
    }

    /// A condition for the few rows that such a union has found.
    pub(super) fn filter_for_found_rows(&mut self) -> Planned {
        let is_allowed = self.request.decision.is_allowed;
        let is_exact = |planner: &mut Self| planner.on_own_row(is_allowed, Access::Probes);
        match self.snapshot(&[self.request.target.source()?])? {
            Some(snapshot) => Ok(snapshot.probes_row(self.snapshot_rows(&snapshot, is_exact)?)),
            None => is_exact(self),
        }
    }

    /// A condition for a statement that is about few rows, as a write usually is.
    pub(super) fn row_filter(&mut self, write: &Write) -> Planned {
        let is_allowed = self.request.decision.is_allowed;
        let Some(snapshot) = self.snapshot(&write.tables)? else {
            // MariaDB's `WITH` cannot read the outer row.
            let candidates =
                if self.may_be(Dialect::MySql) { Candidates::Many } else { Candidates::Current };
            let row = Row { candidates, may_change: true, ..self.own_row() };
            return self.condition(is_allowed, &row.scope(), Access::Probes.granting());
        };
        let exact = |planner: &mut Self| -> Planned {
            Ok(snapshot.has_row(planner.snapshot_rows(&snapshot, Self::filter_for_many)?))
        };
        if !write.is_one_row {
            return exact(self);
        }
        // These lock few rows, and leave only the deepest rows to the snapshot.
        let bound = |planner: &mut Self, bound| -> Planned {
            let unrolled = planner.unrolled(is_allowed, bound)?;
            Ok(planner.on_own_row(unrolled, Access::Probes)?.with(Unary::BesideWrite))
        };
        if !self.formulas.facts(is_allowed).has_member {
            return Ok(self.on_own_row(is_allowed, Access::Probes)?.with(Unary::BesideWrite));
        }
        let (lower, upper) = (bound(self, Bound::Lower)?, bound(self, Bound::Upper)?);
        Ok(Expr::Any(vec![lower, Expr::All(vec![upper, exact(self)?])]))
    }

    /// Values of the statement's row, beside its key. Two rows that agree in them get the same
    /// answers from the formulas, unless those have a custom logic.
    pub(super) fn read_values(&self, formulas: &[Formula]) -> Planned<Vec<Expr>> {
        let key = self.request.target.key()?;
        let values = self.formulas.reads(formulas).into_iter().filter_map(|read| match read {
            Read::Value(name) if name != key => Some(self.own_column(name)),
            Read::Presence(name) => Some(self.own_column(name).with(Unary::IsNull).flag()),
            _ => None,
        });
        Ok(values.collect())
    }
}

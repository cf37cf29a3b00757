//! A filter that is false, and not NULL, on the rows that it refuses, so that a caller can select
//! it or negate it.

use super::conditions::Access;
use super::tree::{Compare, Expr, Unary};
use super::{Planned, Planner};
use crate::model::binding::{Class, Dialect};
use crate::rule::description::Comparison;
use crate::sql::formula::{Formula, Node, Read};
use crate::sql::request::Decision;

impl Planner<'_> {
    pub(super) fn two_valued_filter(&mut self) -> Planned {
        let written =
            (!self.is(Dialect::Postgres)).then(|| self.request.target.source()).transpose()?;
        match self.snapshot(written.as_slice())? {
            Some(snapshot) => {
                Ok(snapshot.has_row(self.snapshot_rows(&snapshot, Self::single_filter)?))
            }
            None => Ok(two_valued(self.single_filter()?, self.request.dialect)),
        }
    }

    /// A condition that lets the database start at the user, and has each subquery once. A union
    /// finds the keys with what the rules read of each row, and the row must still be the same.
    fn single_filter(&mut self) -> Planned {
        let Decision { is_allowed, is_not_denied, is_granted, .. } = self.request.decision;
        let is_known = !self.formulas.reads(&[is_granted]).contains(&Read::Unknown);
        let Some(branches) = self.finding_branches().filter(|_| is_known) else {
            return self.on_own_row(is_allowed, Access::Sets);
        };
        let mut row = vec![self.own_key()?];
        self.add_fingerprint(is_granted, &mut row)?;
        // PostgreSQL starts at the union only if it joins by equalities alone.
        let rows = self.union(&branches, |planner, branch| {
            let rows = planner.own_rows(branch)?.filter([row[0].clone().with(Unary::IsNotNull)]);
            let values = row.iter().cloned().zip((0..).map(|it| format!("perm_read_{it}")));
            Ok(values.fold(rows, |rows, (value, name)| rows.column_as(value, name)))
        })?;
        let rest = (is_not_denied != Formula::TRUE)
            .then(|| self.on_own_row(is_not_denied, Access::Probes));
        Ok(Expr::All(
            [Expr::In(row, Box::new(rows))].into_iter().chain(rest.transpose()?).collect(),
        ))
    }

    /// Adds values of the row that are never NULL, of which one changes if the formula's result does.
    fn add_fingerprint(&mut self, formula: Formula, row: &mut Vec<Expr>) -> Planned<()> {
        self.count_test()?;
        let facts = self.formulas.facts(formula);
        let values = match self.formulas[formula].clone() {
            // Only the result counts, so that another writer may change a state or a counter.
            _ if !facts.has_subquery() && !facts.starts_at_user => {
                vec![self.on_own_row(formula, Access::Sets)?.flag()]
            }
            node @ (Node::All(_) | Node::Any(_) | Node::Not(_) | Node::Defined(..)) => {
                return node.parts().iter().try_for_each(|part| self.add_fingerprint(*part, row));
            }
            _ => self
                .read_values(&[formula])?
                .into_iter()
                .map(|it| it.with(Unary::NeverNull))
                .collect(),
        };
        for value in values {
            row.extend((!row.contains(&value)).then_some(value));
        }
        Ok(())
    }
}

/// The same condition with false in the place of NULL. No index serves a test under `IS TRUE`, so
/// where it can, it asks instead that the columns are not NULL.
fn two_valued(condition: Expr, dialect: Option<Dialect>) -> Expr {
    let guarded = |test: Expr, values: Vec<Expr>| {
        let columns = values.into_iter().filter(|value| matches!(value, Expr::Column(..)));
        Expr::All([test].into_iter().chain(columns.map(|it| it.with(Unary::IsNotNull))).collect())
    };
    match condition {
        Expr::All(parts) => {
            Expr::All(parts.into_iter().map(|it| two_valued(it, dialect)).collect())
        }
        Expr::Any(parts) => {
            Expr::Any(parts.into_iter().map(|it| two_valued(it, dialect)).collect())
        }
        // Negations are planned so that they are never NULL.
        Expr::Bool(_) | Expr::Exists(_) | Expr::Unary(..) => condition,
        Expr::Column(..) => guarded(condition.clone(), vec![condition]),
        Expr::Overlaps(ref array, ..) => {
            let array = Expr::clone(array);
            guarded(condition, vec![array])
        }
        Expr::Compare(ref compare) if !may_be_unreadable(compare, dialect) => {
            let sides = compare.right.iter().chain([&compare.left]).cloned().collect();
            guarded(condition, sides)
        }
        Expr::In(values, mut keys) => {
            let key = keys
                .columns
                .iter()
                .map(|(key, _)| key)
                .filter(|key| matches!(key, Expr::Column(..)));
            keys.filter
                .extend(key.map(|key| key.clone().with(Unary::IsNotNull)).collect::<Vec<_>>());
            guarded(Expr::In(values.clone(), keys), values)
        }
        // Nothing tells which columns a custom logic reads, so only a second copy can guard it.
        Expr::Foreign(..) => Expr::All(vec![condition.clone(), condition.with(Unary::IsTrue)]),
        other => other.with(Unary::IsTrue),
    }
}

/// Whether the comparison converts a column, which gives NULL for a value that it cannot read.
fn may_be_unreadable(compare: &Compare, dialect: Option<Dialect>) -> bool {
    let is_lookup = compare.comparison == Comparison::Equal
        && compare.right.iter().all(|it| matches!(it, Expr::Value(_)));
    match (dialect, compare.class) {
        (Some(Dialect::Sqlite), Class::Instant) => true,
        (Some(Dialect::MySql), Class::Text | Class::Uuid) => !is_lookup,
        _ => false,
    }
}

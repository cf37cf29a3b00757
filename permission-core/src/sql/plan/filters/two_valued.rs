//! A filter that is false, and not NULL, on the rows that it refuses, so that a caller can select
//! it or negate it.

use super::snapshot::{Snapshot, read_names};
use super::{and_probe, granting_branches, union};
use crate::model::binding::{Class, Dialect};
use crate::rule::description::Comparison;
use crate::sql::formula::{Formula, Node, Read};
use crate::sql::index_in::index_in;
use crate::sql::plan::conditions::{on_callers_row, own_rows_where};
use crate::sql::plan::from_user::Search;
use crate::sql::plan::planner::{Planned, Planner};
use crate::sql::plan::scope::Access;
use crate::sql::plan::tree::{Compare, Expr, Unary};
use crate::sql::request::Decision;

/// `is_list` says that the statement is known to want many rows.
pub fn filter(planner: &mut Planner<'_>, is_list: bool) -> Planned {
    let request = planner.request;
    let written = if request.is(Dialect::Postgres) { None } else { Some(request.target.source()?) };
    let plan = |planner: &mut Planner<'_>| with_each_subquery_once(planner, is_list);
    match Snapshot::of(planner, written.as_slice())? {
        Some(snapshot) => snapshot.has_row(planner, plan),
        None => Ok(two_valued(plan(planner)?, request.dialect)),
    }
}

/// A condition that lets the database start at the user. A union finds the keys together with what the
/// rules read of each row, and the row must still be the same.
fn with_each_subquery_once(planner: &mut Planner<'_>, is_list: bool) -> Planned {
    let Decision { is_allowed, is_not_denied, is_granted, .. } = planner.request.decision;
    let has_custom_logic = planner.formulas.reads(&[is_granted]).contains(&Read::Unknown);
    let Some(branches) = granting_branches(planner).filter(|_| !has_custom_logic) else {
        return on_callers_row(planner, is_allowed, Access::Sets);
    };
    let key = planner.request.own_key()?;
    let mut row = Vec::from_iter(key.clone().values());
    add_fingerprint(planner, is_granted, &mut row)?;
    let (request, columns) = (
        planner.request,
        planner.formulas.columns_read(&[is_granted], planner.request.target.key().ok()),
    );
    // PostgreSQL starts at the union only if it joins by equalities alone.
    let rows = union(planner, &branches, |planner, branch| {
        // A server can still turn a plain branch into a probe for a statement about one row. SQLite cannot.
        let rows = match is_list || request.is(Dialect::Sqlite) {
            true => Search::EXACT.own_rows(planner, branch, &columns, None)?,
            false => own_rows_where(planner, branch)?,
        };
        Ok(rows.filter([key.is_not_null()]).columns_as(row.iter().cloned().zip(read_names())))
    })?;
    let rows = planner.computed_once(rows);
    and_probe(planner, Expr::In(row, Box::new(rows)), is_not_denied)
}

/// Adds values of the row that are never NULL, of which one changes if the formula's result does.
fn add_fingerprint(
    planner: &mut Planner<'_>,
    formula: Formula,
    row: &mut Vec<Expr>,
) -> Planned<()> {
    planner.budget.spend()?;
    let facts = planner.formulas.facts(formula);
    match planner.formulas[formula].clone() {
        // Only the result counts, so that another writer may change a state or a counter.
        _ if !facts.has_subquery() && !facts.starts_at_user => {
            index_in(row, on_callers_row(planner, formula, Access::Sets)?.flag());
        }
        node @ (Node::All(_) | Node::Any(_) | Node::Not(_) | Node::Defined(..)) => {
            node.parts().iter().try_for_each(|part| add_fingerprint(planner, *part, row))?;
        }
        _ => {
            for value in planner.request.values_read_by(&planner.formulas, formula) {
                index_in(row, value.with(Unary::NeverNull));
            }
        }
    }
    Ok(())
}

/// The same condition with false in the place of NULL. No index serves a test under `IS TRUE`, so
/// where it can, it asks instead that the columns are not NULL.
fn two_valued(condition: Expr, dialect: Option<Dialect>) -> Expr {
    let each = |parts: Vec<Expr>| parts.into_iter().map(|part| two_valued(part, dialect)).collect();
    let guards = match condition {
        Expr::All(parts) => return Expr::All(each(parts)),
        Expr::Any(parts) => return Expr::Any(each(parts)),
        // Negations are planned so that they are never NULL.
        Expr::Bool(_) | Expr::Exists(_) | Expr::Unary(..) => return condition,
        Expr::Column(..) => columns_are_not_null([&condition]),
        Expr::Overlaps(ref array, ..) => columns_are_not_null([&**array]),
        Expr::Compare(ref compare) if !may_be_unreadable(compare, dialect) => {
            columns_are_not_null(compare.right.iter().chain([&compare.left]))
        }
        Expr::In(values, mut keys) => {
            keys.filter.extend(columns_are_not_null(keys.columns.iter().map(|(key, _)| key)));
            let guards = columns_are_not_null(&values);
            return Expr::All([Expr::In(values, keys)].into_iter().chain(guards).collect());
        }
        // Nothing tells which columns a custom logic reads, so only a second copy can guard it.
        Expr::External(..) => vec![condition.clone().with(Unary::IsTrue)],
        other => return other.with(Unary::IsTrue),
    };
    Expr::All([condition].into_iter().chain(guards).collect())
}

fn columns_are_not_null<'a>(values: impl IntoIterator<Item = &'a Expr>) -> Vec<Expr> {
    let columns = values.into_iter().filter(|value| matches!(value, Expr::Column(..)));
    columns.map(|column| column.clone().with(Unary::IsNotNull)).collect()
}

/// Whether the comparison converts a column, which gives NULL for a value that it cannot read.
fn may_be_unreadable(compare: &Compare, dialect: Option<Dialect>) -> bool {
    let is_lookup = compare.comparison == Comparison::Equal
        && compare.right.iter().all(|value| matches!(value, Expr::Value(_)));
    match (dialect, compare.class) {
        (Some(Dialect::Sqlite), Class::Instant) => true,
        (Some(Dialect::MySql), Class::Text | Class::Uuid) => !is_lookup,
        _ => false,
    }
}

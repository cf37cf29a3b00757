//! Conditions for a statement that is the caller's.
//!
//! Such a statement may be a write. After a wait for a lock, PostgreSQL tests the row again, but not
//! the keys that a subquery has found. So each filter also tests the row's own columns.

mod snapshot;
pub mod two_valued;

use self::snapshot::Snapshot;
use super::conditions::{
    condition, on_callers_row, own_keys_where, own_rows_where, probe_with_lookups,
};
use super::lists::callers_page;
use super::planner::{Planned, Planner};
use super::recursion::unroll::{Estimate, unrolled};
use super::scope::{Access, Candidates, Row};
use super::tree::{Expr, Select, Unary};
use crate::model::binding::Dialect;
use crate::sql::formula::{Formula, Node};
use crate::sql::request::{CallersList, Decision, Write};

pub fn for_any_statement(planner: &mut Planner<'_>) -> Planned {
    match Snapshot::of(planner, &[planner.request.target.source()?])? {
        Some(snapshot) => snapshot.has_row(planner, for_many_rows),
        None => for_many_rows(planner),
    }
}

/// A condition that lets the database start at the user.
pub fn for_many_rows(planner: &mut Planner<'_>) -> Planned {
    let Decision { is_allowed, is_not_denied, .. } = planner.request.decision;
    let (is_candidate, rest) = match granting_branches(planner).as_deref() {
        None => return on_callers_row(planner, is_allowed, Access::Sets),
        // A recursion reads the table itself, so a snapshot around this tests the row again.
        Some(&[only]) => (on_callers_row(planner, only, Access::Keys)?, is_not_denied),
        Some(branches) => {
            let keys = union(planner, branches, own_keys_where)?;
            (planner.request.own_key()?.among(keys), is_allowed)
        }
    };
    and_probe(planner, is_candidate, rest)
}

/// Conditions for the branches of a union of keys.
pub fn for_each_branch(planner: &mut Planner<'_>) -> Planned<Vec<Expr>> {
    let Decision { is_not_denied, is_granted, .. } = planner.request.decision;
    let each = planner.indexed_branches(is_granted).into_iter().map(|branch| {
        let is_allowed = planner.formulas.all(vec![is_not_denied, branch]);
        Ok(Expr::All(own_rows_where(planner, is_allowed)?.filter))
    });
    each.collect()
}

/// A condition for the few rows that such a union has found.
pub fn for_found_rows(planner: &mut Planner<'_>) -> Planned {
    let is_allowed = planner.request.decision.is_allowed;
    let is_exact = |planner: &mut Planner<'_>| on_callers_row(planner, is_allowed, Access::Probes);
    match Snapshot::of(planner, &[planner.request.target.source()?])? {
        Some(snapshot) => snapshot.probes_row(planner, is_exact),
        None => is_exact(planner),
    }
}

/// A condition for a statement that is about few rows, as a write usually is.
pub fn for_few_rows(planner: &mut Planner<'_>, write: &Write) -> Planned {
    let request = planner.request;
    let is_allowed = request.decision.is_allowed;
    let Some(snapshot) = Snapshot::of(planner, &write.tables)? else {
        // MariaDB's CTEs cannot read the outer row.
        let candidates =
            if request.may_be(Dialect::MySql) { Candidates::Many } else { Candidates::Current };
        let row = Row { candidates, may_change: true, ..request.own_row() };
        return condition(planner, is_allowed, &row.scope(), Access::Probes.granting());
    };
    if !write.is_one_row {
        return snapshot.has_row(planner, for_many_rows);
    }
    let beside_write = |planner: &mut Planner<'_>, formula| -> Planned {
        Ok(on_callers_row(planner, formula, Access::Probes)?.with(Unary::BesideWrite))
    };
    if !planner.formulas.facts(is_allowed).has_member {
        return beside_write(planner, is_allowed);
    }
    // The two bounds lock few rows, and leave only the deepest rows to the snapshot.
    let [lower, upper] = [Estimate::Lower, Estimate::Upper].map(|bound| {
        let formula = unrolled(planner, is_allowed, bound)?;
        beside_write(planner, formula)
    });
    Ok(Expr::Any(vec![lower?, Expr::All(vec![upper?, snapshot.has_row(planner, for_many_rows)?])]))
}

/// A condition that starts at the row, in a statement that may write it. It is never NULL.
pub fn for_one_row(planner: &mut Planner<'_>) -> Planned {
    let request = planner.request;
    let test = if request.is(Dialect::MySql) {
        for_few_rows(planner, &Write { tables: vec![request.target.source()?], is_one_row: true })?
    } else {
        let row = Row { candidates: Candidates::Current, may_change: true, ..request.own_row() };
        probe_with_lookups(planner, request.decision.is_allowed, row)?
    };
    Ok(match test {
        Expr::Unary(Unary::IsTrue, _) => test,
        _ => test.with(Unary::IsTrue),
    })
}

/// A condition for a query of many rows. It is never NULL.
pub fn for_list(planner: &mut Planner<'_>, list: &CallersList) -> Planned {
    let by_race = list.page.as_ref().map(|page| callers_page::filter(planner, page));
    if let Some(filter) = by_race.transpose()?.flatten() {
        return Ok(filter);
    }
    // Row by row, the database might read the whole table to find the user's few.
    if !list.is_narrowed
        && planner.formulas.facts(planner.request.decision.is_granted).starts_at_user
    {
        return two_valued::filter(planner, true);
    }
    Ok(for_few_rows(planner, &Write::default())?.with(Unary::IsTrue))
}

/// The branches by which the granted rows are found. `None` if the rules are best asked as they are.
fn granting_branches(planner: &mut Planner<'_>) -> Option<Vec<Formula>> {
    let branches = planner.indexed_branches(planner.request.decision.is_granted);
    let finds_rows =
        branches.len() > 1 || matches!(planner.formulas[branches[0]], Node::Defined(..));
    (finds_rows && planner.request.target.key().is_ok()).then_some(branches)
}

fn union(
    planner: &mut Planner<'_>,
    branches: &[Formula],
    select: impl Fn(&mut Planner<'_>, Formula) -> Planned<Select>,
) -> Planned<Select> {
    planner.subquery(|planner| {
        let each =
            branches.iter().map(|branch| planner.subquery(|planner| select(planner, *branch)));
        each.collect::<Planned<_>>().map(Select::union_of_keys)
    })
}

/// Tests the rest on each candidate. PostgreSQL would charge a set anew for each, and rather scan the table.
fn and_probe(planner: &mut Planner<'_>, is_candidate: Expr, rest: Formula) -> Planned {
    let mut tests = vec![is_candidate];
    if rest != Formula::TRUE {
        tests.push(on_callers_row(planner, rest, Access::Probes)?);
    }
    Ok(Expr::All(tests))
}

//! Lists: how their rows are found, and how many there are.

pub mod callers_page;
mod deferred;
mod first_rows;
pub mod order;
pub mod pages;
mod race;

use super::branches::MAX_BRANCHES;
use super::ctes::Sharing;
use super::filters::for_many_rows;
use super::from_user::Search;
use super::planner::{Planned, Planner};
use super::tree::{Combine, Expr, MAX_ROWS, Select};
use crate::model::binding::Dialect;
use crate::sql::formula::{Formula, Name, Node};
use crate::sql::request::{CallerFilter, Decision, Grant, Request};
use crate::sql::storage::is_same_name;

/// The branches by which a list finds its rows.
#[derive(Default)]
struct Listing {
    /// The rules that the branches come from. There are none if the decision is asked as a whole.
    rules: Vec<Grant>,
    /// A row is allowed if one of these holds. Each has the index of its rule.
    branches: Vec<(usize, Formula)>,
    /// Whether indexes find the rows of some branch from the user's values.
    starts_at_user: bool,
}

impl Listing {
    fn of(planner: &mut Planner<'_>) -> Self {
        let Decision { is_allowed, is_granted, ref grants, .. } = planner.request.decision;
        // Indexes serve an `OR` of the row's own columns, and one recursion finds all of its rules' rows.
        let is_split = planner.may_branch()
            && planner.request.target.key().is_ok()
            && planner.formulas.facts(is_granted).has_subquery()
            && !matches!(planner.formulas[is_granted], Node::Defined(..));
        let mut branches = Vec::new();
        for (rule, grant) in grants.iter().enumerate().filter(|_| is_split) {
            branches
                .extend(planner.branches(grant.allows).into_iter().map(|branch| (rule, branch)));
        }
        let (rules, branches) = match branches.len() {
            2..=MAX_BRANCHES => (grants.clone(), branches),
            _ => (Vec::new(), vec![(0, is_allowed)]),
        };
        let starts_at_user =
            branches.iter().any(|(_, branch)| planner.formulas.facts(*branch).starts_at_user);
        Self { rules, branches, starts_at_user }
    }

    /// For a query that need not know which rules hold. Those that go through the same parents share a branch,
    /// which reads the rows under them once.
    fn without_rules(planner: &mut Planner<'_>) -> Self {
        let Decision { is_allowed, is_granted, .. } = planner.request.decision;
        let facts = planner.formulas.facts(is_granted);
        if !facts.starts_at_user || facts.has_member || planner.request.target.key().is_err() {
            return Self::of(planner);
        }
        let branches = planner.indexed_branches(is_allowed).into_iter().map(|branch| (0, branch));
        Self { rules: Vec::new(), branches: branches.collect(), starts_at_user: true }
    }
}

pub fn count(planner: &mut Planner<'_>, filter: &CallerFilter) -> Planned<Select> {
    if let Some(rows) = fenced_rows(planner, filter)? {
        return Ok(rows.column(Expr::CountRows));
    }
    let (branches, key) = (Listing::without_rules(planner).branches, planner.request.own_key());
    let mut selects = Vec::new();
    for &(_, branch) in &branches {
        selects.push(planner.subquery(|planner| {
            let rows = branch_rows(planner, branch, planner.request.caller_condition(filter), [])?;
            Ok(if branches.len() == 1 {
                rows.column(Expr::CountRows)
            } else {
                rows.columns(key.clone()?.values())
            })
        })?);
    }
    if selects.len() == 1 {
        return Ok(selects.remove(0));
    }
    Ok(Select::from(Select::combine(Combine::Union, selects).derived("perm_keys"))
        .column(Expr::CountRows))
}

/// The rows that pass a branch and the caller's filter, with no columns yet. The query can select the key, what
/// the decision reads, and `more`.
fn branch_rows(
    planner: &mut Planner<'_>,
    branch: Formula,
    filter: Option<Expr>,
    more: impl IntoIterator<Item = Name>,
) -> Planned<Select> {
    let request = planner.request;
    let columns = columns_read(planner, &[request.decision.is_allowed], more);
    // The branches of one list ask about the same parents. PostgreSQL sets up every node of a plan on each run.
    let is_sharing = request.is(Dialect::Postgres) && planner.formulas.facts(branch).starts_at_user;
    let sharing = if is_sharing { Sharing::TiedParents } else { Sharing::Nothing };
    let outside = std::mem::replace(&mut planner.sharing, sharing);
    let rows = Search::EXACT.own_rows(planner, branch, &columns, filter);
    planner.sharing = outside;
    rows
}

/// Adds the caller's filter to a query in which the target is the first table or the first of `join_count` joins.
/// The filter need not say which table it means, so it must not see the parents that were joined later. Then it
/// goes into a derived table with these columns.
fn with_callers_filter(
    request: &Request,
    (mut rows, join_count): (Select, usize),
    columns: Vec<Expr>,
    filter: &CallerFilter,
) -> Planned<Select> {
    let Some(filter) = request.caller_condition(filter) else { return Ok(rows) };
    // The rows are found already, and the database is not to look for them again.
    let filter = if join_count > 0 { filter.unindexed() } else { filter };
    if rows.joins.len() == join_count {
        return Ok(rows.filter([filter]));
    }
    let own = request.own_rows()?.columns(columns).filter([filter]);
    let own = own.derived(request.target.alias.clone());
    match join_count {
        0 => rows.from = Some(own),
        _ => rows.joins[0].1 = own,
    }
    Ok(rows)
}

/// The allowed rows that pass the caller's filter, behind a *fence*: a derived table with a limit, into
/// which no database moves a condition. `None` if the list needs no fence.
///
/// A database tests conditions in any order. If one of the caller's reads a hidden column, then whether it
/// fails, or how long it takes, would tell of the rows that the user may not see.
fn fenced_rows(planner: &mut Planner<'_>, filter: &CallerFilter) -> Planned<Option<Select>> {
    if filter.fenced_columns.is_none() {
        return Ok(None);
    }
    let request = planner.request;
    let read = columns_read(planner, &[request.decision.is_allowed], []);
    let allowed = request.own_rows()?.columns(request.selected(&filter.fenced_columns, &read));
    let fence = Select { limit: Some(MAX_ROWS), ..allowed.filter([for_many_rows(planner)?]) };
    let rows = Select::from(fence.derived(request.target.alias.clone()));
    Ok(Some(rows.filter(request.caller_condition(filter))))
}

/// The target's columns that the formulas read, its key, and `more`.
fn columns_read(
    planner: &Planner<'_>,
    formulas: &[Formula],
    more: impl IntoIterator<Item = Name>,
) -> Vec<Name> {
    let mut columns = planner.formulas.columns_read(formulas, planner.request.target.key().ok());
    for name in more {
        if !columns.iter().any(|known| is_same_name(known, &name, planner.request.dialect)) {
            columns.push(name);
        }
    }
    columns
}

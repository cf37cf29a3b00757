//! Lists: how their rows are found, and how many there are.

mod deferred;
mod first_rows;
pub mod order;
pub mod pages;

use self::order::MAX_ROWS;
use super::branches::MAX_BRANCHES;
use super::conditions::own_rows_where;
use super::ctes::Sharing;
use super::filters::for_many_rows;
use super::planner::{Planned, Planner};
use super::tree::{Combine, Expr, Select};
use crate::model::binding::Dialect;
use crate::sql::formula::{Formula, Name, Node, Read};
use crate::sql::request::{CallerFilter, Decision, Grant};
use crate::sql::storage::Key;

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
    /// Also chooses which sets the statement shares.
    fn of(planner: &mut Planner<'_>) -> Self {
        let Decision { is_allowed, is_granted, ref grants, .. } = planner.request.decision;
        // Indexes serve an `OR` of the row's own columns, and one recursion finds all of its rules' rows.
        let is_split = planner.may_branch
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
        // PostgreSQL sets up every node of a plan on each run, also those that it then skips.
        if planner.request.is(Dialect::Postgres) && starts_at_user {
            planner.sharing = Sharing::DeepParents;
        }
        Self { rules, branches, starts_at_user }
    }
}

pub fn count(planner: &mut Planner<'_>, filter: &CallerFilter) -> Planned<Select> {
    if let Some(rows) = fenced_rows(planner, filter)? {
        return Ok(rows.column(Expr::CountRows));
    }
    let branches = Listing::of(planner).branches.into_iter();
    let selects = branches.map(|(_, branch)| branch_rows(planner, branch, filter));
    let mut selects = selects.collect::<Planned<Vec<_>>>()?;
    if selects.len() == 1 {
        return Ok(selects.remove(0).column(Expr::CountRows));
    }
    let key = planner.request.own_key()?;
    let keys = selects.into_iter().map(|rows| rows.columns(key.clone().values()));
    Ok(Select::from(Select::combine(Combine::Union, keys).derived("perm_keys"))
        .column(Expr::CountRows))
}

/// The rows that pass a branch and the caller's filter, with no columns yet.
fn branch_rows(
    planner: &mut Planner<'_>,
    branch: Formula,
    filter: &CallerFilter,
) -> Planned<Select> {
    Ok(own_rows_where(planner, branch)?.filter(planner.request.caller_condition(filter)))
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

/// The target's columns that the formulas read, then `more`, and then its key.
fn columns_read(
    planner: &Planner<'_>,
    formulas: &[Formula],
    more: impl IntoIterator<Item = Name>,
) -> Vec<Name> {
    let reads = planner.formulas.reads(formulas);
    let key = planner.request.target.key().ok();
    let key = key.iter().flat_map(Key::columns).map(|name| Name::from(*name));
    reads.iter().filter_map(Read::column).cloned().chain(more).chain(key).collect()
}

//! Looking for a list's page among the table's first rows, which is one side of the [`race`](super::race).

use super::deferred::{self, Projection};
use super::race::{Count, IS_ALLOWED, Race, Scan, fixed_scan};
use super::{Listing, columns_read, with_callers_filter};
use crate::model::binding::Dialect;
use crate::sql::formula::{Formula, Formulas};
use crate::sql::plan::conditions::{condition, lookups, probe};
use crate::sql::plan::planner::{Effort, Planned, Planner};
use crate::sql::plan::scope::Access;
use crate::sql::plan::tree::{Expr, Join, Select, Unary};
use crate::sql::request::{Decision, Page};

/// A longer page would make the scan too costly.
const MAX_NEEDED: u64 = 2000;

const FIRST: &str = "perm_first";
const PASSES: &str = "perm_passes";

/// Whether scanning the table's first rows can beat the union.
pub fn may_pay(planner: &Planner<'_>, listing: &Listing, page_end: Option<u64>) -> bool {
    let Decision { is_allowed, is_granted, .. } = planner.request.decision;
    planner.effort == Effort::Racing && page_end.is_some_and(|end| end <= MAX_NEEDED)
        && planner.formulas.facts(is_granted).has_subquery()
        && listing.branches.iter().any(|(_, branch)| !finding_parts(&planner.formulas, *branch).is_empty())
        // Other databases would compute a recursion anew for each query that asks it.
        && (planner.request.is(Dialect::Postgres) || !planner.formulas.facts(is_allowed).has_member)
}

/// For each branch whose rows can be counted cheaply, the formula that finds them.
pub fn countable_parts(planner: &mut Planner<'_>, listing: &Listing) -> Vec<Formula> {
    let each = listing.branches.iter().map(|(_, branch)| finding_parts(&planner.formulas, *branch));
    let each = Vec::from_iter(each.filter(|parts| !parts.is_empty()));
    each.into_iter().map(|parts| planner.formulas.all(parts)).collect()
}

/// None for a recursion, which finds all of its rows before it gives one.
fn finding_parts(formulas: &Formulas, branch: Formula) -> Vec<Formula> {
    let mut finding = formulas.conjuncts(branch);
    finding.retain(|part| formulas.facts(*part).starts_at_user);
    if finding.iter().any(|part| formulas.facts(*part).has_member) { Vec::new() } else { finding }
}

/// Its rows have the projection, and a flag for each of the listing's rules.
pub fn race(
    planner: &mut Planner<'_>,
    listing: &Listing,
    page: &Page,
    projection: &Projection,
) -> Planned<Option<Race>> {
    let request = planner.request;
    let Some(needed) = page.end().filter(|_| may_pay(planner, listing, page.end())) else {
        return Ok(None);
    };
    let merged = Listing::without_rules(planner);
    let counted = countable_parts(planner, &merged);
    let count = Count::of(planner, &counted)?;
    let (rows, may_have_more) = match request.is(Dialect::MySql) {
        true => among_first(planner, listing, page, projection, count.is_many())?,
        false => (in_order(planner, listing, page, projection)?, None),
    };
    let names = rows.columns.iter().flat_map(|(_, name)| name.clone());
    let columns = names.filter(|name| name != IS_ALLOWED).collect();
    let first_in_order = page.columns().next().filter(|name| !request.is_key(name));
    let scan = Scan { rows, columns, needed: Expr::Number(needed), may_have_more, first_in_order };
    Race::new(planner, count, scan).map(Some)
}

/// All rows, each with its flags.
fn in_order(
    planner: &mut Planner<'_>,
    listing: &Listing,
    page: &Page,
    projection: &Projection,
) -> Planned<Select> {
    let request = planner.request;
    // With rules, the first test is that of the denies alone.
    let Decision { is_allowed, is_not_denied, .. } = request.decision;
    let first = if listing.rules.is_empty() { is_allowed } else { is_not_denied };
    let tests =
        Vec::from_iter([first].into_iter().chain(listing.rules.iter().map(|rule| rule.holds)));
    let (mut rows, mut row) = (page.sort(request, request.own_rows()?)?, request.own_row());
    lookups::join(
        planner,
        &mut rows,
        &mut row,
        &Vec::from_iter(tests.iter().map(|it| (*it, false))),
    )?;
    let flags = tests
        .iter()
        .map(|test| Ok(condition(planner, *test, &row.scope(), Access::Probes.granting())?.flag()));
    let mut flags = flags.collect::<Planned<Vec<_>>>()?;
    let passes = flags.remove(0);
    let rows = projection.select(rows, flags).column_as(passes, PASSES);
    let own = request.selected(&Some(Vec::new()), &columns_read(planner, &tests, page.columns()));
    let rows = with_callers_filter(request, (rows, 0), own, &page.caller_filter)?;
    // Without a limit of its own, PostgreSQL plans the query for that of the page.
    let rows = if request.is(Dialect::Postgres) {
        Select { stays_apart: true, ..rows }
    } else {
        request.fenced(rows)
    };

    let flags = Vec::from_iter(deferred::flags(FIRST, listing.rules.len()));
    let is_granted = (!flags.is_empty())
        .then(|| Expr::Any(flags.iter().cloned().map(Expr::equals_one).collect()));
    let passes = Expr::column(&FIRST.into(), PASSES).equals_one();
    let is_allowed = Expr::All([passes].into_iter().chain(is_granted).collect());
    Ok(projection
        .under(FIRST)
        .select(Select::from(rows.derived(FIRST)), flags)
        .column_as(is_allowed.flag(), IS_ALLOWED))
}

/// The allowed ones among a fixed number of rows, and whether the table has more. MySQL fills a derived table
/// before it reads any of it, so there the flags come afterwards.
fn among_first(
    planner: &mut Planner<'_>,
    listing: &Listing,
    page: &Page,
    projection: &Projection,
    gate: Expr,
) -> Planned<(Select, Option<Expr>)> {
    let request = planner.request;
    let all = request.own_rows()?.filter(request.caller_condition(&page.caller_filter));
    let first = Select {
        limit: Some(fixed_scan(request)),
        gate: Some(gate.clone()),
        ..page.sort(request, all.clone())?
    };
    let next =
        Select { limit: Some(1), offset: fixed_scan(request), ..all.column(Expr::Number(1)) };
    let is_cut = Expr::Query(Box::new(next)).with(Unary::IsNotNull);
    // Only a filter is likely to leave so few rows.
    let may_have_more =
        page.caller_filter.filter.map(|_| Expr::Any(vec![gate.with(Unary::Not), is_cut]));

    let keys = Projection::new(request.own_key()?, Vec::new()).with_order(request, page);
    let rows = Select::from(keys.select(first, []).derived(FIRST));
    let rows = rows.join(Join::InOrder, request.own_table()?, Expr::All(keys.is_row_of(FIRST)));
    let flags = listing.rules.iter().map(|rule| Ok(probe(planner, rule.holds)?.flag()));
    let flags = flags.collect::<Planned<Vec<_>>>()?;
    let rows = rows.filter([probe(planner, request.decision.is_allowed)?.flag().equals_one()]);
    let rows = projection.select(rows, flags).column_as(Expr::Number(1), IS_ALLOWED);
    Ok((page.sort_by(request, rows, |column| keys.find(FIRST, column))?, may_have_more))
}

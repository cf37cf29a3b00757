//! A filter for a page that the caller's own query cuts.
//!
//! A condition cannot make the database choose between a scan and the user's rows. So it runs the
//! [`race`](super::race) by itself, on a copy of the caller's query, and lets only the winner's rows pass.

use super::first_rows::{countable_parts, may_pay};
use super::race::{Count, IS_ALLOWED, Race, Scan, fixed_scan, gated};
use super::{Listing, branch_rows};
use crate::model::binding::Dialect;
use crate::sql::formula::{Name, Read};
use crate::sql::plan::conditions::{condition, lookups, probe};
use crate::sql::plan::keys::{KeyExpr, key_names};
use crate::sql::plan::planner::{Planned, Planner};
use crate::sql::plan::scope::{Access, Candidates, Row};
use crate::sql::plan::tree::{Combine, Evaluation, Expr, Join, MAX_ROWS, Select, Table, Unary};
use crate::sql::request::{CallersPage, CallersPart};

const FOUND: &str = "perm_found";

/// Values of the target's row that are never NULL, with their names. If two rows agree in them, the rules give
/// both the same answer.
type Fingerprint = Vec<(Expr, Name)>;

/// `None` if no race can help.
pub fn filter(planner: &mut Planner<'_>, page: &CallersPage) -> Planned<Option<Expr>> {
    let (request, listing) = (planner.request, Listing::without_rules(planner));
    let is_allowed = request.decision.is_allowed;
    // No fingerprint holds what a custom logic reads.
    let has_custom_logic = planner.formulas.reads(&[is_allowed]).contains(&Read::Unknown);
    let may_race = may_pay(planner, &listing, Some(page.end.unwrap_or(1))) && !has_custom_logic;
    let Some(key) = request.own_key().ok().filter(|_| may_race) else { return Ok(None) };
    let read = request.values_read_by(&planner.formulas, is_allowed);
    let values = key.clone().values().chain(read.into_iter().map(|it| it.with(Unary::NeverNull)));
    let row =
        Fingerprint::from_iter(values.zip((0..).map(|index| format!("perm_read_{index}").into())));
    planner.stops_early = true;
    let found = planner.subquery(|planner| found_rows(planner, &listing, page, &row))?;
    let is_found = Expr::In(
        row.into_iter().map(|(value, _)| value).collect(),
        Box::new(planner.computed_once(found)),
    );
    Ok(Some(Expr::All(vec![key.is_not_null(), is_found])))
}

/// The fingerprints of allowed rows, among which are all up to the page's end.
fn found_rows(
    planner: &mut Planner<'_>,
    listing: &Listing,
    page: &CallersPage,
    row: &Fingerprint,
) -> Planned<Select> {
    let request = planner.request;
    // The rows of a rule that does not name the user are all found too, so they count.
    let mut counted = countable_parts(planner, listing);
    let others = listing.branches.iter().map(|(_, branch)| *branch);
    counted.extend(others.filter(|branch| !planner.formulas.facts(*branch).starts_at_user));
    let count = Count::of(planner, &counted)?;
    let scan = scan(planner, page, row, &count)?;
    let race = Race::new(planner, count, scan)?;

    let mut branches = Vec::new();
    for &(_, branch) in &listing.branches {
        let rows = planner.subquery(|planner| branch_rows(planner, branch, None, []))?;
        branches.push(rows.columns_as(row.clone()).filter([request.own_key()?.is_not_null()]));
    }
    let all =
        [race.rows, gated(request, Select::combine(Combine::UnionAll, branches), race.is_lost)];
    let mut all = Select::combine(Combine::UnionAll, all);
    if request.is(Dialect::Postgres) {
        // It must expect so few rows that it looks each up, as it does behind a test that it cannot judge.
        let marked = request.fenced(all.nested(FOUND).column_as(Expr::Number(1), IS_ALLOWED));
        all = marked.nested(FOUND).filter([Expr::column(&FOUND.into(), IS_ALLOWED).equals_one()]);
    }
    let columns = row.iter().map(|(_, name)| Expr::column(&FOUND.into(), name.clone()));
    race.ctes.into_iter().for_each(|cte| planner.ctes.add(None, cte));
    Ok(Select::from(all.derived(FOUND)).columns(columns))
}

fn scan(
    planner: &mut Planner<'_>,
    page: &CallersPage,
    row: &Fingerprint,
    count: &Count,
) -> Planned<Scan> {
    let request = planner.request;
    let (is_allowed, width) = (request.decision.is_allowed, request.target.key()?.width());
    let keys = Select::default().column(Expr::Callers(CallersPart::Keys));
    let needed = page.end.map_or(Expr::Callers(CallersPart::End), Expr::Number);
    let columns = row.iter().map(|(_, name)| name.clone()).collect();
    if request.is(Dialect::MySql) {
        let (rows, may_have_more) = among_first(planner, keys, &needed, row, count)?;
        return Ok(Scan {
            rows,
            columns,
            needed,
            may_have_more: Some(may_have_more),
            first_in_order: None,
        });
    }
    let ordered = planner.cte(None, key_names(width).collect(), Evaluation::Inline, |_, _| {
        Ok(request.fenced(keys))
    })?;
    let (keys, has_key) = (
        Select::from(Table::Cte(ordered.clone())),
        request.own_key()?.equals(KeyExpr::selected(&ordered, width)),
    );
    let rows = planner.subquery(|planner| {
        let mut rows = match request.is(Dialect::Postgres) {
            true => request.own_rows()?.filter([has_key]),
            false => keys.clone().join(Join::InOrder, request.own_table()?, has_key),
        };
        let mut own = Row { candidates: Candidates::Current, ..request.own_row() };
        lookups::join(planner, &mut rows, &mut own, &[(is_allowed, false)])?;
        let passes = condition(planner, is_allowed, &own.scope(), Access::Probes.granting())?;
        let rows = rows.columns_as(row.clone()).column_as(passes.flag(), IS_ALLOWED);
        if !request.is(Dialect::Postgres) {
            return Ok(request.fenced(rows));
        }
        let tested = Select { stays_apart: true, ..rows }.derived(FOUND);
        let rows = keys
            .join(Join::InOrder, tested, Expr::Bool(true))
            .column(Expr::AllColumns(FOUND.into()));
        // Behind a limit that is a parameter, it would else expect enough work to compile the statement.
        Ok(if page.end.is_none() { request.fenced(rows) } else { rows })
    })?;
    let first_in_order = page.first_in_order.clone().filter(|name| !request.is_key(name));
    Ok(Scan { rows, columns, needed, may_have_more: None, first_in_order })
}

/// On MySQL: the first allowed rows among a fixed number, and whether the caller's query may have more.
fn among_first(
    planner: &mut Planner<'_>,
    keys: Select,
    needed: &Expr,
    row: &Fingerprint,
    count: &Count,
) -> Planned<(Select, Expr)> {
    let request = planner.request;
    let width = request.target.key()?.width();
    let first = Select { limit: Some(fixed_scan(request)), ..keys };
    let first = planner.cte(None, key_names(width).collect(), Evaluation::Any, |_, _| Ok(first))?;
    let gated = Select {
        limit: Some(MAX_ROWS),
        gate: Some(count.is_many()),
        ..Select::from(Table::Cte(first.clone()))
    };
    let ordered = planner.cte(None, Vec::new(), Evaluation::Once, |_, _| {
        Ok(gated.column(Expr::AllColumns(first)))
    })?;
    let all = Select::from(Table::Cte(ordered.clone()));
    let has = |rows| {
        Expr::Query(Box::new(all.clone().column(Expr::CountRows))).equals(Expr::Number(rows))
    };
    let may_have_more = Expr::Any(vec![has(0), has(fixed_scan(request))]);

    let rows = planner.subquery(|planner| {
        let is_allowed = probe(planner, request.decision.is_allowed)?.flag().equals_one();
        let has_key = |alias| Ok(request.own_key()?.equals(KeyExpr::selected(alias, width)));
        // Only the scan of a single table keeps the caller's order, which is not known here.
        let own = request
            .own_rows()?
            .column(Expr::Number(1))
            .filter([has_key(&ordered)?, is_allowed.clone()]);
        let passes = Expr::Query(Box::new(Select { limit: Some(1), ..own })).with(Unary::IsNotNull);
        let allowed = all
            .clone()
            .column(Expr::AllColumns(ordered.clone()))
            .filter([passes])
            .limited_to(needed.clone());
        let found = FOUND.into();
        let rows = Select::from(allowed.derived(FOUND)).join(
            Join::InOrder,
            request.own_table()?,
            has_key(&found)?,
        );
        Ok(rows.filter([is_allowed]).columns_as(row.clone()).column_as(Expr::Number(1), IS_ALLOWED))
    })?;
    Ok((rows, may_have_more))
}

//! A page of a list: whole rows with their answers.

use super::deferred::{self, PAGE, flags};
use super::{Listing, columns_read, with_callers_filter};
use crate::model::binding::Dialect;
use crate::sql::formula::{Formula, Read};
use crate::sql::plan::conditions::probe;
use crate::sql::plan::ctes::Sharing;
use crate::sql::plan::from_user::Search;
use crate::sql::plan::planner::{Planned, Planner};
use crate::sql::plan::rows::with_answers;
use crate::sql::plan::scope::Row;
use crate::sql::plan::tree::MAX_ROWS;
use crate::sql::plan::tree::{Combine, Select};
use crate::sql::request::{CallerFilter, Columns, Grant, Page};

/// A query that finds a page's rows in the table, and has no columns yet.
struct PageRows<'a> {
    rows: Select,
    /// What it has yet to test.
    filter: Option<Formula>,
    /// The rules whose flags it has.
    flagged: &'a [Grant],
}

pub fn page(planner: &mut Planner<'_>, page: &Page, columns: &Columns) -> Planned<Select> {
    let request = planner.request;
    if page.caller_filter.fenced_columns.is_some() {
        let whole = Listing::default();
        let found = by_deferred_join(planner, &whole, page)?;
        // The join back to the table may read refused rows, so it must not repeat the filter.
        let unfiltered = Page { caller_filter: CallerFilter::default(), ..page.clone() };
        return whole_rows(planner, found, &unfiltered, columns);
    }
    planner.stops_early = page.limit.is_some();
    let listing = if request.answers.is_empty() {
        Listing::without_rules(planner)
    } else {
        Listing::of(planner)
    };
    let is_everything = page.limit.is_none() && page.caller_filter.filter.is_none();
    let found = match listing.branches[..] {
        [(_, only)] if reads_table_once(planner, &listing, page) => PageRows {
            rows: page.cut(page.sort(request, request.own_rows()?)?),
            filter: Some(only),
            flagged: &[],
        },
        [_, _, ..] if is_everything && listing.starts_at_user && request.is(Dialect::Postgres) => {
            by_keys(planner, &listing, page)?
        }
        _ => by_deferred_join(planner, &listing, page)?,
    };
    whole_rows(planner, found, page, columns)
}

/// Whether one plain query is best: it would compute no answers for rows that it then drops. The other
/// plans need a key.
fn reads_table_once(planner: &Planner<'_>, listing: &Listing, page: &Page) -> bool {
    let request = planner.request;
    if request.target.key().is_err() {
        return true;
    }
    // It would leave the order of the joins to the database.
    let is_joined = listing.starts_at_user
        && planner.formulas.facts(request.decision.is_allowed).has_subquery();
    let is_in_order = page.is_by_key(request) && page.offset == 0 && !listing.starts_at_user;
    (is_in_order || request.answers.is_empty() || page.limit.is_none())
        && !is_joined
        // MySQL keeps each whole row in its sort buffer, where one large value is too much.
        && !request.is(Dialect::MySql)
}

/// For all of a user's rows on PostgreSQL. The branches give only keys, which indexes hold, and
/// each row is then looked up in the sets that the branches have computed.
fn by_keys(
    planner: &mut Planner<'_>,
    listing: &Listing,
    page: &Page,
) -> Planned<PageRows<'static>> {
    let request = planner.request;
    planner.sharing = Sharing::Everything;
    let keys = listing.branches.iter().map(|(_, branch)| Search::EXACT.own_keys(planner, *branch));
    let keys = keys.collect::<Planned<Vec<_>>>()?.into_iter().map(|keys| keys.nested("perm_keys"));
    let keys = Select::combine(Combine::UnionAll, keys);
    // Where keys repeat, a refused row may share one with an allowed row.
    let is_allowed = planner.formulas.any(listing.rules.iter().map(|rule| rule.allows).collect());
    let rows =
        request.own_rows()?.filter([request.own_key()?.among(keys), probe(planner, is_allowed)?]);
    Ok(PageRows { rows: page.cut(page.sort(request, rows)?), filter: None, flagged: &[] })
}

fn by_deferred_join<'a>(
    planner: &mut Planner<'_>,
    listing: &'a Listing,
    page: &Page,
) -> Planned<PageRows<'a>> {
    let request = planner.request;
    let (rows, projection) = deferred::page(planner, listing, page)?;
    let mut rows = projection.join_table(request, rows)?;
    // A projection cannot hold what a custom logic reads.
    if planner.formulas.reads(&[request.decision.is_allowed]).contains(&Read::Unknown) {
        rows.filter.push(probe(planner, request.decision.is_allowed)?);
    }
    rows.limit = page.limit.map(|limit| limit.min(MAX_ROWS));
    let rows = page.sort_by(request, rows, |column| projection.find(PAGE, column))?;
    Ok(PageRows { rows, filter: None, flagged: &listing.rules })
}

fn whole_rows(
    planner: &mut Planner<'_>,
    PageRows { rows, filter, flagged }: PageRows<'_>,
    page: &Page,
    columns: &Columns,
) -> Planned<Select> {
    let request = planner.request;
    let is_allowed = request.decision.is_allowed;
    let known = |holds| {
        flags(PAGE, flagged.len()).nth(flagged.iter().position(|rule| rule.holds == holds)?)
    };
    let row = Row { may_join: !planner.formulas.facts(is_allowed).has_custom, ..request.own_row() };
    let join_count = rows.joins.len();
    let rows =
        with_answers(planner, (rows.columns(request.selected(columns, &[])), row), filter, known)?;
    let formulas =
        Vec::from_iter(request.answers.iter().map(|answer| answer.holds).chain([is_allowed]));
    let own = request.selected(columns, &columns_read(planner, &formulas, page.columns()));
    with_callers_filter(request, (rows, join_count), own, &page.caller_filter)
}

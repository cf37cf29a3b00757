//! A deferred join: a page is found with a few columns of each row, and only then joined to the table.
//!
//! This *projection* holds the key, what the rules and the order read, and a flag for each rule. Each branch
//! finds its own first rows in the page's order, and these are merged by key. A row of the page is among
//! the first rows of every branch that it passes, so its flags are the answers to those rules.

use super::first_rows::{self, FirstRows};
use super::order::MAX_ROWS;
use super::{Listing, branch_rows, fenced_rows};
use crate::model::binding::Dialect;
use crate::sql::index_in::index_in;
use crate::sql::plan::conditions::arrays::is_found_by_array;
use crate::sql::plan::keys::KeyExpr;
use crate::sql::plan::planner::{Planned, Planner};
use crate::sql::plan::tree::{Combine, Expr, Join, Select, Unary};
use crate::sql::request::{Page, Request};

const BRANCHES: &str = "perm_branches";
pub const PAGE: &str = "perm_page";

#[derive(Clone)]
pub struct Projection {
    /// Values of the table's row. The key comes first.
    values: Vec<Expr>,
    key_len: usize,
    /// How many of the values tell the row from another with the same key. The rest serve the order.
    identifying_len: usize,
}

impl Projection {
    pub fn new(key: KeyExpr, more: Vec<Expr>) -> Self {
        let mut values = Vec::from_iter(key.values());
        let key_len = values.len();
        values.extend(more);
        Self { identifying_len: values.len(), key_len, values }
    }

    pub fn with_order(mut self, request: &Request, page: &Page) -> Self {
        for (name, _) in &page.order {
            index_in(&mut self.values, request.own_column(name.clone()));
        }
        self
    }

    /// Selects the projection from rows of the table.
    pub fn select(&self, rows: Select, flags: impl IntoIterator<Item = Expr>) -> Select {
        let values = self.values.iter().cloned().zip((0..).map(value_name));
        rows.columns_as(values.chain(flags.into_iter().zip((0..).map(flag_name))))
    }

    /// The column that holds a value of the table's row, in projected rows that have this alias.
    pub fn find(&self, alias: &'static str, value: Expr) -> Expr {
        let index = self.values.iter().position(|known| *known == value);
        index.map_or(value, |index| Expr::column(&alias.into(), value_name(index)))
    }

    /// The same projection, read from projected rows that have this alias.
    pub fn under(&self, alias: &'static str) -> Self {
        Self {
            values: self.values.iter().map(|value| self.find(alias, value.clone())).collect(),
            ..*self
        }
    }

    /// The tests that the table's row is the projected one. Even where keys repeat, no refused row passes.
    pub fn is_row_of(&self, alias: &'static str) -> Vec<Expr> {
        let pairs =
            self.values.iter().cloned().zip(self.under(alias).values).take(self.identifying_len);
        let test = |(index, (own, kept)): (usize, (Expr, Expr))| {
            if index < self.key_len { own.equals(kept) } else { own.same_as(kept) }
        };
        pairs.enumerate().map(test).collect()
    }

    pub fn join_table(&self, request: &Request, projected: Select) -> Planned<Select> {
        let rows = Select::from(projected.derived(PAGE));
        Ok(rows.join(Join::InOrder, request.own_table()?, Expr::All(self.is_row_of(PAGE))))
    }
}

fn value_name(index: usize) -> String {
    format!("perm_value_{index}")
}

fn flag_name(rule: usize) -> String {
    format!("perm_rule_{rule}")
}

/// The flags of projected rows that have this alias.
pub fn flags(alias: &'static str, rule_count: usize) -> impl Iterator<Item = Expr> {
    (0..rule_count).map(move |rule| Expr::column(&alias.into(), flag_name(rule)))
}

/// The projected rows of the page, in its order if it has a limit.
pub fn page(
    planner: &mut Planner<'_>,
    listing: &Listing,
    page: &Page,
) -> Planned<(Select, Projection)> {
    let request = planner.request;
    let reads = request.values_read_by(&planner.formulas, request.decision.is_allowed);
    let unordered = Projection::new(request.own_key()?, reads);
    let projection = unordered.clone().with_order(request, page);
    let rows = match (fenced_rows(planner, &page.caller_filter)?, &listing.branches[..]) {
        (Some(rows), _) => page.sort(request, projection.select(rows, []))?,
        (_, &[(_, only)]) if !first_rows::may_pay(planner, listing, page) => page.sort(
            request,
            projection.select(branch_rows(planner, only, &page.caller_filter)?, []),
        )?,
        // In a union, MySQL makes text of an `ENUM`, which has another order.
        _ if request.is(Dialect::MySql) && !page.is_by_key(request) => {
            let rows =
                unordered.join_table(request, merged(planner, listing, page, &unordered)?)?;
            page.sort(request, projection.select(rows, flags(PAGE, listing.rules.len())))?
        }
        _ => {
            let rows = merged(planner, listing, page, &projection)?;
            page.sort_by(request, rows, |column| projection.find(BRANCHES, column))?
        }
    };
    let rows = match page.cut(rows) {
        // Without a limit, MySQL would merge them into the query around them, and sort whole rows.
        rows if request.is(Dialect::MySql) => {
            Select { limit: rows.limit.or(Some(MAX_ROWS)), ..rows }
        }
        rows if rows.limit.is_none() => Select { order_by: Vec::new(), ..rows },
        rows => rows,
    };
    Ok((rows, projection))
}

/// One projected row for each key that a branch finds, with the flags of all branches that do.
fn merged(
    planner: &mut Planner<'_>,
    listing: &Listing,
    page: &Page,
    projection: &Projection,
) -> Planned<Select> {
    let request = planner.request;
    let first_rows = FirstRows::of(planner, listing, page, projection)?;
    let mut selects = Vec::new();
    for &(rule, branch) in &listing.branches {
        let flags = (0..listing.rules.len()).map(|other| Expr::Number((other == rule).into()));
        let rows = projection.select(branch_rows(planner, branch, &page.caller_filter)?, flags);
        let Some(limit) = page.end() else {
            selects.push(rows);
            continue;
        };
        let gate = first_rows.as_ref().map(|first| first.are_too_few.clone());
        let sorted = if gate.is_some() && is_found_by_array(&planner.formulas, branch) {
            // A prepared plan would scan the table in order, and for most users reach its end.
            // The inner limit hides the order from the scan.
            let all = Select { limit: Some(MAX_ROWS), ..rows }.nested(BRANCHES);
            page.sort_by(request, all, |column| projection.find(BRANCHES, column))?
        } else {
            page.sort(request, rows)?
        };
        // Databases differ on where a limit may stand, but all take one in a derived table.
        selects.push(Select { limit: Some(limit), gate, ..sorted }.nested(BRANCHES));
    }
    let (cte, found) = first_rows.map(|first| (first.cte, first.rows)).unzip();
    let all = Select::combine(Combine::UnionAll, selects.into_iter().chain(found));
    let flags = flags(BRANCHES, listing.rules.len()).map(|flag| flag.with(Unary::Max));
    let groups = projection.under(BRANCHES);
    let rows = groups.select(Select::from(all.derived(BRANCHES)), flags);
    Ok(Select { with: Vec::from_iter(cte), group_by: groups.values, ..rows })
}

//! A deferred join: a page is found with a few columns of each row, and only then joined to the table.
//!
//! This *projection* holds the key, what the rules and the order read, and a flag for each rule. Each branch
//! finds its own first rows in the page's order, and these are merged by key. A row of the page is among
//! the first rows of every branch that it passes, so its flags are the answers to those rules.

use super::first_rows;
use super::race::gated;
use super::{Listing, branch_rows, fenced_rows};
use crate::model::binding::Dialect;
use crate::sql::formula::Formula;
use crate::sql::index_in::index_in;
use crate::sql::plan::keys::KeyExpr;
use crate::sql::plan::planner::{Planned, Planner};
use crate::sql::plan::tree::MAX_ROWS;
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
        (_, &[(_, only)]) if !first_rows::may_pay(planner, listing, page.end()) => {
            let filter = request.caller_condition(&page.caller_filter);
            sorted_branch(planner, (only, filter), page, &projection, [])?
        }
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
    let first_rows = first_rows::race(planner, listing, page, projection)?;
    let gate = first_rows.as_ref().map(|race| race.is_lost.clone());
    let mut selects = Vec::new();
    for &(rule, branch) in &listing.branches {
        let flags = (0..listing.rules.len()).map(|other| Expr::Number((other == rule).into()));
        // After a lost race the user has fewer rows than the caller's filter, whatever an index on that promises.
        let is_unindexed = gate.is_some() && planner.formulas.facts(branch).starts_at_user;
        let filter = planner.request.caller_condition(&page.caller_filter);
        let filter = filter.map(|it| if is_unindexed { it.unindexed() } else { it });
        let rows = sorted_branch(planner, (branch, filter), page, projection, flags)?;
        let rows = match page.end() {
            Some(limit) => Select { limit: Some(limit), ..rows },
            None => Select { order_by: Vec::new(), ..rows },
        };
        // Databases differ on where a limit may stand, but all take one in a derived table.
        selects.push(rows.nested(BRANCHES));
    }
    if let Some(gate) = gate {
        selects = vec![gated(planner.request, Select::combine(Combine::UnionAll, selects), gate)];
    }
    let (ctes, found) = first_rows.map(|race| (race.ctes, race.rows)).unzip();
    let all = Select::combine(Combine::UnionAll, selects.into_iter().chain(found));
    let flags = flags(BRANCHES, listing.rules.len()).map(|flag| flag.with(Unary::Max));
    let groups = projection.under(BRANCHES);
    let rows = groups.select(Select::from(all.derived(BRANCHES)), flags);
    Ok(Select { with: ctes.unwrap_or_default(), group_by: groups.values, ..rows })
}

/// The projected rows of one branch, in the page's order.
fn sorted_branch(
    planner: &mut Planner<'_>,
    (branch, filter): (Formula, Option<Expr>),
    page: &Page,
    projection: &Projection,
    flags: impl IntoIterator<Item = Expr>,
) -> Planned<Select> {
    let request = planner.request;
    planner.subquery(|planner| {
        let rows = branch_rows(planner, branch, filter, page.columns())?;
        let (rows, facts) = (projection.select(rows, flags), planner.formulas.facts(branch));
        // With the order in sight, PostgreSQL may scan the table in that order, and for most users reach its end.
        let is_fenced = request.is(Dialect::Postgres)
            && facts.starts_at_user
            && rows.joins.is_empty()
            && planner.formulas.facts(request.decision.is_granted).has_subquery();
        if !is_fenced {
            return page.sort(request, rows);
        }
        let rows = request.fenced(rows).nested(BRANCHES);
        page.sort_by(request, rows, |column| projection.find(BRANCHES, column))
    })
}

//! Narrow rows, which stand for the table's until the page is known.
//!
//! They hold the key, what the rules and the order read, and a flag for each rule. Each branch finds
//! its own first rows in the page's order, and these are merged by key. A row of the page is among
//! the first rows of every branch that it passes, so its flags are the answers to those rules.

use super::listing::{Listing, MAX_ROWS};
use super::tree::{Combine, Expr, Join, Select, Unary};
use super::{Planned, Planner};
use crate::model::binding::Dialect;
use crate::sql::request::Page;

const BRANCHES: &str = "perm_branches";
pub const PAGE: &str = "perm_page";

/// The columns of narrow rows, as values of the table's row.
#[derive(Clone)]
pub struct Narrow {
    /// The key comes first.
    values: Vec<Expr>,
    /// How many of them tell the row from another with the same key. The rest serve the order.
    identifying: usize,
}

impl Narrow {
    pub fn new(values: Vec<Expr>) -> Self {
        Self { identifying: values.len(), values }
    }

    /// Selects the narrow rows from the table's.
    pub fn select(&self, rows: Select, flags: impl IntoIterator<Item = Expr>) -> Select {
        let values = self.values.iter().cloned().zip((0..).map(value_name));
        let columns = values.chain(flags.into_iter().zip((0..).map(flag_name)));
        columns.fold(rows, |rows, (value, name)| rows.column_as(value, name))
    }

    /// The column that holds a value of the table's row, in narrow rows that have this alias.
    pub fn find(&self, alias: &'static str, value: Expr) -> Expr {
        let index = self.values.iter().position(|it| *it == value);
        index.map_or(value, |index| Expr::column(&alias.into(), value_name(index)))
    }

    /// The same columns, read from narrow rows that have this alias.
    pub fn under(&self, alias: &'static str) -> Self {
        Self {
            values: self.values.iter().map(|it| self.find(alias, it.clone())).collect(),
            ..*self
        }
    }
}

fn value_name(index: usize) -> String {
    format!("perm_value_{index}")
}

fn flag_name(rule: usize) -> String {
    format!("perm_rule_{rule}")
}

/// The flags of narrow rows that have this alias.
pub fn flags(alias: &'static str, rules: usize) -> impl Iterator<Item = Expr> {
    (0..rules).map(move |rule| Expr::column(&alias.into(), flag_name(rule)))
}

impl Planner<'_> {
    /// The same columns, and those of the page's order.
    pub(super) fn with_order(&self, mut narrow: Narrow, page: &Page) -> Narrow {
        for column in page.order.iter().map(|(name, _)| self.own_column(name.clone())) {
            narrow.values.extend((!narrow.values.contains(&column)).then_some(column));
        }
        narrow
    }

    /// The narrow rows of the page, in its order if it has a limit, and their columns.
    pub(super) fn narrow_page(
        &mut self,
        listing: &Listing,
        page: &Page,
    ) -> Planned<(Select, Narrow)> {
        let reads = self.read_values(&[self.request.decision.is_allowed])?;
        let unordered = Narrow::new([self.own_key()?].into_iter().chain(reads).collect());
        let narrow = self.with_order(unordered.clone(), page);
        let fenced = self.fenced_rows(&page.narrowing)?;
        let rows = match (fenced, &listing.branches[..]) {
            (Some(rows), _) => self.ordered(narrow.select(rows, []), page)?,
            (_, &[(_, only)]) if !self.tests_first_rows(listing, page) => {
                let rows = self.own_rows(only)?.filter(self.callers_filter(page.narrowing.filter));
                self.ordered(narrow.select(rows, []), page)?
            }
            // In a union, MySQL makes text of an `ENUM`, which has another order.
            _ if self.is(Dialect::MySql) && !self.is_by_key(page) => {
                let rows = self.merged(listing, page, &unordered)?;
                let rows = self.with_table(rows, &unordered)?;
                self.ordered(narrow.select(rows, flags(PAGE, listing.rules.len())), page)?
            }
            _ => {
                let rows = self.merged(listing, page, &narrow)?;
                self.ordered_by(rows, page, |it| narrow.find(BRANCHES, it))?
            }
        };
        let rows = match page.cut(rows) {
            // Without a limit, MySQL would merge them into the query around them, and sort whole rows.
            rows if self.is(Dialect::MySql) => {
                Select { limit: rows.limit.or(Some(MAX_ROWS)), ..rows }
            }
            rows if rows.limit.is_none() => Select { order_by: Vec::new(), ..rows },
            rows => rows,
        };
        Ok((rows, narrow))
    }

    /// One narrow row for each key that a branch finds, with the flags of all that do.
    fn merged(&mut self, listing: &Listing, page: &Page, narrow: &Narrow) -> Planned<Select> {
        let (first_rows, mut selects) = (self.first_rows(listing, page, narrow)?, Vec::new());
        for &(rule, branch) in &listing.branches {
            let rows = self.own_rows(branch)?.filter(self.callers_filter(page.narrowing.filter));
            let rows = narrow
                .select(rows, (0..listing.rules.len()).map(|it| Expr::Number((it == rule).into())));
            let gate = first_rows.as_ref().map(|it| it.are_too_few.clone());
            selects.push(match page.end() {
                None => rows,
                // A prepared plan would scan the table in order, and for most users reach its end.
                // The inner limit hides the order from the scan.
                limit if gate.is_some() && self.is_found_by_array(branch) => {
                    let all = Select { limit: Some(MAX_ROWS), ..rows }.nested(BRANCHES);
                    Select {
                        limit,
                        gate,
                        ..self.ordered_by(all, page, |it| narrow.find(BRANCHES, it))?
                    }
                    .nested(BRANCHES)
                }
                // Databases differ on where a limit may stand, but all take one in a derived table.
                limit => Select { limit, gate, ..self.ordered(rows, page)? }.nested(BRANCHES),
            });
        }
        let (entry, found) = first_rows.map(|it| (it.entry, it.rows)).unzip();
        let all = Select::combine(Combine::UnionAll, selects.into_iter().chain(found));
        let flags = flags(BRANCHES, listing.rules.len()).map(|flag| flag.with(Unary::Max));
        let groups = narrow.under(BRANCHES);
        let rows = groups.select(Select::from(all.derived(BRANCHES)), flags);
        Ok(Select { with: Vec::from_iter(entry), group_by: groups.values, ..rows })
    }

    /// Joins narrow rows to the table's. Even where keys repeat, that adds no row that is refused.
    pub(super) fn with_table(&self, rows: Select, narrow: &Narrow) -> Planned<Select> {
        let kept = narrow.under(PAGE).values.into_iter().take(narrow.identifying);
        let pairs = narrow.values.iter().cloned().zip(kept).enumerate();
        let tests = pairs.map(
            |(index, (own, kept))| if index == 0 { own.equals(kept) } else { own.same_as(kept) },
        );
        Ok(Select::from(rows.derived(PAGE)).join(
            Join::InOrder,
            self.own_table()?,
            Expr::All(tests.collect()),
        ))
    }
}

//! How the rows of a list are found, in what order, and how many there are.

use super::branches::MAX_BRANCHES;
use super::named::Sharing;
use super::tree::{Combine, Expr, Select, Unary};
use super::{Planned, Planner};
use crate::model::binding::Dialect;
use crate::sql::formula::{Formula, Node};
use crate::sql::parameters::Slot;
use crate::sql::request::{Decision, Direction, Grant, ListedValue, Narrowing, Page};

/// The largest limit or offset that every database takes.
pub const MAX_ROWS: u64 = i64::MAX.unsigned_abs();

pub struct Listing {
    /// The rules that the branches come from. There are none if the decision is asked as a whole.
    pub rules: Vec<Grant>,
    /// A row is allowed if one of these holds. Each has the index of its rule.
    pub branches: Vec<(usize, Formula)>,
    /// Whether indexes find the rows of some branch from the user's values.
    pub starts_at_user: bool,
}

impl Planner<'_> {
    pub(super) fn listing(&mut self) -> Listing {
        let Decision { is_allowed, is_granted, ref grants, .. } = self.request.decision;
        // Indexes serve an `OR` of the row's own columns, and one recursion finds all of its rules' rows.
        let is_split = self.may_branch
            && self.formulas.facts(is_granted).has_subquery()
            && !matches!(self.formulas[is_granted], Node::Defined(..));
        let mut branches = Vec::new();
        for (rule, grant) in grants.iter().enumerate().filter(|_| is_split) {
            branches.extend(self.branches(grant.allows).into_iter().map(|branch| (rule, branch)));
        }
        let (rules, branches) = match branches.len() {
            2..=MAX_BRANCHES => (grants.clone(), branches),
            _ => (Vec::new(), vec![(0, is_allowed)]),
        };
        let starts_at_user = branches.iter().any(|(_, it)| self.formulas.facts(*it).starts_at_user);
        // PostgreSQL sets up every node of a plan on each run, also those that it then skips.
        if self.is(Dialect::Postgres) && starts_at_user {
            self.sharing = Sharing::DeepParents;
        }
        Listing { rules, branches, starts_at_user }
    }

    pub(super) fn callers_filter(&self, filter: Option<Slot>) -> Option<Expr> {
        filter.map(|slot| Expr::Foreign(slot, self.request.target.alias.clone()))
    }

    pub(super) fn count(&mut self, narrowing: &Narrowing) -> Planned<Select> {
        if let Some(rows) = self.fenced_rows(narrowing)? {
            return Ok(rows.column(Expr::CountRows));
        }
        let (key, mut selects) = (self.own_key()?, Vec::new());
        for (_, branch) in self.listing().branches {
            selects.push(self.own_rows(branch)?.filter(self.callers_filter(narrowing.filter)));
        }
        if selects.len() == 1 {
            return Ok(selects.remove(0).column(Expr::CountRows));
        }
        let keys = selects.into_iter().map(|rows| rows.column(key.clone()));
        let keys = Select::combine(Combine::Union, keys).derived("perm_keys");
        Ok(Select::from(keys).column(Expr::CountRows))
    }

    /// Gives a query of the table the page's order.
    pub(super) fn ordered(&self, rows: Select, page: &Page) -> Planned<Select> {
        self.ordered_by(rows, page, |column| column)
    }

    /// The same for a query in which `find` finds each column of the table.
    pub(super) fn ordered_by(
        &self,
        mut rows: Select,
        page: &Page,
        find: impl Fn(Expr) -> Expr,
    ) -> Planned<Select> {
        // The key has the direction of the column before it, so that one index serves both.
        let last = match page.order.last() {
            Some((_, Direction::Descending)) => Direction::Descending,
            _ => Direction::Ascending,
        };
        for (name, direction) in page.order.iter().chain([&(self.request.target.key()?, last)]) {
            let column = find(self.own_column(name.clone()));
            let value = match direction {
                Direction::Listed(values) if values.is_empty() => continue,
                Direction::Listed(values) => {
                    let tests = values.iter().map(|value| self.is_listed_value(&column, value));
                    let places = tests.zip((0..).map(Expr::number)).collect();
                    Expr::Case(places, Box::new(Expr::number(values.len())))
                }
                Direction::Ascending | Direction::Descending => column,
            };
            if !rows.order_by.iter().any(|(known, _)| *known == value) {
                rows.order_by.push((value, *direction == Direction::Descending));
            }
        }
        Ok(rows)
    }

    /// PostgreSQL compares bound text with no other type, and the column may be an enum or a UUID.
    fn is_listed_value(&self, column: &Expr, value: &ListedValue) -> Expr {
        let is_cast = value.is_text && self.is(Dialect::Postgres);
        let column = if is_cast { column.clone().with(Unary::AsText) } else { column.clone() };
        column.equals(Expr::Value(value.slot))
    }
}

impl Page {
    /// How many rows there are up to the page's end.
    pub(super) fn end(&self) -> Option<u64> {
        self.limit.map(|limit| limit.saturating_add(self.offset).min(MAX_ROWS))
    }

    /// Keeps only the page's rows.
    pub(super) fn cut(&self, rows: Select) -> Select {
        let limit = self.limit.or((self.offset > 0).then_some(MAX_ROWS));
        Select {
            limit: limit.map(|it| it.min(MAX_ROWS)),
            offset: self.offset.min(MAX_ROWS),
            ..rows
        }
    }
}

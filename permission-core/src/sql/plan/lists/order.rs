//! A page's order, limit and offset.

use crate::model::binding::Dialect;
use crate::sql::formula::Name;
use crate::sql::plan::keys::KeyExpr;
use crate::sql::plan::planner::Planned;
use crate::sql::plan::tree::{Expr, MAX_ROWS, Select, Unary};
use crate::sql::request::{Direction, ListedValue, Page, Request};
use crate::sql::storage::Key;

impl Page {
    /// How many rows there are up to the page's end.
    pub(super) fn end(&self) -> Option<u64> {
        self.limit.map(|limit| limit.saturating_add(self.offset).min(MAX_ROWS))
    }

    pub(super) fn columns(&self) -> impl Iterator<Item = Name> {
        self.order.iter().map(|(name, _)| name.clone())
    }

    pub(super) fn is_by_key(&self, request: &Request) -> bool {
        let is_in_order =
            |key: Key| self.order.iter().zip(key.columns()).all(|(own, it)| own.0 == *it);
        self.order.iter().all(|(name, _)| request.is_key(name))
            && request.target.key().is_ok_and(is_in_order)
    }

    /// Keeps only the page's rows.
    pub(in crate::sql::plan) fn cut(&self, rows: Select) -> Select {
        let limit = self.limit.or((self.offset > 0).then_some(MAX_ROWS));
        Select {
            limit: limit.map(|limit| limit.min(MAX_ROWS)),
            offset: self.offset.min(MAX_ROWS),
            ..rows
        }
    }

    /// Gives a query of the target the page's order.
    pub(in crate::sql::plan) fn sort(&self, request: &Request, rows: Select) -> Planned<Select> {
        self.sort_by(request, rows, |column| column)
    }

    /// The same for a query in which `find` finds each column of the target.
    pub(super) fn sort_by(
        &self,
        request: &Request,
        mut rows: Select,
        find: impl Fn(Expr) -> Expr,
    ) -> Planned<Select> {
        // The key has the direction of the column before it, so that one index serves both.
        let last = match self.order.last() {
            Some((_, Direction::Descending)) => &Direction::Descending,
            _ => &Direction::Ascending,
        };
        let named = self
            .order
            .iter()
            .map(|(name, direction)| (request.own_column(name.clone()), direction));
        // Without a key, two pages could overlap.
        let key = if self.offset > 0 { Some(request.own_key()?) } else { request.own_key().ok() };
        let key = key.into_iter().flat_map(KeyExpr::values);
        for (column, direction) in named.chain(key.map(|key| (key, last))) {
            let column = find(column);
            let value = match direction {
                Direction::Listed(values) if values.is_empty() => continue,
                Direction::Listed(values) => {
                    let tests =
                        values.iter().map(|value| is_listed_value(request, column.clone(), value));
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
}

/// PostgreSQL compares bound text with no other type, and the column may be an enum or a UUID.
fn is_listed_value(request: &Request, column: Expr, value: &ListedValue) -> Expr {
    let is_cast = value.is_text && request.is(Dialect::Postgres);
    if is_cast { column.with(Unary::AsText) } else { column }.equals(Expr::Value(value.slot))
}

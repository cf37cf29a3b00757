//! The caller's filter, order and page, as every list builder collects them.

use sea_query::{Condition, Expr, Order, Value};

use super::hidden_columns::{AllowedColumns, NamedColumns};
use crate::model::binding::{Bound, Dialect};
use crate::model::table::Table;
use crate::sql::error::SqlError;
use crate::sql::parameters::{External, Parameters};
use crate::sql::request::{CallerFilter, Direction, ListedValue, Page};
use crate::sql::write::{balanced, joined};

#[derive(Clone, Debug)]
pub struct Paging {
    /// A row must pass all of these.
    filters: Vec<Expr>,
    pub order: Vec<(String, Order)>,
    pub limit: Option<u64>,
    pub offset: u64,
}

impl Paging {
    pub fn all() -> Self {
        Self { filters: Vec::new(), order: Vec::new(), limit: None, offset: 0 }
    }

    pub fn and(mut self, condition: Condition) -> Self {
        if condition != Condition::all() {
            self.filters.push(balanced(condition.into()));
        }
        self
    }

    /// Refuses an order or a filter that could tell of a hidden field of the table. Every listed
    /// row has the action `listed`.
    pub(super) fn check(
        &self,
        table: &'static Table,
        listed: Option<&str>,
        dialect: Dialect,
    ) -> Result<NamedColumns, SqlError> {
        let Some(mut allowed) = AllowedColumns::of(table, listed, dialect) else {
            return Ok(NamedColumns::default());
        };
        self.order.iter().try_for_each(|(column, _)| allowed.check_column(column))?;
        self.filters.iter().try_for_each(|filter| allowed.check_filter(filter))?;
        Ok(allowed.named)
    }

    pub(super) fn bind_filter(
        &self,
        parameters: &mut Parameters<'_>,
        named: &NamedColumns,
    ) -> CallerFilter {
        let filter = (!self.filters.is_empty()).then(|| {
            let all = Condition::all().add(joined(self.filters.clone(), true));
            parameters.add_condition(External::Filter(all))
        });
        CallerFilter { filter, fenced_columns: named.has_hidden.then(|| named.columns.clone()) }
    }

    pub(super) fn bind(&self, parameters: &mut Parameters<'_>, named: &NamedColumns) -> Page {
        let order = self.order.iter().map(|(column, order)| {
            let direction = match order {
                Order::Desc => Direction::Descending,
                Order::Field(values) => {
                    let each = values.0.iter().map(|value| ListedValue {
                        is_text: matches!(value, Value::String(_) | Value::Char(_)),
                        slot: parameters.add_value(Bound::Plain(value.clone())),
                    });
                    Direction::Listed(each.collect())
                }
                _ => Direction::Ascending,
            };
            (column.clone().into(), direction)
        });
        let order = order.collect();
        let caller_filter = self.bind_filter(parameters, named);
        Page { caller_filter, order, limit: self.limit, offset: self.offset }
    }
}

//! The caller's filter, order and page, as every list builder collects them.

use sea_query::{Condition, Order, Value};

use super::hidden_columns::AllowedColumns;
use crate::model::binding::{Bound, Dialect};
use crate::model::table::Table;
use crate::sql::error::SqlError;
use crate::sql::parameters::{Foreign, Parameters, Slot};
use crate::sql::request::{Direction, ListedValue, Page};

#[derive(Clone, Debug)]
pub struct Paging {
    pub filter: Condition,
    pub order: Vec<(String, Order)>,
    pub limit: Option<u64>,
    pub offset: u64,
}

impl Paging {
    pub fn all() -> Self {
        Self { filter: Condition::all(), order: Vec::new(), limit: None, offset: 0 }
    }

    pub fn and(self, condition: Condition) -> Self {
        Self { filter: self.filter.add(condition), ..self }
    }

    /// Refuses an order or a filter that could tell of a hidden field of the table. Every listed
    /// row has the action `listed`.
    pub fn check(
        &self,
        table: &'static Table,
        listed: Option<&str>,
        dialect: Dialect,
    ) -> Result<(), SqlError> {
        let Some(allowed) = AllowedColumns::of(table, listed, dialect) else { return Ok(()) };
        self.order.iter().try_for_each(|(column, _)| allowed.check_column(column))?;
        allowed.check_filter(&self.filter)
    }

    pub fn bind_filter(&self, parameters: &mut Parameters<'_>) -> Option<Slot> {
        (!self.filter.is_empty())
            .then(|| parameters.add_condition(Foreign::Filter(self.filter.clone())))
    }

    pub fn bind(&self, parameters: &mut Parameters<'_>) -> Page {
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
        Page { filter: self.bind_filter(parameters), order, limit: self.limit, offset: self.offset }
    }
}

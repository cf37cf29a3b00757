//! Keeping the caller's filter and order away from refused rows.
//!
//! A database tests conditions in any order. If one of the caller's reads a hidden column, then whether it
//! fails, or how long it takes, tells of the rows that the user may not see. A *fence* is a derived table
//! with a limit: no database moves a condition into it.

use super::listing::MAX_ROWS;
use super::tree::Select;
use super::{Planned, Planner};
use crate::sql::formula::{Name, Read};
use crate::sql::request::Narrowing;

impl Planner<'_> {
    /// The allowed rows that pass the caller's filter, under the table's name and with no columns yet.
    /// `None` if the list needs no fence.
    pub(super) fn fenced_rows(&mut self, narrowing: &Narrowing) -> Planned<Option<Select>> {
        if narrowing.fenced_columns.is_none() {
            return Ok(None);
        }
        let reads = self.formulas.reads(&[self.request.decision.is_allowed]);
        let mut read = Vec::<Name>::from_iter(reads.iter().filter_map(Read::column).cloned());
        read.push(self.request.target.key()?);
        let allowed = Select::from(self.own_table()?)
            .columns(self.selected(&narrowing.fenced_columns, &read))
            .filter([self.filter_for_many()?]);
        let fence = Select { limit: Some(MAX_ROWS), ..allowed };
        let rows = Select::from(fence.derived(self.request.target.alias.clone()));
        Ok(Some(rows.filter(self.callers_filter(narrowing.filter))))
    }
}

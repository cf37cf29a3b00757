//! Writing the table that has a row of keys for each of many values. Only the call knows how many
//! there are, so it is written into a hole of the template.

use std::fmt::Write;

use super::template::{Statement, Syntax};
use crate::model::binding::{Bound, Class, Dialect};
use crate::sql::parameters::ValueRows;
use crate::sql::values::class_of;

/// MySQL runs out of stack on a union of some thousands of selects, so long ones are nested.
const MAX_UNION: usize = 128;

impl Statement {
    /// Writes what follows a `SELECT`. The columns are called `column1`, which is the row's number,
    /// `column2` and so on.
    pub(super) fn write_value_rows<S: Syntax>(&mut self, table: &ValueRows) {
        let is_mysql = S::DIALECT == Dialect::MySql;
        self.end.push_str(if is_mysql { "* FROM (" } else { "* FROM (VALUES " });
        for index in 0..table.padded_len.unwrap_or(table.rows.len()) {
            let number = table.first + index;
            _ = match (is_mysql, index) {
                (false, 0) => write!(self, "({number}"),
                (false, _) => write!(self, "), ({number}"),
                (true, 0) => write!(self, "SELECT * FROM (SELECT {number} AS column1"),
                (true, _) if index % MAX_UNION > 0 => write!(self, " UNION ALL SELECT {number}"),
                (true, _) => write!(
                    self,
                    ") AS perm_part UNION ALL SELECT * FROM (SELECT {number} AS column1"
                ),
            };
            for (cell, sample) in table.samples.iter().enumerate() {
                self.end.push_str(", ");
                let value = table.rows.get(index).and_then(|row| row[cell].as_ref());
                self.write_cell::<S>(value, sample.as_ref(), index == 0);
                if is_mysql && index % MAX_UNION == 0 {
                    _ = write!(self, " AS column{}", cell + 2);
                }
            }
        }
        self.end.push_str(if is_mysql { ") AS perm_part" } else { ")" });
        self.end.push_str(") AS perm_padded");
        // MySQL copies this into each select of the union, which takes minutes for thousands.
        if table.padded_len.is_some() {
            self.end.push_str(" WHERE column1 < ");
            self.bind(Bound::Plain((table.rows.len() as i64).into()));
        }
    }

    /// No formula reads an empty cell. It is NULL, which is quick to look up, unless it has to show
    /// the column's type.
    fn write_cell<S: Syntax>(
        &mut self,
        value: Option<&Bound>,
        sample: Option<&Bound>,
        is_first: bool,
    ) {
        let value = match (value, sample) {
            (Some(value), _) => value.clone(),
            (None, Some(Bound::Plain(sample))) if !is_first => Bound::Plain(sample.as_null()),
            (None, Some(sample)) => sample.clone(),
            (None, None) => return self.end.push_str("NULL"),
        };
        // In a union, MySQL would read bytes as text.
        let is_bytes = class_of(&value) == Class::Uuid
            || matches!(value, Bound::Plain(sea_query::Value::Bytes(_)));
        let is_cast = S::DIALECT == Dialect::MySql && is_bytes;
        self.end.push_str(if is_cast { "CAST(" } else { "" });
        self.write_value::<S>(value);
        self.end.push_str(if is_cast { " AS BINARY)" } else { "" });
    }
}

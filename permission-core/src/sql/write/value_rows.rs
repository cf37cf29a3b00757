//! Writing the table that has a row of keys for each of many values. Only the call knows how many
//! there are, so it is written into a hole of the template.

use std::fmt::Write;

use sea_query::Value;

use super::template::{Statement, Syntax};
use crate::model::binding::{Bound, Class, Dialect};
use crate::sql::parameters::ValueRows;
use crate::sql::plan::tree::BoundColumn;
use crate::sql::storage::{Source, quoted};
use crate::sql::values::class_of;

/// MySQL runs out of stack on a union of some thousands of selects, so long ones are nested.
const MAX_UNION: usize = 128;

impl ValueRows {
    /// Whether each cell is an integer, or a text that needs no escapes.
    pub fn fits_json(&self) -> bool {
        self.rows.iter().flatten().all(|cell| match cell {
            Bound::Plain(Value::BigInt(Some(_))) => true,
            Bound::Plain(Value::String(Some(text))) => {
                !text.bytes().any(|it| matches!(it, ..b' ' | b'"' | b'\\'))
            }
            _ => false,
        })
    }
}

impl Statement {
    /// Writes what follows a `SELECT`. The columns are called `column1`, which is the row's number,
    /// `column2` and so on.
    pub(super) fn write_value_rows<S: Syntax>(
        &mut self,
        columns: &[BoundColumn],
        table: &ValueRows,
    ) {
        if S::DIALECT == Dialect::Sqlite && table.fits_json() {
            return self.write_json_rows(columns, table);
        }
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
            // The rows that pad the table have real values too, so that all have the same types.
            let row = table.rows.get(index).unwrap_or(&table.rows[0]);
            let begins_union = is_mysql && index % MAX_UNION == 0;
            for (position, column) in columns.iter().enumerate() {
                self.end.push_str(", ");
                match column.like.filter(|_| begins_union) {
                    Some(stored) => self.write_text_like::<S>(stored, &row[column.cell]),
                    None => self.write_cell::<S>(&row[column.cell]),
                }
                if begins_union {
                    _ = write!(self, " AS column{}", position + 2);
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

    /// Binds all rows as one JSON text. So SQLite has one statement for any number of them, and no long list to
    /// parse and to copy.
    fn write_json_rows(&mut self, columns: &[BoundColumn], table: &ValueRows) {
        let mut json = String::from("[");
        for (index, row) in table.rows.iter().enumerate() {
            _ = write!(json, "{}[{}", if index > 0 { "," } else { "" }, table.first + index);
            for column in columns {
                match &row[column.cell] {
                    Bound::Plain(Value::BigInt(Some(number))) => _ = write!(json, ",{number}"),
                    Bound::Plain(Value::String(Some(text))) => _ = write!(json, ",\"{text}\""),
                    _ => json.push_str(",null"),
                }
            }
            json.push(']');
        }
        let each = (0..=columns.len())
            .map(|index| format!("json_extract(value, '$[{index}]') AS column{}", index + 1));
        // The limit keeps each cell from being extracted anew for each of its uses.
        _ = write!(self, "{} FROM json_each(", Vec::from_iter(each).join(", "));
        self.bind(Bound::Plain((json + "]").into()));
        self.end.push_str(") LIMIT -1");
    }

    /// MySQL takes a parameter in a union for text, unless it is told better.
    fn write_cell<S: Syntax>(&mut self, value: &Bound) {
        let cast = match (S::DIALECT, value, class_of(value)) {
            (Dialect::MySql, Bound::Plain(Value::BigInt(_)), _) => Some("SIGNED"),
            (Dialect::MySql, _, Class::Uuid | Class::Bytes) => Some("BINARY"),
            _ => None,
        };
        let Some(cast) = cast else { return self.write_value::<S>(value.clone()) };
        self.end.push_str("CAST(");
        self.write_value::<S>(value.clone());
        _ = write!(self, " AS {cast})");
    }

    /// MariaDB converts a bound text to a column's character set, but not a column of such texts. The
    /// empty subquery gives the union the stored column's. MySQL needs none, and would refuse the union.
    fn write_text_like<S: Syntax>(&mut self, (source, column): (Source, &str), value: &Bound) {
        let (column, table) = (quoted(column, S::DIALECT), source.quoted(S::DIALECT));
        _ = write!(self, "/*M! COALESCE((SELECT {column} FROM {table} WHERE FALSE), */ ");
        self.write_value::<S>(value.clone());
        self.end.push_str(" /*M! ) */");
    }
}

//! The names of tables and keys, and how to quote them.

use super::SqlError;
use crate::model::binding::Dialect;
use crate::model::table::{Selected, Storage, Table};

/// A stored table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Source {
    pub schema: Option<&'static str>,
    pub name: &'static str,
}

/// The columns by which rows are found: a primary key, a unique column or a foreign key. It has one
/// column so far. `plan::keys` writes the SQL that compares keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key(&'static str);

impl Key {
    pub fn of(column: &'static str) -> Self {
        Self(column)
    }

    /// For the code that can only work with a key of one column.
    pub fn column(self) -> &'static str {
        self.0
    }
}

impl Table {
    pub(super) fn source(&self) -> Result<Source, SqlError> {
        let name = self.declared.map_or(self.name, |names| Some(names()?.1));
        let name = name.ok_or(SqlError::MissingTable { model: self.owner })?;
        Ok(Source { schema: self.schema(), name })
    }

    #[cfg(all(feature = "_sqlx", any(feature = "actix-web", feature = "axum")))]
    pub(crate) fn is_stored_with(&self, other: &Self) -> bool {
        self.source() == other.source()
    }

    pub(super) fn schema(&self) -> Option<&'static str> {
        self.schema.or_else(|| self.declared?()?.0)
    }

    /// The columns that the struct's `FromRow` reads, if they are known.
    pub(super) fn selected_columns(&self) -> Option<Vec<&'static str>> {
        let mut columns = Vec::new();
        for selected in self.selected? {
            match selected {
                Selected::Column(column) => columns.push(*column),
                Selected::Flattened(inner) => columns.extend((*inner)?.selected_columns()?),
            }
        }
        (!columns.is_empty()).then_some(columns)
    }

    pub(super) fn primary_key(&self) -> Result<Key, SqlError> {
        let key = self.key.filter(|key| !matches!(self.storage(key), Some(Storage::NoColumn)));
        let column = key.map(|key| self.column_of(key));
        let column =
            column.filter(|_| self.declared_key.is_none_or(|declared| declared() == column));
        column.map(Key).ok_or(SqlError::MissingKey { model: self.owner })
    }
}

pub fn quoted(name: &str, dialect: Dialect) -> String {
    let mark = if dialect == Dialect::MySql { "`" } else { "\"" };
    format!("{mark}{}{mark}", name.replace(mark, &mark.repeat(2)))
}

pub fn quoted_table(schema: Option<&str>, name: &str, dialect: Dialect) -> String {
    let parts = schema.into_iter().chain([name]);
    parts.map(|part| quoted(part, dialect)).collect::<Vec<_>>().join(".")
}

impl Source {
    pub fn quoted(self, dialect: Dialect) -> String {
        quoted_table(self.schema, self.name, dialect)
    }
}

/// Names are quoted, and only PostgreSQL then tells letter cases apart.
pub(super) fn is_same_name(first: &str, second: &str, dialect: Option<Dialect>) -> bool {
    first == second || dialect != Some(Dialect::Postgres) && first.eq_ignore_ascii_case(second)
}

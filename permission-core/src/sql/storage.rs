//! The names of tables and keys, and how to quote them.

use super::SqlError;
use crate::model::binding::Dialect;
use crate::model::table::{CompositeKey, Selected, Storage, Table};

/// A stored table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Source {
    pub schema: Option<&'static str>,
    pub name: &'static str,
}

/// The columns by which rows are found: a primary key, unique columns or a foreign key. `plan::keys`
/// writes the SQL that compares keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    Single(&'static str),
    /// At least two columns.
    Composite(&'static [&'static str]),
}

impl Key {
    pub fn of(column: &'static str) -> Self {
        Self::Single(column)
    }

    pub fn of_all(columns: &'static [&'static str]) -> Self {
        if let [only] = columns { Self::Single(only) } else { Self::Composite(columns) }
    }

    pub fn columns(&self) -> &[&'static str] {
        match self {
            Self::Single(column) => std::slice::from_ref(column),
            Self::Composite(columns) => columns,
        }
    }

    pub fn width(self) -> usize {
        self.columns().len()
    }

    /// For the code that only gets keys of one column. Another gives a name that no column has, so that
    /// a mistake fails the statement.
    pub fn column(self) -> &'static str {
        if let Self::Single(column) = self { column } else { "" }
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
    pub(crate) fn selected_columns(&self) -> Option<Vec<&'static str>> {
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
        let is_column = |field: &str| !matches!(self.storage(field), Some(Storage::NoColumn));
        let own = self.key.filter(|key| is_column(key)).map(|key| Key::of(self.column_of(key)));
        let key = match (self.composite_key, self.declared_key.map(|columns| columns())) {
            (Some(CompositeKey { columns, parts }), _) => {
                parts.iter().all(|part| is_column(part.field)).then_some(Key::Composite(columns))
            }
            // A list is ordered by its key, which must therefore hide nothing.
            (_, Some(columns @ [_, _, ..])) => {
                (!columns.iter().any(|it| self.hides(it))).then_some(Key::Composite(columns))
            }
            (_, Some(declared)) => own.filter(|own| own.columns() == declared),
            (_, None) => own,
        };
        key.ok_or(SqlError::MissingKey { model: self.owner })
    }

    /// For a recursion and for the users' table, which need a key of one column.
    pub(super) fn single_key(&self) -> Result<Key, SqlError> {
        let key = self.primary_key().ok().filter(|key| key.width() == 1);
        key.ok_or(SqlError::MissingKey { model: self.owner })
    }

    fn hides(&self, column: &str) -> bool {
        self.field_columns.iter().any(|it| it.read.is_some() && self.column_of(it.field) == column)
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

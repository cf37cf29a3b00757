//! Where the database has a field: in a column, an array, a join table or other rows.

use super::columns::Column;
use crate::model::table::{Mismatch, Storage, Table};
use crate::sql::SqlError;
use crate::sql::interned::interned;
use crate::sql::storage::{Key, Source};

/// What the database has for a field.
pub enum Destination {
    /// A struct whose fields are columns of the same row.
    Embedded,
    Values(Values),
    Rows(Join),
}

/// Plain values, or the keys of related rows.
pub enum Values {
    Column(Column),
    Array(Column),
    /// The columns `to` of a join table, in the rows whose `from` holds the struct's `key`.
    Through {
        key: Column,
        table: Source,
        from: Key,
        to: Key,
    },
}

/// The rows of `source` whose `key` equals one of the values.
pub struct Join {
    pub from: Values,
    pub table: &'static Table,
    pub source: Source,
    pub key: Key,
    pub is_to_one: bool,
    /// Whether `key` is the foreign key, and `from` what it refers to.
    pub is_reverse: bool,
}

/// A field on a path that was written as `path`.
#[derive(Clone, Copy)]
pub(super) struct Field {
    pub table: &'static Table,
    pub name: &'static str,
    pub is_many: bool,
    pub path: &'static str,
}

impl Field {
    pub fn has_no_field(self) -> bool {
        self.table.fields.iter().any(|field| field.has_no_field && field.name == self.name)
    }

    pub fn is_skipped(self) -> bool {
        self.table.skipped.iter().any(|skipped| skipped.field == self.name)
    }

    /// Whether its options say that it is no plain column of the struct's row.
    pub fn is_stored_elsewhere(self) -> bool {
        self.has_no_field()
            || !matches!(self.storage(), None | Some(Storage::Column(_) | Storage::Columns(_)))
    }

    /// Whether it holds a struct of `target` whose columns are in this struct's own row.
    pub fn embeds(self, target: &Table) -> bool {
        target.name.is_none() && self.table.flattened.contains(&self.name)
    }

    pub fn plain_values(self) -> Result<Values, SqlError> {
        let default = self.storage().map_or(Ok(self.name), |_| Err(self.has_no_column()));
        let values = self.values(default, |names| Column::of(self.table, names))?;
        match values.names() {
            Key::Single(_) => Ok(values),
            Key::Composite(_) => Err(self.error("is one value, but names several columns")),
        }
    }

    /// The keys that are stored for a field which holds structs.
    pub fn foreign_keys(self) -> Result<Values, SqlError> {
        let usual = interned(&format!("{}_id", self.name));
        let default = match (self.storage(), self.table.storage(usual)) {
            (None, _) | (_, None) => Ok(usual),
            (_, Some(Storage::Column(column))) => Ok(column),
            _ => Err(self.has_no_column()),
        };
        self.values(default, |name| Column::of_relation(self.table, self.name, name))
    }

    /// `default` names the column if no option does.
    fn values(
        self,
        default: Result<&'static str, SqlError>,
        column: impl Fn(Key) -> Column,
    ) -> Result<Values, SqlError> {
        match self.storage() {
            Some(Storage::Through { table, from, to }) => Ok(Values::Through {
                key: column(self.matching(Key::of_all(from), self.table, None)?),
                table: Source { schema: self.table.schema(), name: table },
                from: Key::of_all(from),
                to: Key::of_all(to),
            }),
            Some(Storage::Reverse(_)) => {
                Err(self.error("has `reverse` but holds no struct with a table; use `through`"))
            }
            None | Some(Storage::Column(_)) if self.table.arrays.contains(&self.name) => {
                Ok(Values::Array(column(Key::of(self.table.column_of(self.name)))))
            }
            _ if self.is_many => {
                Err(self.error("holds many values; give it `through`, `reverse` or `array`"))
            }
            Some(Storage::Column(name)) => Ok(Values::Column(column(Key::of(name)))),
            Some(Storage::Columns(names)) => Ok(Values::Column(column(Key::of_all(names)))),
            None | Some(Storage::NoColumn) => Ok(Values::Column(column(Key::of(default?)))),
        }
    }

    /// The rows of `table` that the field leads to.
    pub fn join(self, table: &'static Table) -> Result<Join, SqlError> {
        let source = table.source()?;
        let Some(Storage::Reverse(back)) = self.storage() else {
            let from = self.foreign_keys()?;
            let key = self.matching(from.names(), table, self.table.unique_columns(self.name))?;
            return Ok(Join { from, table, source, key, is_to_one: true, is_reverse: false });
        };
        let from = Values::Column(Column::of_relation(
            self.table,
            self.name,
            self.referenced_back(back, table)?,
        ));
        let key = Key::of_all(back);
        let is_to_one = table.primary_key() == Ok(key);
        Ok(Join { from, table, source, key, is_to_one, is_reverse: true })
    }

    /// Whether `is_some()` looks for the related row, since a key may lead to none. Where `target`
    /// has no table or no key, it can only test the key.
    pub fn looks_up(self, target: &Table) -> bool {
        let has_single_key =
            || self.table.unique_columns(self.name).is_some() || target.single_key().is_ok();
        matches!(self.storage(), Some(Storage::Reverse(_)))
            || target.source().is_ok() && (self.is_composite() || has_single_key())
    }

    fn is_composite(self) -> bool {
        matches!(
            self.storage(),
            Some(Storage::Columns(_) | Storage::Through { to: [_, _, ..], .. })
        )
    }

    /// The columns of `target` whose values a foreign key holds: those that `to` names, or else its key.
    fn matching(
        self,
        foreign_key: Key,
        target: &Table,
        to: Option<&'static [&'static str]>,
    ) -> Result<Key, SqlError> {
        let key = to.map_or_else(|| target.primary_key(), |to| Ok(Key::of_all(to)))?;
        match foreign_key {
            _ if foreign_key.width() == key.width() => Ok(key),
            Key::Single(_) => Err(SqlError::MissingKey { model: target.owner }),
            Key::Composite(columns) => Err(self.error(&format!(
                "has the columns {columns:?} for the key of `{}`, which is {:?}; mark each field of that \
                 key `#[permission(key)]`",
                target.owner,
                key.columns()
            ))),
        }
    }

    /// For `reverse`: the struct's own columns whose values `back` holds. Either side may have the `to`.
    fn referenced_back(
        self,
        back: &'static [&'static str],
        target: &Table,
    ) -> Result<Key, SqlError> {
        let theirs = target.unique_columns.iter().find_map(|(relation, columns)| {
            let is_back = match target.storage(relation)? {
                Storage::Column(fk) => [fk] == back,
                Storage::Columns(fk) => fk == back,
                _ => false,
            };
            is_back.then_some(*columns)
        });
        let to = self.table.unique_columns(self.name).or(theirs);
        self.matching(Key::of_all(back), self.table, to)
    }

    /// Whether what is stored for a field that leads to users is their id, which is the field `id`.
    pub fn holds_user_id(self, users: &Table, id: &'static str) -> bool {
        match (self.storage(), self.table.unique_columns(self.name)) {
            (Some(Storage::Reverse(_)), _) => false,
            _ if self.is_composite() => false,
            (_, Some(columns)) => columns == [users.column_of(id)],
            (_, None) => users.key == Some(id),
        }
    }

    /// Refuses a field that a loaded struct may hold otherwise than the database does.
    pub fn check_is_as_stored(self) -> Result<(), SqlError> {
        let mismatch = self.table.mismatched.iter().find(|(field, _)| *field == self.name);
        let may_differ = match (self.storage(), mismatch) {
            (Some(Storage::Through { .. } | Storage::Reverse(_)), _) => false,
            (_, Some((_, Mismatch::Value))) => true,
            (None, Some((_, Mismatch::Empty))) => self.is_skipped(),
            _ => false,
        };
        if !may_differ {
            return Ok(());
        }
        Err(self.error(
            "is not loaded from a column as it is; name where it is stored with `column` or \
             `through`, and if it always equals what is stored, add `#[permission(as_stored)]`",
        ))
    }

    fn storage(self) -> Option<Storage> {
        self.table.storage(self.name)
    }

    fn has_no_column(self) -> SqlError {
        self.error("is not a column of its table; give it `column`")
    }

    fn error(self, fault: &str) -> SqlError {
        let Self { table: Table { owner, .. }, name, path, .. } = self;
        SqlError::unsupported(path, format!("needs `{owner}::{name}`, which {fault}"))
    }
}

impl Values {
    /// The columns that hold them.
    pub fn names(&self) -> Key {
        match self {
            Self::Column(column) | Self::Array(column) => column.names,
            Self::Through { to, .. } => *to,
        }
    }
}

impl Destination {
    /// The column of the struct's own row from which the values or the rows are found.
    pub fn own_column(&self) -> Option<&Column> {
        let (Self::Values(values) | Self::Rows(Join { from: values, .. })) = self else {
            return None;
        };
        let (Values::Column(column) | Values::Array(column) | Values::Through { key: column, .. }) =
            values;
        Some(column)
    }
}

//! Which field of a struct in memory holds a column, through `flatten` and every kind of rename.

use std::any::Any;

use crate::model::binding::FieldBinder;
use crate::model::table::{Embedded, Getter, Link, Storage, Table};
use crate::sql::SqlError;
use crate::sql::storage::{Key, Source};

/// A column of a struct's own row.
pub struct Column {
    pub name: &'static str,
    /// How a struct in memory gives the column's value.
    pub holder: Result<Holder, SqlError>,
}

pub enum Holder {
    Field(KeyField),
    /// No field holds it, so it is read from the stored row that has the struct's key.
    StoredRow {
        own_key: KeyField,
        source: Source,
        key: Key,
    },
}

/// A field that holds a key or a foreign key.
#[derive(Clone)]
pub struct KeyField {
    pub name: &'static str,
    pub column: &'static str,
    pub binder: FieldBinder,
    /// The readers of the flattened structs on the way, and then of the field.
    readers: Vec<Getter>,
}

impl Column {
    pub fn of(table: &Table, name: &'static str) -> Self {
        let stored_row = || {
            let (key, source) = (table.primary_key()?, table.source()?);
            Ok(Holder::StoredRow { own_key: KeyField::of_key(table)?, source, key })
        };
        Self {
            name,
            holder: KeyField::of(table, name).map(Holder::Field).map_or_else(stored_row, Ok),
        }
    }

    /// The column that finds the rows of a relation. If some field may hold it, the stored row must not
    /// stand in: a value that was moved would get the answers of its old parent.
    pub fn of_relation(table: &Table, relation: &'static str, name: &'static str) -> Self {
        let column = Self::of(table, name);
        let advice = match (similar_field(table, relation, name), hiding_field(table, name)) {
            _ if matches!(column.holder, Ok(Holder::Field(_))) => return column,
            (Some(Link { field, .. }), _) => {
                format!(
                    "`{field}` may hold; say which column that is with `#[permission(column = \"...\")]`"
                )
            }
            (_, Some(Embedded { field, .. })) => format!(
                "`{field}` may hold; move its field to `{}`, or if `{field}` has none, give it \
                 `#[permission(as_stored)]`",
                table.owner
            ),
            (None, None) => return column,
        };
        let why = format!("needs the column {name:?}, which {advice}");
        Self { name, holder: Err(SqlError::unsupported(relation, why)) }
    }

    /// The field that is bound when the struct is in memory.
    pub fn key_field(&self) -> Option<&KeyField> {
        let (Holder::Field(field) | Holder::StoredRow { own_key: field, .. }) =
            self.holder.as_ref().ok()?;
        Some(field)
    }
}

/// A field that is named like the column or the relation, and that no option gives a column.
fn similar_field<'t>(table: &'t Table, relation: &str, column: &str) -> Option<&'t Link> {
    let is_claimed = |name: &str| {
        let mut fields = table.fields.iter();
        fields.any(|field| {
            field.name == name || matches!(field.storage, Storage::Column(fk) if fk == name)
        })
    };
    table.links.iter().find(|Link { field, loaded_from, .. }| {
        let is_similar =
            field.eq_ignore_ascii_case(column) || field.strip_suffix("_id") == Some(relation);
        is_similar && loaded_from.is_none() && !is_claimed(field)
    })
}

/// A flattened field that has the column, or whose columns are not known.
fn hiding_field<'t>(table: &'t Table, column: &str) -> Option<&'t Embedded> {
    table.embedded.iter().find(|embedded| {
        let columns = embedded.table.and_then(Table::selected_columns);
        !embedded.is_as_stored
            && columns.is_none_or(|all| all.iter().any(|own| own.eq_ignore_ascii_case(column)))
    })
}

impl KeyField {
    /// The field that holds this column.
    pub fn of(table: &Table, column: &'static str) -> Option<Self> {
        if let Some(Link { field, binder, read, .. }) = table.link(column) {
            return Some(Self { name: field, column, binder: binder(), readers: vec![*read] });
        }
        table.embedded.iter().find_map(|embedded| {
            let mut field = Self::of(embedded.table?, column)?;
            field.readers.insert(0, embedded.read);
            Some(field)
        })
    }

    pub fn of_key(table: &Table) -> Result<Self, SqlError> {
        let field = Self::of(table, table.primary_key()?.column());
        field.ok_or(SqlError::MissingKey { model: table.owner })
    }

    /// Takes the whole struct.
    pub fn read<'a>(&self, value: &'a dyn Any) -> Option<&'a dyn Any> {
        self.readers.iter().try_fold(value, |value, read| read(value))
    }

    pub fn is_flattened(&self) -> bool {
        self.readers.len() > 1
    }
}

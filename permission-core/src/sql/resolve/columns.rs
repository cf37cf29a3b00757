//! Which field of a struct in memory holds a column, through `flatten` and every kind of rename.

use std::any::Any;

use crate::model::binding::FieldBinder;
use crate::model::table::{Embedded, Getter, Link, Storage, Table};
use crate::sql::SqlError;
use crate::sql::storage::{Key, Source};

/// A column of a struct's own row, or the several columns of a key.
pub struct Column {
    pub names: Key,
    /// How a struct in memory gives the value.
    pub holder: Result<Holder, SqlError>,
}

pub enum Holder {
    /// One for each column.
    Fields(Vec<KeyField>),
    /// No field holds it, so it is read from the stored row that has the struct's key.
    StoredRow { own_key: Vec<KeyField>, source: Source, key: Key },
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
    pub fn of(table: &Table, names: Key) -> Self {
        let fields =
            Vec::from_iter(names.columns().iter().filter_map(|it| KeyField::of(table, it)));
        let holder = match fields.len() == names.width() {
            true => Ok(Holder::Fields(fields)),
            false => stored_row(table, &fields),
        };
        Self { names, holder }
    }

    /// The columns that find the rows of a relation. If some field may hold one, the stored row must not
    /// stand in: a value that was moved would get the answers of its old parent.
    pub fn of_relation(table: &Table, relation: &'static str, names: Key) -> Self {
        let mut unheld = names.columns().iter().filter(|name| KeyField::of(table, name).is_none());
        match unheld.find_map(|name| Some((name, possible_holder(table, relation, name)?))) {
            Some((name, advice)) => {
                let why = format!("needs the column {name:?}, which {advice}");
                Self { names, holder: Err(SqlError::unsupported(relation, why)) }
            }
            None => Self::of(table, names),
        }
    }

    /// The fields that are bound when the struct is in memory.
    pub fn key_fields(&self) -> &[KeyField] {
        match &self.holder {
            Ok(Holder::Fields(fields) | Holder::StoredRow { own_key: fields, .. }) => fields,
            Err(_) => &[],
        }
    }
}

/// `held` are the parts of a foreign key that do have a field. Each must be a part of the struct's own key,
/// or the stored row would stand in for a field that may have changed.
fn stored_row(table: &Table, held: &[KeyField]) -> Result<Holder, SqlError> {
    let (key, source) = (table.primary_key()?, table.source()?);
    match held.iter().find(|field| !key.columns().contains(&field.column)) {
        Some(field) => Err(SqlError::unsupported(
            field.name,
            format!(
                "is only a part of a foreign key; give `{}` a field for each part",
                table.owner
            ),
        )),
        None => Ok(Holder::StoredRow { own_key: KeyField::of_key(table)?, source, key }),
    }
}

/// Says which field may hold the column, and what to do about it.
fn possible_holder(table: &Table, relation: &str, column: &str) -> Option<String> {
    if let Some(Link { field, .. }) = similar_field(table, relation, column) {
        return Some(format!(
            "`{field}` may hold; say which column that is with `#[permission(column = \"...\")]`"
        ));
    }
    let (Embedded { field, .. }, owner) = (hiding_field(table, column)?, table.owner);
    Some(format!(
        "`{field}` may hold; move its field to `{owner}`, or if `{field}` has none, give it \
         `#[permission(as_stored)]`"
    ))
}

/// A field that is named like the column or the relation, and that no option gives a column.
fn similar_field<'t>(table: &'t Table, relation: &str, column: &str) -> Option<&'t Link> {
    let is_claimed = |name: &str| {
        let mut fields = table.fields.iter();
        fields.any(|field| {
            field.name == name
                || matches!(field.storage, Storage::Column(fk) if fk == name)
                || matches!(field.storage, Storage::Columns(fk) if fk.contains(&name))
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

    pub fn of_key(table: &Table) -> Result<Vec<Self>, SqlError> {
        let key = table.primary_key()?;
        let fields = key.columns().iter().map(|column| Self::of(table, column));
        fields.collect::<Option<_>>().ok_or(SqlError::MissingKey { model: table.owner })
    }

    /// Takes the whole struct.
    pub fn read<'a>(&self, value: &'a dyn Any) -> Option<&'a dyn Any> {
        self.readers.iter().try_fold(value, |value, read| read(value))
    }

    pub fn is_flattened(&self) -> bool {
        self.readers.len() > 1
    }
}

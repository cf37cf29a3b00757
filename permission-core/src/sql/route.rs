//! A path as SQL sees it: which field of which table, hop by hop.

use super::SqlError;
use crate::model::table::{Storage, Table};

pub struct Route {
    /// The path as it was written. It holds the fields' names.
    text: &'static str,
    pub(super) steps: Vec<Step>,
}

pub struct Step {
    path: &'static str,
    pub table: &'static Table,
    field: &'static str,
    is_many: bool,
}

/// [`Storage`], with the defaults filled in.
pub(super) enum Place {
    Column(String),
    Reverse(&'static str),
    Through { table: &'static str, from: &'static str, to: &'static str },
}

impl Route {
    pub fn new(text: &'static str) -> Self {
        Self { text, steps: Vec::new() }
    }

    pub fn text(&self) -> &'static str {
        self.text
    }

    /// Records whether the last field holds more than one value.
    pub fn ending_in_many(mut self, is_many: bool) -> Self {
        if let Some(last) = self.steps.last_mut() {
            last.is_many = is_many;
        }
        self
    }

    pub fn then_field_of(mut self, table: &'static Table) -> Self {
        let field = self.text.split("__").nth(self.steps.len()).unwrap_or_default();
        self.steps.push(Step { path: self.text, table, field, is_many: false });
        self
    }
}

impl Step {
    /// `is_relation`: the field holds structs, not plain values.
    pub(super) fn place(&self, is_relation: bool) -> Result<Place, SqlError> {
        match self.table.storage(self.field) {
            Some(Storage::Through { table, from, to }) => Ok(Place::Through { table, from, to }),
            Some(Storage::Reverse(column)) => Ok(Place::Reverse(column)),
            _ if self.is_many => {
                Err(self.error("holds many values; give it `through` or `reverse`"))
            }
            Some(Storage::Column(column)) => Ok(Place::Column(column.to_owned())),
            None if is_relation => Ok(Place::Column(format!("{}_id", self.field))),
            None => Ok(Place::Column(self.field.to_owned())),
        }
    }

    pub(super) fn error(&self, fault: &str) -> SqlError {
        let (owner, field) = (self.table.owner, self.field);
        SqlError::unsupported(self.path, format!("needs `{owner}::{field}`, which {fault}"))
    }
}

impl Table {
    fn storage(&self, field: &str) -> Option<Storage> {
        self.fields.iter().find(|it| it.name == field).map(|it| it.storage)
    }

    /// The column of a plain field.
    pub(super) fn column_of(&self, field: &'static str) -> &'static str {
        match self.storage(field) {
            Some(Storage::Column(column)) => column,
            _ => field,
        }
    }
}

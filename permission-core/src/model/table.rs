//! Where a struct's fields are in the database, as its attributes say.

use std::any::Any;

use super::binding::Leaves;

/// A struct's table. Every struct that paths can enter has one, named or not.
#[derive(Debug)]
pub struct Table {
    /// The struct's name, for errors.
    pub owner: &'static str,
    pub name: Option<&'static str>,
    pub schema: Option<&'static str>,
    /// The name of the key's field.
    pub key: Option<&'static str>,
    /// The fields whose storage is not the default.
    pub fields: &'static [Field],
    /// The key, and the fields that have `references`.
    pub ids: &'static [Id],
    /// The fields by which related rows are found for a value in memory.
    pub links: &'static [Link],
}

#[derive(Debug)]
pub struct Link {
    pub field: &'static str,
    pub read: fn(&dyn Any) -> Option<&dyn Any>,
    pub leaves: fn() -> Leaves,
}

/// A field that holds a struct's key.
#[derive(Debug)]
pub struct Id {
    pub field: &'static str,
    /// The identity of that struct, if it is a user type.
    pub user: Option<&'static str>,
}

#[derive(Debug)]
pub struct Field {
    pub name: &'static str,
    pub storage: Storage,
}

#[derive(Clone, Copy, Debug)]
pub enum Storage {
    /// `column` or `fk`: a column of this table.
    Column(&'static str),
    /// `reverse`: a column of the related table, which holds this row's key.
    Reverse(&'static str),
    /// `through`: a join table, with this row's key in `from`.
    Through { table: &'static str, from: &'static str, to: &'static str },
}

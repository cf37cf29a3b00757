//! Where a struct's fields are in the database, as its attributes say.
//!
//! The *data layer* is the library that loads the struct: sqlx, Diesel or SeaORM. A *flat query*
//! selects the struct's own columns, and loads no related rows.

use std::any::Any;

use super::binding::FieldBinder;
use crate::perm::spelling::same;

/// A struct's table. Every struct that paths can enter has one, named or not.
#[derive(Debug)]
pub struct Table {
    /// The struct's name, for errors.
    pub owner: &'static str,
    /// A string that is unique to the struct.
    pub identity: &'static str,
    pub name: Option<&'static str>,
    pub schema: Option<&'static str>,
    /// Asks the data layer for the schema and the name. Its name overrides `name`.
    pub declared: Option<fn() -> Option<SqlNames>>,
    /// The name of the key's field, if the key has just one.
    pub key: Option<&'static str>,
    pub composite_key: Option<&'static CompositeKey>,
    /// Set if the struct's attributes name no key. Asks the data layer for the key's columns.
    pub declared_key: Option<fn() -> &'static [&'static str]>,
    /// The fields whose storage is not the default.
    pub fields: &'static [Field],
    /// The fields that are array columns.
    pub arrays: &'static [&'static str],
    /// The relations whose foreign key refers to other columns than the primary key, each with those columns.
    pub unique_columns: &'static [(&'static str, &'static [&'static str])],
    /// The fields and relations whose loaded value may differ from what the rules' SQL reads.
    pub mismatched: &'static [(&'static str, Mismatch)],
    /// The fields that `editable(..)` lists, and the relations whose foreign keys they hold.
    pub editable: &'static [&'static str],
    /// The fields that have `#[sqlx(flatten)]`, and no storage option such as `column` or `fk`.
    pub flattened: &'static [&'static str],
    /// Those, and the fields with Diesel's `embed`.
    pub embedded: &'static [Embedded],
    /// The columns that a derived `FromRow` reads. `None` if a query must select every column.
    pub selected: Option<&'static [Selected]>,
    /// The key, and the fields that have `references`.
    pub ids: &'static [Id],
    /// The fields that have `references` or hold a part of a foreign key, for a route's parameters to name.
    pub references: &'static [Reference],
    /// The key and foreign key fields, whose values find the related rows of an object in memory.
    pub links: &'static [Link],
    /// The fields that a flat query leaves at their default, as with `#[sqlx(skip)]`.
    pub skipped: &'static [Skipped],
    /// Each field that a flat query loads. It is empty unless some field has `read`.
    pub field_columns: &'static [FieldColumns],
}

/// A key of several columns. Its value is a tuple.
#[derive(Debug)]
pub struct CompositeKey {
    pub columns: &'static [&'static str],
    pub parts: &'static [KeyPart],
}

#[derive(Debug)]
pub struct KeyPart {
    pub field: &'static str,
    /// Takes the tuple, and gives this part.
    pub read: Getter,
    /// As for a [`Reference`].
    pub parse: Option<SegmentParser>,
}

/// How a field's loaded value may differ from what is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mismatch {
    /// The field's type rules out a difference.
    None,
    /// The field may be empty where the database has a value.
    Empty,
    /// The field may hold any other value.
    Value,
}

impl Mismatch {
    /// Whether the mismatch can turn a no into a yes. `may_refuse` says that finding a value can count
    /// against the user, as in a `deny` or under `!`.
    pub const fn can_grant(self, may_refuse: bool) -> bool {
        matches!((self, may_refuse), (Self::Value, _) | (Self::Empty, true))
    }
}

#[derive(Debug)]
pub enum Selected {
    Column(&'static str),
    /// The columns of a `#[sqlx(flatten)]` field. `None` if its type has neither of this crate's derives.
    Flattened(Option<&'static Table>),
}

#[derive(Debug)]
pub struct FieldColumns {
    pub field: &'static str,
    pub selected: Selected,
    /// The action needed to read the field.
    pub read: Option<&'static str>,
}

/// A field that the data layer does not load. If it is empty, that says nothing about what is stored.
#[derive(Debug)]
pub struct Skipped {
    pub field: &'static str,
    /// Takes the whole struct, and tells whether this field is empty.
    pub is_empty: fn(&dyn Any) -> bool,
}

/// Takes a whole struct, and gives one of its fields.
pub type Getter = fn(&dyn Any) -> Option<&dyn Any>;

/// A table's schema and name.
pub type SqlNames = (Option<&'static str>, &'static str);

#[derive(Debug)]
pub struct Link {
    pub field: &'static str,
    /// The column that the data layer reads it from, if only the data layer's attributes name that.
    pub loaded_from: Option<&'static str>,
    pub read: Getter,
    pub binder: fn() -> FieldBinder,
}

/// A field whose own fields are columns of the outer struct's row.
#[derive(Debug)]
pub struct Embedded {
    pub field: &'static str,
    /// `None` if its type has neither of this crate's derives.
    pub table: Option<&'static Table>,
    /// Whether it has `as_stored`, and so holds no changed foreign key.
    pub is_as_stored: bool,
    pub read: Getter,
}

#[derive(Debug)]
pub struct Reference {
    pub field: &'static str,
    /// `None` if the field's type has no `Deserialize`, or no enabled feature needs the parser.
    pub parse: Option<SegmentParser>,
    /// The table that it refers to. It is a function, since that may be the field's own.
    pub target: fn() -> Option<&'static Table>,
    /// The whole foreign key, if it has several columns.
    pub from: &'static [&'static str],
    /// The columns that it refers to, if those are not the key.
    pub to: Option<&'static [&'static str]>,
}

/// Reads a value of a field's type from one parameter of a route.
pub type SegmentParser = fn(&str) -> Result<Box<dyn Any + Send>, String>;

/// A field that holds a struct's key.
#[derive(Debug)]
pub struct Id {
    pub field: &'static str,
    /// The `identity` of the struct whose key this is, if that struct is a user type.
    pub user: Option<&'static str>,
}

#[derive(Debug)]
pub struct Field {
    pub name: &'static str,
    pub storage: Storage,
    /// Whether this is a *lacking* relation: one that the struct declares but has no field for.
    pub has_no_field: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Storage {
    /// `column` or `fk`: a column of this table.
    Column(&'static str),
    /// An `fk` of several columns.
    Columns(&'static [&'static str]),
    /// `reverse`: the columns of the related table that hold this row's key.
    Reverse(&'static [&'static str]),
    /// `through`: a join table, with this row's key in `from`.
    Through { table: &'static str, from: &'static [&'static str], to: &'static [&'static str] },
    /// The data layer computes the field, or does not store it.
    NoColumn,
}

impl Storage {
    /// The column of a plain field that has this storage.
    pub const fn column_or(self, field: &'static str) -> &'static str {
        if let Self::Column(column) = self { column } else { field }
    }
}

impl Table {
    /// The defaults for the fields that a derive leaves out.
    pub const EMPTY: Self = Self {
        owner: "",
        identity: "",
        name: None,
        schema: None,
        declared: None,
        key: None,
        composite_key: None,
        declared_key: None,
        fields: &[],
        arrays: &[],
        unique_columns: &[],
        mismatched: &[],
        editable: &[],
        flattened: &[],
        embedded: &[],
        selected: None,
        ids: &[],
        references: &[],
        links: &[],
        skipped: &[],
        field_columns: &[],
    };

    /// The column of a plain field.
    pub(crate) const fn column_of(&self, field: &'static str) -> &'static str {
        match self.storage(field) {
            Some(storage) => storage.column_or(field),
            None => field,
        }
    }

    pub(crate) const fn storage(&self, field: &str) -> Option<Storage> {
        let mut fields = self.fields;
        while let [first, rest @ ..] = fields {
            if same(first.name, field) {
                return Some(first.storage);
            }
            fields = rest;
        }
        None
    }

    /// Whether the struct's `FromRow` reads the column, or its columns are not known.
    pub const fn may_select(table: Option<&Self>, column: &str) -> bool {
        let Some(&Self { selected: Some(mut rest), .. }) = table else { return true };
        while let [selected, after @ ..] = rest {
            let may_be_it = match selected {
                Selected::Column(own) => same(own, column),
                Selected::Flattened(inner) => Self::may_select(*inner, column),
            };
            if may_be_it {
                return true;
            }
            rest = after;
        }
        false
    }

    /// The field that is stored in this column.
    pub(crate) fn link(&self, column: &str) -> Option<&Link> {
        let loaded = self.links.iter().find(|link| link.loaded_from == Some(column));
        loaded.or_else(|| self.links.iter().find(|link| self.column_of(link.field) == column))
    }

    /// The columns that a relation's `to` option names.
    pub(crate) fn unique_columns(&self, relation: &str) -> Option<&'static [&'static str]> {
        self.unique_columns.iter().find(|it| it.0 == relation).map(|it| it.1)
    }

    /// The field that holds the foreign key of a relation which has no field of its own.
    pub(crate) fn foreign_key(&self, relation: &str) -> Option<&Link> {
        match self.fields.iter().find(|it| it.name == relation)? {
            _ if self.unique_columns(relation).is_some() => None,
            Field { storage: Storage::Column(column), has_no_field: true, .. } => self.link(column),
            _ => None,
        }
    }
}

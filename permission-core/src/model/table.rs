//! Where a struct's fields are in the database, as its attributes say.

use std::any::Any;

use super::binding::Leaves;

/// A struct's table. Every struct that paths can enter has one, named or not.
#[derive(Debug)]
pub struct Table {
    /// The struct's name, for errors.
    pub owner: &'static str,
    /// Tells the struct from any other.
    pub identity: &'static str,
    pub name: Option<&'static str>,
    pub schema: Option<&'static str>,
    /// Asks the data layer for the two above. It has the last word on the name.
    pub declared: Option<fn() -> Option<SqlNames>>,
    /// The name of the key's field.
    pub key: Option<&'static str>,
    /// Where `key` is a guess: asks the data layer for the one column of its key.
    pub declared_key: Option<fn() -> Option<&'static str>>,
    /// The fields whose storage is not the default.
    pub fields: &'static [Field],
    /// The fields that are array columns.
    pub arrays: &'static [&'static str],
    /// The relations whose foreign key holds another column than the key, each with that column.
    pub unique_columns: &'static [(&'static str, &'static str)],
    /// The fields and relations that a loaded value may hold otherwise than the rules' SQL reads them.
    pub mismatched: &'static [(&'static str, Mismatch)],
    /// The fields that have `#[sqlx(flatten)]`, and no storage of ours.
    pub flattened: &'static [&'static str],
    /// What a derived `FromRow` reads. `None` if a query must select every column.
    pub selected: Option<&'static [Selected]>,
    /// The key, and the fields that have `references`.
    pub ids: &'static [Id],
    /// The fields that have `references`, as a route can name them.
    pub references: &'static [Reference],
    /// The fields by which related rows are found for a value in memory.
    pub links: &'static [Link],
    /// The fields that a flat query leaves at their default, as with `#[sqlx(skip)]`.
    pub skipped: &'static [Skipped],
    /// Each field that a flat query loads. It is empty unless some field has `read`.
    pub field_columns: &'static [FieldColumns],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mismatch {
    /// The field's type rules it out.
    None,
    /// It may be empty where the database has something.
    Empty,
    /// It may hold any other value.
    Value,
}

impl Mismatch {
    /// Whether it can turn a no into a yes. `may_refuse`: what the rule finds can count against the user.
    pub const fn can_grant(self, may_refuse: bool) -> bool {
        matches!((self, may_refuse), (Self::Value, _) | (Self::Empty, true))
    }
}

#[derive(Debug)]
pub enum Selected {
    Column(&'static str),
    /// The columns of a `#[sqlx(flatten)]` field. `None` if its type derives nothing of ours.
    Flattened(Option<&'static Table>),
}

#[derive(Debug)]
pub struct FieldColumns {
    pub field: &'static str,
    pub selected: Selected,
    /// The action that it takes to see the field.
    pub read: Option<&'static str>,
}

/// A field that sqlx does not load. Empty, it says nothing of what is stored.
#[derive(Debug)]
pub struct Skipped {
    pub field: &'static str,
    /// It is given the whole struct.
    pub is_empty: fn(&dyn Any) -> bool,
}

/// A table's schema and name.
pub type SqlNames = (Option<&'static str>, &'static str);

#[derive(Debug)]
pub struct Link {
    pub field: &'static str,
    pub read: fn(&dyn Any) -> Option<&dyn Any>,
    pub leaves: fn() -> Leaves,
}

#[derive(Debug)]
pub struct Reference {
    pub field: &'static str,
    /// `None` if its type has no `Deserialize`, or no feature needs this.
    pub parse: Option<SegmentParser>,
}

/// Reads a value of a field's type from one parameter of a route.
pub type SegmentParser = fn(&str) -> Result<Box<dyn Any + Send>, String>;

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
    /// It is a relation that the struct has no field for.
    pub is_lacking: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Storage {
    /// `column` or `fk`: a column of this table.
    Column(&'static str),
    /// `reverse`: a column of the related table, which holds this row's key.
    Reverse(&'static str),
    /// `through`: a join table, with this row's key in `from`.
    Through { table: &'static str, from: &'static str, to: &'static str },
    /// The data layer computes the field, or does not store it.
    NoColumn,
}

impl Table {
    /// What a derive leaves out.
    pub const EMPTY: Self = Self {
        owner: "",
        identity: "",
        name: None,
        schema: None,
        declared: None,
        key: None,
        declared_key: None,
        fields: &[],
        arrays: &[],
        unique_columns: &[],
        mismatched: &[],
        flattened: &[],
        selected: None,
        ids: &[],
        references: &[],
        links: &[],
        skipped: &[],
        field_columns: &[],
    };

    /// The column of a plain field.
    pub(crate) fn column_of(&self, field: &'static str) -> &'static str {
        match self.storage(field) {
            Some(Storage::Column(column)) => column,
            _ => field,
        }
    }

    pub(crate) fn storage(&self, field: &str) -> Option<Storage> {
        self.fields.iter().find(|it| it.name == field).map(|it| it.storage)
    }

    /// The columns that the struct's `FromRow` reads, if they are known.
    #[cfg(feature = "_sqlx")]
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

    /// Whether the field holds a struct of `target` whose columns are in this table's own row.
    #[cfg(feature = "sea-query")]
    pub(crate) fn embeds(&self, field: &str, target: &Self) -> bool {
        target.name.is_none() && self.flattened.contains(&field)
    }

    /// The field that is stored in this column.
    pub(crate) fn link(&self, column: &str) -> Option<&Link> {
        self.links.iter().find(|link| self.column_of(link.field) == column)
    }

    /// The column that `to` names for a relation.
    pub(crate) fn unique_column(&self, relation: &str) -> Option<&'static str> {
        self.unique_columns.iter().find(|it| it.0 == relation).map(|it| it.1)
    }

    /// The field that holds the key of a relation which the struct lacks.
    pub(crate) fn foreign_key(&self, relation: &str) -> Option<&Link> {
        match self.fields.iter().find(|it| it.name == relation)? {
            _ if self.unique_column(relation).is_some() => None,
            Field { storage: Storage::Column(column), is_lacking: true, .. } => self.link(column),
            _ => None,
        }
    }
}

/// The model's key has the type `K`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no `table`, or no key of the type `{K}`",
    note = "the key is its field `id` or `#[permission(key)]`"
)]
pub trait HasKey<K> {}

/// Makes an `R` for the type of the model's key, which may be too private for an associated type.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no `table`, or no key that a route can hold",
    note = "add `#[permission(table = \"...\")]`, and give the key `Deserialize`"
)]
pub trait KeyedBy<R> {
    fn for_key() -> R;
}

pub trait ForKey<K> {
    fn new() -> Self;
}

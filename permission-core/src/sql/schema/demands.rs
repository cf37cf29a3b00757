//! What the rules can ask of the schema.

use super::catalog::{Family, TableName};
use crate::model::Site;
use crate::sql::SqlError;
use crate::sql::formula::ElementType;
use crate::sql::storage::{Key, Source};

#[derive(Clone, Copy, PartialEq)]
pub struct Column(pub Source, pub &'static str);

pub enum Demand {
    Table(Source),
    /// The column is compared with values of this family, and perhaps ordered.
    Holds(Column, Family, bool),
    /// The column is an array, whose elements are numbers of this type if that is known.
    Array(Column, ElementType),
    Unique(Source, Key),
    Indexed(Source, Key),
    /// Rules come to the table's rows from the row that this key refers to.
    Entered(Source, Key),
    /// The model of this name has rules that grant, but no key.
    Keyless(Source, &'static str),
    /// Two columns are compared with each other.
    Alike(Column, Column),
    /// The first column holds values of the second.
    Refers(Column, Column),
    /// The same for two parts of longer keys. Such a column may refer to another table too.
    RefersInPart(Column, Column),
    /// A `deny` or a `!` reads the table, so a hidden row would let a user pass.
    Visible(Source),
    /// A recursive query reads the table.
    Recursive(Source),
    /// The declaration has no SQL form, whatever the schema.
    Impossible(SqlError),
    /// The declaration does less than it seems to, as when it works only in some calls. The text says what to do.
    Limited(String),
}

/// The tables that the catalog must describe.
pub fn tables(demands: &[(Site, Demand)]) -> Vec<TableName> {
    let mut tables = Vec::new();
    for (_, demand) in demands {
        if let Demand::Table(source) | Demand::Refers(_, Column(source, _)) = demand
            && !tables.contains(&(*source).into())
        {
            tables.push((*source).into());
        }
    }
    tables
}

//! What a database says of a table.

mod connection;
mod mysql;
mod postgres;
mod sqlite;

pub use self::connection::{Connection, Row};
use crate::model::binding::Dialect;
use crate::sql::storage::{Source, quoted_table};

/// `None` if there is no such table.
pub async fn describe<C: Connection>(
    connection: &mut C,
    dialect: Dialect,
    table: &TableName,
) -> Result<Option<TableFacts>, C::Error> {
    match dialect {
        Dialect::Sqlite => sqlite::describe(connection, table).await,
        Dialect::Postgres => postgres::describe(connection, table).await,
        Dialect::MySql => mysql::describe(connection, table).await,
    }
}

/// As a [`Source`], for a table that the database names.
#[derive(Clone, PartialEq)]
pub struct TableName {
    pub schema: Option<String>,
    pub name: String,
}

pub struct TableFacts {
    /// The same for every name of one table.
    pub identity: String,
    pub row_security: RowSecurity,
    /// The collation that compares bytes on this server, as it is declared.
    pub exact_collation: &'static str,
    pub foreign_keys: Vec<ForeignKey>,
    /// Those that are valid and not partial.
    pub indexes: Vec<Index>,
    /// A view has no indexes, and nothing says whether its key is unique.
    pub is_view: bool,
    /// Its rows come from a query, as in any kind of view, so nothing says what its columns refer to.
    pub is_derived: bool,
    /// Other tables inherit from it. A query reads their rows too, but its indexes do not cover them.
    pub has_heirs: bool,
    /// The table has no statistics, so PostgreSQL may take a plan on it for costly, and compile it by JIT.
    pub may_be_compiled: bool,
    pub columns: Vec<ColumnFacts>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum RowSecurity {
    Off,
    /// Row-level security is on for the table, or for one behind the view.
    MayHideRows,
    /// It applies to the connection's role, and no policy lets that role read a row.
    HidesAllRows,
}

pub struct Index {
    pub name: String,
    /// An expression has the empty name.
    pub columns: Vec<String>,
    pub is_unique: bool,
    pub is_primary: bool,
}

/// One column of a foreign key.
pub struct ForeignKey {
    pub column: String,
    pub table: TableName,
    pub target: String,
    pub is_composite: bool,
}

#[derive(Default)]
pub struct ColumnFacts {
    pub name: String,
    pub type_name: String,
    /// The name of the type of its elements, if it is an array.
    pub element_type: Option<String>,
    /// For an array, that of its elements.
    pub family: Family,
    /// The collation, if it takes different texts for equal.
    pub loose_collation: Option<String>,
    pub orders_by_locale: bool,
    /// It is an array, and some GIN index serves it.
    pub has_gin_index: bool,
    /// An index can hold only the beginning of its values.
    pub needs_prefix: bool,
    /// It is a virtual generated column, which no index can hold.
    pub is_virtual: bool,
    /// SQLite takes text for the number that it spells, when it stores it here or compares it with this.
    pub has_numeric_affinity: bool,
}

/// Types that compare with each other.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Family {
    Bool,
    Number,
    Text,
    Instant,
    Uuid,
    Enum,
    /// One that may hold anything, or that we do not know.
    #[default]
    Any,
}

impl TableFacts {
    pub fn primary_key(&self) -> Option<&Index> {
        self.indexes.iter().find(|index| index.is_primary)
    }
}

impl Index {
    /// Each row has an index's name, one of its columns, and whether it is unique and the primary key.
    fn of_row(row: &Row) -> Self {
        let (is_unique, is_primary) = (row.is_set(2), row.is_set(3));
        Self { name: row.text(0), columns: vec![row.text(1)], is_unique, is_primary }
    }

    /// Joins the parts that have one name. Each index's columns must come in their order.
    fn merged(parts: impl Iterator<Item = Self>) -> Vec<Self> {
        let mut indexes = Vec::<Self>::new();
        for part in parts {
            match indexes.iter_mut().find(|index| index.name == part.name) {
                Some(index) => index.columns.extend(part.columns),
                None => indexes.push(part),
            }
        }
        indexes
    }
}

impl Family {
    pub fn compares_with(self, other: Self, dialect: Dialect) -> bool {
        let one_way = |a, b| match (a, b, dialect) {
            (Self::Any, ..) | (Self::Bool, Self::Number, Dialect::Sqlite | Dialect::MySql) => true,
            (Self::Instant, _, Dialect::Sqlite) => true,
            (Self::Uuid, Self::Text, Dialect::Sqlite | Dialect::MySql) => true,
            _ => a == b,
        };
        one_way(self, other) || one_way(other, self)
    }
}

impl From<Source> for TableName {
    fn from(Source { schema, name }: Source) -> Self {
        Self { schema: schema.map(str::to_owned), name: name.to_owned() }
    }
}

impl TableName {
    pub fn quoted(&self, dialect: Dialect) -> String {
        quoted_table(self.schema.as_deref(), &self.name, dialect)
    }
}

//! What a database says of a table.

use crate::model::binding::Dialect;
use crate::sql::storage::Source;

pub trait Catalog: sqlx::Database {
    /// `None` if there is no such table.
    fn describe(
        connection: &mut Self::Connection,
        source: Source,
    ) -> impl Future<Output = sqlx::Result<Option<TableFacts>>> + Send;
}

pub struct TableFacts {
    /// A view has no indexes, and nothing says whether its key is unique.
    pub is_view: bool,
    pub columns: Vec<ColumnFacts>,
}

pub struct ColumnFacts {
    pub name: String,
    pub type_name: String,
    pub family: Family,
    /// The collation, if it takes different texts for equal.
    pub loose_collation: Option<String>,
    pub orders_by_locale: bool,
    /// Some index of all rows begins with it.
    pub is_indexed: bool,
    pub is_unique: bool,
}

/// Types that compare with each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Bool,
    Number,
    Text,
    Instant,
    Uuid,
    #[cfg_attr(not(feature = "sqlx-postgres"), allow(dead_code))]
    Enum,
    /// One that may hold anything, or that we do not know.
    Any,
}

impl Family {
    pub fn compares_with(self, other: Self, dialect: Dialect) -> bool {
        let one_way = |a, b| match (a, b, dialect) {
            (Self::Any, ..) | (Self::Bool, Self::Number, Dialect::Sqlite | Dialect::MySql) => true,
            (Self::Instant, ..) | (Self::Uuid, Self::Text, _) if dialect == Dialect::Sqlite => true,
            _ => a == b,
        };
        one_way(self, other) || one_way(other, self)
    }
}

pub fn quoted(name: &str, dialect: Dialect) -> String {
    let mark = if dialect == Dialect::MySql { "`" } else { "\"" };
    format!("{mark}{}{mark}", name.replace(mark, &mark.repeat(2)))
}

impl Source {
    pub(in crate::sql) fn quoted(self, dialect: Dialect) -> String {
        let parts = self.schema.into_iter().chain([self.name]);
        parts.map(|part| quoted(part, dialect)).collect::<Vec<_>>().join(".")
    }
}

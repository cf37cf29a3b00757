//! Why answers could not be loaded.

use std::fmt;

use crate::sql::SqlError;

/// Why the answers for a value could not be loaded.
#[derive(Debug)]
#[non_exhaustive]
pub enum FetchError {
    /// The rules have no SQL form.
    Sql(SqlError),
    /// The query failed.
    Database(diesel::result::Error),
}

impl From<SqlError> for FetchError {
    fn from(error: SqlError) -> Self {
        Self::Sql(error)
    }
}

impl From<diesel::result::Error> for FetchError {
    fn from(error: diesel::result::Error) -> Self {
        Self::Database(error)
    }
}

impl fmt::Display for FetchError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sql(error) => error.fmt(f),
            Self::Database(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for FetchError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Sql(error) => error.source(),
            Self::Database(error) => error.source(),
        }
    }
}

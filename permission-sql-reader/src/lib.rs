//! Reads the SQL statement around a permission filter, and refuses a place where the filter would
//! let rows past. It has no stable API: depend on `permission-core`.
//!
//! | module | from | to |
//! |---|---|---|
//! | `lexer` | text | tokens, by one database's rules |
//! | `tree` | tokens | tokens that nest at brackets and `CASE` |
//! | `search` | that tree, and one filter in it | the filter's [`Place`] |
//!
//! It reads only the outline of a query, and only on the way to a filter. A full parser would refuse
//! valid SQL that it does not know.

#![forbid(unsafe_code)]

mod calls;
mod lexer;
mod place;
mod prefix;
mod search;
#[cfg(test)]
mod tests;
mod token;
mod tree;

use std::fmt;

pub use self::calls::{Call, Statement, read_statement};
pub use self::place::{Origin, Place, Table, TableName, UNGROUPED, Usage, Write};
pub use self::prefix::{Prefix, read_prefix};
pub use self::search::{End, Page, Piece};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Postgres,
    Sqlite,
    /// MySQL and MariaDB.
    MySql,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// The text is no statement in this dialect. It may well be meant for another database.
    Syntax(&'static str),
    /// A whole sentence that says what is wrong, and what to write.
    Refused(String),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Syntax(why) => write!(f, "cannot read this statement: {why}"),
            Self::Refused(why) => f.write_str(why),
        }
    }
}

impl std::error::Error for Error {}

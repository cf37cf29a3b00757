//! Comparing what the rules say of tables and columns with the database.

mod catalog;
mod findings;
mod foreign_keys;
#[cfg(feature = "sqlx-mysql")]
mod mysql;
#[cfg(feature = "sqlx-postgres")]
mod postgres;
#[cfg(feature = "sqlx-sqlite")]
mod sqlite;
mod survey;

use std::fmt;

use sqlx::Acquire;

pub use self::catalog::Catalog;
use super::Backend;

/// Checks the tables and columns of every model that has a `table`, and of all its rules, whoever
/// the user is. Call it at start-up, on a pool or a connection.
///
/// It reads only the database's catalog, and changes nothing. A custom logic's own SQL is not checked.
///
/// # Errors
///
/// Only if the catalog cannot be read. What is wrong with the schema is in the report.
#[expect(
    clippy::manual_async_fn,
    reason = "the bound keeps `Acquire`'s lifetime out of the caller's `Send` check"
)]
pub fn check_schema<'c, DB, A>(
    database: A,
) -> impl Future<Output = sqlx::Result<SchemaReport>> + Send + use<'c, DB, A>
where
    DB: Backend,
    A: Acquire<'c, Database = DB> + Send,
{
    async move {
        let demands = survey::demands(DB::DIALECT);
        let mut connection = database.acquire().await?;
        let (mut names, mut tables) = (survey::tables(&demands), Vec::new());
        while let Some(name) = names.get(tables.len()).cloned() {
            let facts = DB::describe(&mut connection, &name).await?;
            // A foreign key may lead to the right key through other tables.
            for key in facts.iter().flat_map(|facts| &facts.foreign_keys) {
                if !names.contains(&key.table) {
                    names.push(key.table.clone());
                }
            }
            tables.push((name, facts));
        }
        Ok(findings::report(DB::DIALECT, &demands, &tables))
    }
}

/// What [`check_schema`] found, ordered by file and line. `Display` lists all of it.
#[derive(Clone, Default, PartialEq, Eq)]
#[must_use = "a schema with faults is no `Err`; ask `is_ok`"]
pub struct SchemaReport {
    faults: Vec<SchemaFinding>,
    advice: Vec<SchemaFinding>,
}

/// One fault or piece of advice in a [`SchemaReport`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct SchemaFinding {
    /// The file of the first model or rule that it concerns.
    pub file: &'static str,
    /// The line in that file.
    pub line: u32,
    /// What is wrong.
    pub message: String,
    /// The statement that adds a missing index.
    pub statement: Option<String>,
}

impl SchemaReport {
    /// Whether there is no fault. There may be advice.
    pub fn is_ok(&self) -> bool {
        self.faults.is_empty()
    }

    /// What makes a query fail or answer wrongly: a missing table or column, a key that is not
    /// unique, a type that cannot be compared, a foreign key that points elsewhere than a rule
    /// assumes, and row-level security that hides every row from a `deny` or a `!`.
    pub fn faults(&self) -> &[SchemaFinding] {
        &self.faults
    }

    /// Loose collations, missing indexes, and row-level security that may hide rows from a `deny` or a `!`.
    pub fn advice(&self) -> &[SchemaFinding] {
        &self.advice
    }
}

impl fmt::Display for SchemaReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_ok() {
            "the schema fits the rules"
        } else {
            "the schema does not fit the rules"
        })?;
        self.faults.iter().try_for_each(|fault| write!(f, "\n  fault: {fault}"))?;
        self.advice.iter().try_for_each(|advice| write!(f, "\n  advice: {advice}"))
    }
}

/// As `Display`, since this is what an assertion prints.
impl fmt::Debug for SchemaReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for SchemaFinding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {}", self.file, self.line, self.message)?;
        self.statement.iter().try_for_each(|statement| write!(f, ": {statement}"))
    }
}

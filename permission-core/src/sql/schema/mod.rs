//! Comparing what the rules say of tables and columns with the database.

mod also_gaps;
pub mod catalog;
mod demands;
mod findings;
mod foreign_keys;
mod keys;
mod policy;
mod survey;

use std::fmt;

use self::catalog::Connection;
use crate::model::binding::{Dialect, Encoders};

pub async fn check<C: Connection>(
    connection: &mut C,
    dialect: Dialect,
    encoders: Encoders,
) -> Result<SchemaReport, C::Error> {
    let demands = policy::demands(encoders);
    let mut wanted = demands::tables(&demands);
    let mut described = Vec::new();
    while let Some(table) = wanted.get(described.len()).cloned() {
        let facts = catalog::describe(connection, dialect, &table).await?;
        // A foreign key may lead to the right key through other tables.
        for key in facts.iter().flat_map(|facts| &facts.foreign_keys) {
            if !wanted.contains(&key.table) {
                wanted.push(key.table.clone());
            }
        }
        described.push((table, facts));
    }
    Ok(findings::report(dialect, &demands, &described))
}

/// What `check_schema` found, ordered by file and line. `Display` lists all of it.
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

    /// What makes a query fail or answer wrongly:
    ///
    /// - a missing table or column, a key that is not unique, or a type that cannot be compared;
    /// - a rule, a recursion or a value with no SQL form, or a call on a row that only the database has;
    /// - a foreign key that points elsewhere than a rule assumes;
    /// - row-level security that hides every row from a `deny` or a `!`.
    pub fn faults(&self) -> &[SchemaFinding] {
        &self.faults
    }

    /// What may answer wrongly or slowly:
    ///
    /// - a collation or a type that takes different texts for equal, or a UUID that MySQL stores as text;
    /// - a table that others inherit from, which can repeat a key, or a model with no key whose table has one;
    /// - row-level security that may hide rows from a `deny` or a `!`;
    /// - a deny that stops at a `within` with no `also`;
    /// - what only some calls can decide, such as a call on the row, a `PermissionHandler` or a backend;
    /// - a missing index, or PostgreSQL's `jit` where a recursive rule reads a table with no statistics;
    /// - on PostgreSQL, a connection of sqlx that keeps no statements, which is unsafe behind a transaction pooler.
    pub fn advice(&self) -> &[SchemaFinding] {
        &self.advice
    }

    #[cfg(feature = "_sqlx")]
    pub(crate) fn advise(&mut self, site: crate::model::Site, message: &str) {
        self.advice.push(SchemaFinding {
            file: site.file,
            line: site.line,
            message: message.to_owned(),
            statement: None,
        });
        self.advice.sort_by_key(|finding| (finding.file, finding.line));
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

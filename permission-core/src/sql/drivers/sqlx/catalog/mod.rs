//! Reading a database's catalog for the schema check.

#[cfg(feature = "sqlx-mysql")]
mod mysql;
#[cfg(feature = "sqlx-postgres")]
mod postgres;
#[cfg(feature = "sqlx-sqlite")]
mod sqlite;

use sqlx::Acquire;

use super::Backend;
use crate::sql::schema::catalog::{TableFacts, TableName};
use crate::sql::schema::{Check, SchemaReport};

pub trait Catalog: sqlx::Database {
    /// `None` if there is no such table.
    fn describe(
        connection: &mut Self::Connection,
        table: &TableName,
    ) -> impl Future<Output = sqlx::Result<Option<TableFacts>>> + Send;
}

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
        let (mut check, mut connection) = (Check::new(DB::DIALECT), database.acquire().await?);
        while let Some(table) = check.next_table() {
            let facts = DB::describe(&mut connection, &table).await?;
            check.describe(table, facts);
        }
        Ok(check.report())
    }
}

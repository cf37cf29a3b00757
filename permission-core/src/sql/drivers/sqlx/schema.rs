//! The schema check on a connection of sqlx.

use sqlx::{Acquire, Column, Executor, Row as _};

use super::Backend;
use super::statement::Prepared;
use crate::sql::calls::Statement;
use crate::sql::schema::catalog::{Connection, Row};
use crate::sql::schema::{self, SchemaReport};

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
        let mut connection = database.acquire().await?;
        schema::check(&mut Catalog::<DB>(&mut connection), DB::DIALECT, DB::DATABASE.encoders).await
    }
}

struct Catalog<'a, DB: Backend>(&'a mut DB::Connection);

impl<DB: Backend> Connection for Catalog<'_, DB> {
    type Error = sqlx::Error;

    async fn rows(&mut self, statement: Statement) -> sqlx::Result<Vec<Row>> {
        let query = Prepared::<DB>::of(statement, false);
        let query = query.map_err(|error| sqlx::Error::Encode(error.into()))?;
        let rows = DB::executor(self.0).fetch_all(query.into_query()).await?;
        let as_text = |row: &DB::Row| {
            row.columns().iter().try_fold(Row::default(), |mut texts, column| {
                texts.push(column.name(), DB::bytes(row, column.ordinal())?);
                Ok(texts)
            })
        };
        rows.iter().map(as_text).collect()
    }
}

//! The schema check on a connection of sqlx.

use sqlx::{Acquire, Column, Connection as _, Executor, Row as _};

use super::Backend;
use super::statement::Prepared;
use crate::model::Site;
use crate::model::binding::Dialect;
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
#[track_caller]
pub fn check_schema<'c, DB, A>(
    database: A,
) -> impl Future<Output = sqlx::Result<SchemaReport>> + Send + use<'c, DB, A>
where
    DB: Backend,
    A: Acquire<'c, Database = DB> + Send,
{
    let site = Site::of_caller();
    async move {
        let mut connection = database.acquire().await?;
        let mut catalog = Catalog::<DB> { connection: &mut connection, was_read: false };
        let mut report = schema::check(&mut catalog, DB::DIALECT, DB::DATABASE.encoders).await?;
        // On PostgreSQL each of our statements is kept, if any can be.
        if DB::DIALECT == Dialect::Postgres
            && catalog.was_read
            && connection.cached_statements_size() == 0
        {
            report.advise(site, NO_STATEMENT_CACHE);
        }
        Ok(report)
    }
}

const NO_STATEMENT_CACHE: &str = "sqlx's statement cache is off, so behind a transaction pooler a query can run \
    another client's statement and let the wrong user in; leave `statement_cache_capacity` at its default";

struct Catalog<'a, DB: Backend> {
    connection: &'a mut DB::Connection,
    was_read: bool,
}

impl<DB: Backend> Connection for Catalog<'_, DB> {
    type Error = sqlx::Error;

    async fn rows(&mut self, statement: Statement) -> sqlx::Result<Vec<Row>> {
        let query = Prepared::<DB>::of(statement, false);
        let query = query.map_err(|error| sqlx::Error::Encode(error.into()))?;
        self.was_read = true;
        let rows = DB::executor(self.connection).fetch_all(query.into_query()).await?;
        let as_text = |row: &DB::Row| {
            row.columns().iter().try_fold(Row::default(), |mut texts, column| {
                texts.push(column.name(), DB::bytes(row, column.ordinal())?);
                Ok(texts)
            })
        };
        rows.iter().map(as_text).collect()
    }
}

//! The schema check on a connection of Diesel's.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use diesel::connection::LoadConnection;
use diesel::result::Error;
use diesel::{QueryResult, RunQueryDsl};

use super::Backend;
use super::sql::Sql;
use crate::model::binding::{Dialect, Encoders};
use crate::sql::calls::Statement;
use crate::sql::schema::catalog::{Connection, Row};
use crate::sql::schema::{self, SchemaReport};

/// Checks the tables and columns of every model that has a table, and of all its rules, whoever
/// the user is. Call it at start-up.
///
/// It reads only the database's catalog, and changes nothing. A custom logic's own SQL is not checked.
///
/// # Errors
///
/// Only if the catalog cannot be read. What is wrong with the schema is in the report.
pub fn check_schema<C: LoadConnection<Backend: Backend>>(
    connection: &mut C,
) -> QueryResult<SchemaReport> {
    let mut check = pin!(check::<C::Backend>(Blocking(connection)));
    // Each query has ended before its future is polled, so the first poll gives the report.
    loop {
        if let Poll::Ready(report) = check.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return report;
        }
    }
}

/// A connection of Diesel or of diesel-async.
pub(crate) trait Load: Send {
    fn load(&mut self, query: Sql) -> impl Future<Output = QueryResult<Vec<Row>>> + Send;
}

struct Blocking<'a, C>(&'a mut C);

impl<C: LoadConnection<Backend: Backend>> Load for Blocking<'_, C> {
    async fn load(&mut self, query: Sql) -> QueryResult<Vec<Row>> {
        query.load(self.0)
    }
}

struct Catalog<L>(L, Dialect);

impl<L: Load> Connection for Catalog<L> {
    type Error = Error;

    async fn rows(&mut self, statement: Statement) -> QueryResult<Vec<Row>> {
        self.0.load(query([(self.1, statement)])?).await
    }
}

fn query(statements: impl IntoIterator<Item = (Dialect, Statement)>) -> QueryResult<Sql> {
    Sql::new(statements, |_| false).map_err(|error| Error::QueryBuilderError(error.into()))
}

pub(crate) async fn check<DB: Backend>(mut connection: impl Load) -> QueryResult<SchemaReport> {
    // A `MultiConnection` shows its dialect only by the text that it runs.
    let naming =
        |&dialect: &Dialect| (dialect, Statement::of_text(format!("SELECT '{dialect:?}'")));
    let probe = query(DB::__DIALECTS.iter().map(naming))?;
    let named = connection.load(probe).await?.pop().unwrap_or_default().text(0);
    let dialect = DB::__DIALECTS.iter().find(|dialect| format!("{dialect:?}") == named);
    let dialect = *dialect.ok_or(Error::NotFound)?;
    schema::check(&mut Catalog(connection, dialect), dialect, Encoders::Diesel).await
}

//! Connections that run nothing. Each fails with the statement that it was given.

use std::future::{Ready, ready};
use std::marker::PhantomData;

use diesel::QueryResult;
use diesel::backend::Backend;
use diesel::query_builder::{AsQuery, QueryFragment, QueryId};
use diesel_async::{AsyncConnectionCore, SimpleAsyncConnection};
use futures_util::future::BoxFuture;
use futures_util::stream::{self, BoxStream};
use futures_util::{FutureExt, StreamExt};
use permission_core::{diesel as our_diesel, sqlx as our_sqlx};
use sqlx::{Database, Describe, Either, Execute, Executor, SqlStr};

const NO_QUERY: &str = "no query";

#[derive(Debug)]
pub struct SqlxRecorder<DB>(pub PhantomData<fn() -> DB>);

/// The statement of a call on a [`SqlxRecorder`].
pub fn sqlx_statement<T>(
    call: impl Future<Output = Result<T, our_sqlx::FetchError>>,
) -> Result<String, String> {
    match call.now_or_never().expect("a recorder never waits") {
        Ok(_) => Err(NO_QUERY.to_owned()),
        Err(our_sqlx::FetchError::Database(sqlx::Error::Protocol(sql))) => Ok(sql),
        Err(error) => Err(error.to_string()),
    }
}

fn failing<'e, T: Send + 'e>(sql: SqlStr) -> BoxFuture<'e, sqlx::Result<T>> {
    ready(Err(sqlx::Error::Protocol(sql.as_str().to_owned()))).boxed()
}

impl<'c, DB: Database> Executor<'c> for SqlxRecorder<DB> {
    type Database = DB;

    fn fetch_many<'e, 'q: 'e, E: 'q + Execute<'q, DB>>(
        self,
        query: E,
    ) -> BoxStream<'e, sqlx::Result<Either<DB::QueryResult, DB::Row>>>
    where
        'c: 'e,
    {
        stream::once(failing(query.sql())).boxed()
    }

    fn fetch_optional<'e, 'q: 'e, E: 'q + Execute<'q, DB>>(
        self,
        query: E,
    ) -> BoxFuture<'e, sqlx::Result<Option<DB::Row>>>
    where
        'c: 'e,
    {
        failing(query.sql())
    }

    fn prepare_with<'e>(
        self,
        sql: SqlStr,
        _: &'e [DB::TypeInfo],
    ) -> BoxFuture<'e, sqlx::Result<DB::Statement>>
    where
        'c: 'e,
    {
        failing(sql)
    }

    fn describe<'e>(self, sql: SqlStr) -> BoxFuture<'e, sqlx::Result<Describe<DB>>>
    where
        'c: 'e,
    {
        failing(sql)
    }
}

/// It has the backend of the connection `C`.
pub struct DieselRecorder<C>(pub PhantomData<fn() -> C>);

/// The statement of a call on a [`DieselRecorder`].
pub fn diesel_statement<T>(
    call: impl Future<Output = Result<T, our_diesel::FetchError>>,
) -> Result<String, String> {
    match call.now_or_never().expect("a recorder never waits") {
        Ok(_) => Err(NO_QUERY.to_owned()),
        Err(our_diesel::FetchError::Database(diesel::result::Error::SerializationError(sql))) => {
            Ok(sql.to_string())
        }
        Err(error) => Err(error.to_string()),
    }
}

/// The text, with its values in a comment.
pub fn diesel_text<DB>(query: &impl QueryFragment<DB>) -> QueryResult<String>
where
    DB: Backend<QueryBuilder: Default> + Default,
{
    // `debug_query` panics where there is no text.
    query.to_sql(&mut Default::default(), &DB::default())?;
    Ok(diesel::debug_query::<DB, _>(query).to_string())
}

fn failed<T>(sql: QueryResult<String>) -> Ready<QueryResult<T>> {
    ready(sql.and_then(|sql| Err(diesel::result::Error::SerializationError(sql.into()))))
}

impl<C> SimpleAsyncConnection for DieselRecorder<C> {
    fn batch_execute(&mut self, sql: &str) -> impl Future<Output = QueryResult<()>> + Send {
        failed(Ok(sql.to_owned()))
    }
}

impl<C> AsyncConnectionCore for DieselRecorder<C>
where
    C: AsyncConnectionCore<Backend: Backend<QueryBuilder: Default> + Default>,
{
    type ExecuteFuture<'conn, 'query> = Ready<QueryResult<usize>>;
    type LoadFuture<'conn, 'query> = Ready<QueryResult<Self::Stream<'conn, 'query>>>;
    type Stream<'conn, 'query> = C::Stream<'conn, 'query>;
    type Row<'conn, 'query> = C::Row<'conn, 'query>;
    type Backend = C::Backend;

    fn load<'conn, 'query, T>(&'conn mut self, source: T) -> Self::LoadFuture<'conn, 'query>
    where
        T: AsQuery + 'query,
        T::Query: QueryFragment<C::Backend> + QueryId + 'query,
    {
        failed(diesel_text(&source.as_query()))
    }

    fn execute_returning_count<'conn, 'query, T>(
        &'conn mut self,
        source: T,
    ) -> Self::ExecuteFuture<'conn, 'query>
    where
        T: QueryFragment<C::Backend> + QueryId + 'query,
    {
        failed(diesel_text(&source))
    }
}

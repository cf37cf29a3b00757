//! [`Access`], [`Fetch`] and [`check_schema`] for the connections of diesel-async, and for those of its pools.
//!
//! The [filters](crate::diesel::DieselFilter) are the same for both kinds of connection.

mod access;

use std::future::poll_fn;
use std::pin::pin;

use diesel::QueryResult;
use diesel::deserialize::QueryableByName;
use diesel::result::Error;
use diesel_async::AsyncConnectionCore;
use diesel_async::methods::LoadQuery;
use futures_core::Stream;

pub use self::access::Access;
use super::diesel::Backend;
#[doc(no_inline)]
pub use super::diesel::Value;
use super::diesel::fetch::queries;
use super::diesel::schema::{Load, check};
use super::diesel::sql::{Integers, Sql};
pub use super::diesel::{AccessError, DieselFilter, FetchError, Fetched, users_with};
use crate::has_perm::HasPerm;
use crate::model::Permissioned;
use crate::model::user::PermissionUser;
use crate::sql::calls::user_id::BindsId;
use crate::sql::schema::SchemaReport;
use crate::sql::schema::catalog::Row;

/// Asking the database about the rules that need a relation, for a user or for an `Option` of one.
///
/// `BY_DIESEL` is inferred: see [`BindsId`].
pub trait Fetch<U: PermissionUser<Id: Clone + Send + Sync>, const BY_DIESEL: bool = false>:
    HasPerm<U>
{
    /// The answers for a value that you have loaded, have changed, or have not stored. Its own
    /// fields count as they are, and only related rows are read, in at most one query.
    ///
    /// It refuses nobody: it is the check on the result that does.
    ///
    /// # Errors
    ///
    /// If the query fails. A rule with no SQL form is no error here: a check that comes to it refuses, with
    /// [`Reason::NoSqlForm`](crate::Reason::NoSqlForm).
    fn fetch_related<M: Permissioned<User = U> + Send>(
        &self,
        connection: &mut impl AsyncConnectionCore<Backend: Backend>,
        value: M,
    ) -> impl Future<Output = Result<Fetched<M>, FetchError>> + Send
    where
        U: BindsId<BY_DIESEL>,
    {
        let all = run(connection, self.as_user(), vec![value]);
        async move { Ok(all.await?.pop().ok_or(Error::NotFound)?) }
    }

    /// [`fetch_related`](Self::fetch_related) for each value, in the same order and with any repeats.
    /// It is one query, or more where one could not bind all of their keys.
    ///
    /// # Errors
    ///
    /// As for `fetch_related`.
    fn fetch_related_all<M: Permissioned<User = U> + Send>(
        &self,
        connection: &mut impl AsyncConnectionCore<Backend: Backend>,
        values: impl IntoIterator<Item = M>,
    ) -> impl Future<Output = Result<Vec<Fetched<M>>, FetchError>> + Send
    where
        U: BindsId<BY_DIESEL>,
    {
        run(connection, self.as_user(), values.into_iter().collect())
    }
}

impl<U, T, const BY_DIESEL: bool> Fetch<U, BY_DIESEL> for T
where
    U: PermissionUser<Id: Clone + Send + Sync>,
    T: HasPerm<U> + ?Sized,
{
}

fn run<'c, C, M, const BY_DIESEL: bool>(
    connection: &'c mut C,
    user: Option<&M::User>,
    values: Vec<M>,
) -> impl Future<Output = Result<Vec<Fetched<M>>, FetchError>> + Send + use<'c, C, M, BY_DIESEL>
where
    C: AsyncConnectionCore<Backend: Backend>,
    M: Permissioned<User: PermissionUser<Id: Clone + Send + Sync> + BindsId<BY_DIESEL>> + Send,
{
    let queries = queries::<M, C::Backend, BY_DIESEL>(user, &values);
    async move {
        let (mut batch, queries) = queries?;
        for (lookups, query) in queries {
            load(connection, query)
                .await?
                .iter()
                .for_each(|Integers(row)| batch.record(&lookups, row));
        }
        Ok(batch.attach(values).ok_or(Error::NotFound)?)
    }
}

/// Checks the tables and columns of every model that has a table, and of all its rules, whoever
/// the user is. Call it at start-up.
///
/// It reads only the database's catalog, and changes nothing. A custom logic's own SQL is not checked.
///
/// # Errors
///
/// Only if the catalog cannot be read. What is wrong with the schema is in the report.
pub fn check_schema<C: AsyncConnectionCore<Backend: Backend>>(
    connection: &mut C,
) -> impl Future<Output = QueryResult<SchemaReport>> + Send {
    check::<C::Backend>(Awaiting(connection))
}

struct Awaiting<'a, C>(&'a mut C);

impl<C: AsyncConnectionCore<Backend: Backend>> Load for Awaiting<'_, C> {
    fn load(&mut self, query: Sql) -> impl Future<Output = QueryResult<Vec<Row>>> + Send {
        load(self.0, query)
    }
}

/// From 0.10 on, `RunQueryDsl` needs a trait that Diesel 2.3 lacks.
fn load<C, R>(connection: &mut C, query: Sql) -> impl Future<Output = QueryResult<Vec<R>>> + Send
where
    C: AsyncConnectionCore<Backend: Backend>,
    R: QueryableByName<C::Backend> + Send + 'static,
{
    let stream = LoadQuery::<C, R>::internal_load(query, connection);
    async move {
        let (mut stream, mut rows) = (pin!(stream.await?), Vec::new());
        while let Some(row) = poll_fn(|context| stream.as_mut().poll_next(context)).await {
            rows.push(row?);
        }
        Ok(rows)
    }
}

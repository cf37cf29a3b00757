//! Loading one row, or the answers for one value.

use std::any::Any;

use sqlx::{Acquire, Connection, Executor, FromRow};

use super::statement::{Prepared, caller, decode, integers};
use super::{Backend, Bindable, FetchError, List};
use crate::has_perm::HasPerm;
use crate::model::Permissioned;
use crate::model::any_model::erase;
use crate::model::binding::Dialect;
use crate::model::key::KeyOf;
use crate::model::user::PermissionUser;
use crate::perm::Perm;
use crate::sql::SqlError;
use crate::sql::calls::batch::{self, Batch, Lookups};
use crate::sql::calls::{RouteParent, rows};
use crate::sql::fetched::{Fetched, Reader};
use crate::sql::values::key_parts;

/// Loading rows for a user, or for an `Option` of one. A row's *answers* are those that its [`Fetched`] holds.
///
/// Each call but [`fetch_related_all`](Self::fetch_related_all) is at most one query. All run on a pool, a connection or a transaction.
pub trait Fetch<U: PermissionUser>: HasPerm<U> {
    /// The row with this key, if there is one. A key of several columns is a tuple.
    ///
    /// It refuses nobody: it is the check that does.
    ///
    /// # Errors
    ///
    /// If the model has no table or no key, or the query fails. A rule with no SQL form is no error here:
    /// a check that comes to it refuses, with [`Reason::NoSqlForm`](crate::Reason::NoSqlForm).
    fn fetch<'c, M, DB>(
        &self,
        executor: impl Executor<'c, Database = DB>,
        key: impl KeyOf<M>,
    ) -> impl Future<Output = Result<Option<Fetched<M>>, FetchError>> + Send
    where
        M: Permissioned<User = U> + for<'r> FromRow<'r, DB::Row>,
        DB: Backend,
        U::Id: Bindable<DB>,
    {
        let statement = one_row::<M, DB>(self.as_user(), &key_parts(M::__TABLE, &key), &[]);
        run(executor, statement)
    }

    /// The rows on which the user has the permission.
    fn list<M: Permissioned<User = U>>(&self, perm: Perm<M>) -> List<'_, M> {
        List::new(self.as_user(), perm)
    }

    /// The answers for a value that you loaded yourself, have changed, or have not stored. Its own
    /// fields count as they are, and only related rows are read. It refuses nobody.
    ///
    /// It takes a foreign key from the field that holds it, also a renamed one or one in a flattened struct that
    /// derives `Permissioned`. With no such field it reads the stored row. If a field only may hold the key, a check
    /// refuses, and says which option settles it.
    ///
    /// # Errors
    ///
    /// As for [`fetch`](Self::fetch).
    fn fetch_related<'c, M, DB>(
        &self,
        executor: impl Executor<'c, Database = DB>,
        value: M,
    ) -> impl Future<Output = Result<Fetched<M>, FetchError>> + Send
    where
        M: Permissioned<User = U> + Send,
        DB: Backend,
        U::Id: Bindable<DB>,
    {
        let values = vec![value];
        let queries = related::<M, DB>(self.as_user(), &values);
        async move {
            let (mut batch, mut queries) = queries?;
            if let Some((lookups, query)) = queries.pop() {
                batch.record(
                    &lookups,
                    &integers::<DB>(&executor.fetch_one(query.into_query()).await?)?,
                );
            }
            Ok(batch
                .attach(values)
                .and_then(|mut all| all.pop())
                .ok_or(sqlx::Error::RowNotFound)?)
        }
    }

    /// [`fetch_related`](Self::fetch_related) for each value, in the same order and with any repeats.
    /// It is one query, none if memory decides every rule, and more where one could not hold all of their
    /// keys or subqueries. A call such as `now()` runs once for all values. Two values whose loaded relations
    /// or lists differ in length may each add a subquery.
    ///
    /// Past 30,000 bound keys it takes several queries, so use a transaction. On PostgreSQL, a batch of more
    /// than 4,096 values empties the connection's cache of prepared statements.
    ///
    /// # Errors
    ///
    /// As for [`fetch`](Self::fetch).
    fn fetch_related_all<'c, M, DB>(
        &self,
        database: impl Acquire<'c, Database = DB> + Send,
        values: impl IntoIterator<Item = M>,
    ) -> impl Future<Output = Result<Vec<Fetched<M>>, FetchError>> + Send
    where
        M: Permissioned<User = U> + Send,
        DB: Backend,
        U::Id: Bindable<DB>,
    {
        let values = Vec::from_iter(values);
        run_all(database, related::<M, DB>(self.as_user(), &values), values)
    }
}

impl<U: PermissionUser, T: HasPerm<U> + ?Sized> Fetch<U> for T {}

pub(super) type Statement<DB> = Result<(Prepared<DB>, Reader), SqlError>;

#[cfg(any(feature = "actix-web", feature = "axum"))]
pub struct RowAddress {
    /// The parts of the key.
    pub key: Vec<Box<dyn Any + Send>>,
    pub parents: Vec<RouteParent>,
}

/// [`Fetch::fetch`] for a key whose type the caller cannot name.
#[cfg(any(feature = "actix-web", feature = "axum"))]
pub fn fetch_at<'p, M, DB>(
    user: Option<&M::User>,
    pool: &'p sqlx::Pool<DB>,
    address: &RowAddress,
) -> impl Future<Output = Result<Option<Fetched<M>>, FetchError>> + Send + use<'p, M, DB>
where
    M: Permissioned<User: PermissionUser<Id: Bindable<DB>>> + for<'r> FromRow<'r, DB::Row>,
    DB: Backend,
{
    let key = Vec::from_iter(address.key.iter().map(|part| &**part as &dyn Any));
    let statement = one_row::<M, DB>(user, &key, &address.parents);
    async move {
        let (query, reader) = statement?;
        let row = DB::fetch_optional(pool, query.into_query()).await?;
        Ok(row.map(|row| decode::<DB, M>(&reader, &row)).transpose()?)
    }
}

pub(super) async fn run<'c, M, DB>(
    executor: impl Executor<'c, Database = DB>,
    statement: Statement<DB>,
) -> Result<Option<Fetched<M>>, FetchError>
where
    M: for<'r> FromRow<'r, DB::Row>,
    DB: Backend,
{
    let (query, reader) = statement?;
    let row = executor.fetch_optional(query.into_query()).await?;
    Ok(row.map(|row| decode::<DB, M>(&reader, &row)).transpose()?)
}

pub(super) fn one_row<M, DB>(
    user: Option<&M::User>,
    key: &[&dyn Any],
    parents: &[RouteParent],
) -> Statement<DB>
where
    M: Permissioned<User: PermissionUser<Id: Bindable<DB>>>,
    DB: Backend,
{
    let (query, reader) = rows::row(&caller::<DB, _>(user), erase::<M>(), key, parents)?;
    Ok((Prepared::new(query)?, reader))
}

type Related<DB> = Result<(Batch, Vec<(Lookups, Prepared<DB>)>), SqlError>;

fn related<M, DB>(user: Option<&M::User>, values: &[M]) -> Related<DB>
where
    M: Permissioned<User: PermissionUser<Id: Bindable<DB>>>,
    DB: Backend,
{
    let (batch, queries) = batch::related(&caller::<DB, _>(user), values)?;
    let queries = queries.into_iter().flat_map(|query| {
        query.statements.into_iter().map(move |(_, statement)| {
            Ok((query.lookups.clone(), Prepared::of(statement, query.may_be_kept)?))
        })
    });
    Ok((batch, queries.collect::<Result<_, SqlError>>()?))
}

#[expect(
    clippy::manual_async_fn,
    reason = "the bound keeps `Acquire`'s lifetime out of the caller's `Send` check"
)]
fn run_all<'c, M: Send, DB: Backend>(
    database: impl Acquire<'c, Database = DB> + Send,
    queries: Related<DB>,
    values: Vec<M>,
) -> impl Future<Output = Result<Vec<Fetched<M>>, FetchError>> + Send {
    async move {
        let (mut batch, queries) = queries?;
        if !queries.is_empty() {
            let mut connection = database.acquire().await?;
            let has_huge_query = queries.iter().any(|(_, query)| !query.is_persistent);
            for (lookups, query) in queries {
                for row in DB::executor(&mut connection).fetch_all(query.into_query()).await? {
                    batch.record(&lookups, &integers::<DB>(&row)?);
                }
            }
            // PostgreSQL has kept even those, each of which holds megabytes. sqlx cannot close just one.
            if has_huge_query && DB::DIALECT == Dialect::Postgres {
                connection.clear_cached_statements().await?;
            }
        }
        Ok(batch.attach(values).ok_or(sqlx::Error::RowNotFound)?)
    }
}

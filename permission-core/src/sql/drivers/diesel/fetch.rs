//! Loading the answers for values that are loaded already.

use diesel::RunQueryDsl;
use diesel::connection::LoadConnection;
use diesel::result::Error;

use super::access::caller;
use super::sql::{Integers, Sql};
use super::{Backend, FetchError};
use crate::has_perm::HasPerm;
use crate::model::Permissioned;
use crate::model::user::PermissionUser;
use crate::sql::SqlError;
use crate::sql::calls::batch::{Batch, Lookups, related};
use crate::sql::calls::user_id::BindsId;
use crate::sql::fetched::Fetched;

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
    fn fetch_related<M: Permissioned<User = U>>(
        &self,
        connection: &mut impl LoadConnection<Backend: Backend>,
        value: M,
    ) -> Result<Fetched<M>, FetchError>
    where
        U: BindsId<BY_DIESEL>,
    {
        Ok(self.fetch_related_all(connection, [value])?.pop().ok_or(Error::NotFound)?)
    }

    /// [`fetch_related`](Self::fetch_related) for each value, in the same order and with any repeats.
    /// It is one query, or more where one could not bind all of their keys.
    ///
    /// # Errors
    ///
    /// As for `fetch_related`.
    fn fetch_related_all<M: Permissioned<User = U>>(
        &self,
        connection: &mut impl LoadConnection<Backend: Backend>,
        values: impl IntoIterator<Item = M>,
    ) -> Result<Vec<Fetched<M>>, FetchError>
    where
        U: BindsId<BY_DIESEL>,
    {
        fn run<C: LoadConnection<Backend: Backend>, M: Permissioned, const BY_DIESEL: bool>(
            connection: &mut C,
            user: Option<&M::User>,
            values: Vec<M>,
        ) -> Result<Vec<Fetched<M>>, FetchError>
        where
            <M::User as PermissionUser>::Id: Clone + Send + Sync,
            M::User: BindsId<BY_DIESEL>,
        {
            let (mut batch, queries) = queries::<M, C::Backend, BY_DIESEL>(user, &values)?;
            for (lookups, query) in queries {
                query
                    .load(connection)?
                    .iter()
                    .for_each(|Integers(row)| batch.record(&lookups, row));
            }
            Ok(batch.attach(values).ok_or(Error::NotFound)?)
        }
        run(connection, self.as_user(), values.into_iter().collect())
    }
}

impl<U, T, const BY_DIESEL: bool> Fetch<U, BY_DIESEL> for T
where
    U: PermissionUser<Id: Clone + Send + Sync>,
    T: HasPerm<U> + ?Sized,
{
}

pub(crate) fn queries<M, DB, const BY_DIESEL: bool>(
    user: Option<&M::User>,
    values: &[M],
) -> Result<(Batch, Vec<(Lookups, Sql)>), SqlError>
where
    M: Permissioned<User: PermissionUser<Id: Clone + Send + Sync> + BindsId<BY_DIESEL>>,
    DB: Backend,
{
    let caller = caller::<_, DB, BY_DIESEL>(user);
    let (batch, queries) = related(&caller, values)?;
    let queries = queries
        .into_iter()
        .map(|query| Ok((query.lookups, Sql::new(query.statements, |_| query.may_be_kept)?)));
    Ok((batch, queries.collect::<Result<_, SqlError>>()?))
}

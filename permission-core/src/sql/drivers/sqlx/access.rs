//! One call for each step of a handler. Each refuses by itself.

use sqlx::{Acquire, Executor, FromRow};

use super::fetch::{one_row, run};
use super::statement::{Prepared, caller, integers};
use super::{AccessError, Backend, Bindable, Editable, writes};
use crate::audit::explanation::Explanation;
use crate::has_perm::HasPerm;
use crate::model::key::KeyOf;
use crate::model::user::PermissionUser;
use crate::model::{AsModel, Permissioned};
use crate::perm::argument::PermOf;
use crate::perm::{Perm, VIEW, perm};
use crate::sql::SqlError;
use crate::sql::calls::check::{self, Detail, Lookup};
use crate::sql::calls::why::{self, Inquiry, Wish};
use crate::sql::fetched::{Answered, Fetched, Reader};
use crate::sql::values::key_parts;

/// Checking, loading and writing rows for a user, or for an `Option` of one. Each call refuses by itself.
///
/// `database` is a pool, a connection or a transaction. An object is a row, its `Fetched`, or an extractor
/// that holds one.
///
/// # Writes
///
/// A write is one statement, which has all that it needs of the user in its `WHERE`. So it happens whole or
/// not at all, also if its future is dropped, and the rules judge the rows as they are at that moment. A second
/// statement finds out why nothing was written, or reads the result. A third comes first where the rules
/// run your own code on the row, or read a column that may not bind back exactly, such as JSON.
///
/// On PostgreSQL the write gives the result itself where it can, from inside a `WITH`. PostgreSQL refuses
/// that for a table with a `CREATE RULE`.
///
/// As with [`push_filter`](super::PushFilter), PostgreSQL does not test related rows again after a wait for
/// the row's lock, and two writers can deadlock on MySQL and MariaDB.
pub trait Access<U: PermissionUser + Sync>: HasPerm<U> {
    /// May the user do this to this object?
    ///
    /// It is the answer of [`fetch_related`](super::Fetch::fetch_related) and then
    /// [`has_perm_on`](HasPerm::has_perm_on). The object's own fields count as they are, and its related rows
    /// as they are now. It runs one query, or none where the object and the user decide.
    ///
    /// # Errors
    ///
    /// Only `Failed`.
    fn can<'c, M, DB>(
        &self,
        database: impl Acquire<'c, Database = DB> + Send,
        perm: impl PermOf<M> + Send,
        object: &(impl AsModel<Model = M> + ?Sized),
    ) -> impl Future<Output = Result<bool, AccessError>> + Send
    where
        M: Permissioned<User = U> + Sync,
        DB: Backend,
        U::Id: Bindable<DB>,
    {
        let (user, value) = (self.as_user(), object.as_model());
        let lookup = lookup(user, &perm, value, Detail::Answer);
        async move { Ok(user.has_perm_on(perm, &answered(database, lookup?, value).await?)) }
    }

    /// [`can`](Self::can) as a `Result`.
    ///
    /// # Errors
    ///
    /// `Denied`, with the reason that [`require_perm_on`](HasPerm::require_perm_on) gives, or `Failed`.
    fn authorize<'c, M, DB>(
        &self,
        database: impl Acquire<'c, Database = DB> + Send,
        perm: impl PermOf<M> + Send,
        object: &(impl AsModel<Model = M> + ?Sized),
    ) -> impl Future<Output = Result<(), AccessError>> + Send
    where
        M: Permissioned<User = U> + Sync,
        DB: Backend,
        U::Id: Bindable<DB>,
    {
        let (user, value) = (self.as_user(), object.as_model());
        let lookup = lookup(user, &perm, value, Detail::Reason);
        async move { Ok(user.require_perm_on(perm, &answered(database, lookup?, value).await?)?) }
    }

    /// The answer of [`can`](Self::can), and why. It goes down through `via`, `is` and `within` into the
    /// related rows, as [`explain_on`](HasPerm::explain_on) does into loaded objects.
    ///
    /// It is for debugging: it takes about two queries for each row that it shows, and at most 400. An index
    /// such as that of `seats[2]` counts the related rows in the order of their keys. A `within` shows the
    /// nearest 24 ancestors at most.
    ///
    /// # Errors
    ///
    /// Only `Failed`.
    fn why<'c, M, DB>(
        &self,
        database: impl Acquire<'c, Database = DB> + Send,
        perm: impl PermOf<M> + Clone + Send,
        object: &(impl AsModel<Model = M> + ?Sized),
    ) -> impl Future<Output = Result<Explanation, AccessError>> + Send
    where
        M: Permissioned<User = U> + Sync,
        DB: Backend,
        U::Id: Bindable<DB>,
    {
        explain(database, self.as_user(), perm, object.as_model())
    }

    /// The row with this key, if the user has the permission on it. It is one query.
    ///
    /// # Errors
    ///
    /// `NotFound` if there is no such row, or if the user lacks both this permission and `view`. `Denied` if
    /// they may only view it.
    fn load_row<'c, M, DB>(
        &self,
        database: impl Acquire<'c, Database = DB> + Send,
        perm: Perm<M>,
        key: impl KeyOf<M>,
    ) -> impl Future<Output = Result<Fetched<M>, AccessError>> + Send
    where
        M: Permissioned<User = U> + for<'r> FromRow<'r, DB::Row> + Send,
        DB: Backend,
        U::Id: Bindable<DB>,
    {
        let user = self.as_user();
        load(database, user, perm, one_row::<M, DB>(user, &key_parts(M::__TABLE, &key), &[]))
    }

    /// Inserts the value, if [`require_add`](HasPerm::require_add) allows it, and gives the row as it is now
    /// stored. It does not check `view`.
    ///
    /// A `generated` field is left to the database. The rules see its type's `Default` there, if it has one,
    /// and no row that is related by such a key. On MySQL and MariaDB, that key must be `AUTO_INCREMENT`.
    ///
    /// # Errors
    ///
    /// `Denied`. `Failed` with the database's own error, as for a key that is taken. `Conflict` if access
    /// began only just after the statement, or the new row was deleted at once.
    fn add_row<'c, M, DB>(
        &self,
        database: impl Acquire<'c, Database = DB> + Send,
        new: M,
    ) -> impl Future<Output = Result<Fetched<M>, AccessError>> + Send
    where
        M: Permissioned<User = U> + Editable<DB> + for<'r> FromRow<'r, DB::Row> + Send + Sync,
        DB: Backend,
        U::Id: Bindable<DB>,
    {
        writes::add(database, self.as_user(), new)
    }

    /// Writes the fields in which `new` differs from `old`, if [`require_change`](HasPerm::require_change)
    /// allows it, and gives the row as it is now stored.
    ///
    /// `old` only says which row is meant, and which fields are to change. The rules judge the stored row, so
    /// `old` may be stale or another user's. Other fields keep what another writer has stored meanwhile.
    ///
    /// # Errors
    ///
    /// `Denied`, with the field that caused it. `Conflict` if the row is gone, or a column that the model's
    /// rules read is no longer that of `old`. `Failed` with the database's own error.
    fn change_row<'c, M, DB>(
        &self,
        database: impl Acquire<'c, Database = DB> + Send,
        old: &(impl AsModel<Model = M> + ?Sized),
        new: M,
    ) -> impl Future<Output = Result<Fetched<M>, AccessError>> + Send
    where
        M: Permissioned<User = U> + Editable<DB> + for<'r> FromRow<'r, DB::Row> + Send + Sync,
        DB: Backend,
        U::Id: Bindable<DB>,
    {
        writes::change(database, self.as_user(), old.as_model(), new)
    }

    /// Deletes the row that has the object's key, if the user may `delete` it as it is stored.
    ///
    /// # Errors
    ///
    /// `Denied`. `Conflict` if the row is gone. `Failed` with the database's own error.
    fn delete_row<'c, M, DB>(
        &self,
        database: impl Acquire<'c, Database = DB> + Send,
        object: &(impl AsModel<Model = M> + ?Sized),
    ) -> impl Future<Output = Result<(), AccessError>> + Send
    where
        M: Permissioned<User = U> + for<'r> FromRow<'r, DB::Row> + Send + Sync,
        DB: Backend,
        U::Id: Bindable<DB>,
    {
        writes::delete(database, self.as_user(), object.as_model())
    }
}

impl<U: PermissionUser + Sync, T: HasPerm<U> + ?Sized> Access<U> for T {}

/// What reads a value's answers, and their query if there is one.
pub(super) type Asking<DB> = (Option<Prepared<DB>>, Reader);

pub(super) fn prepare<DB: Backend>((query, reader): Lookup<'_>) -> Result<Asking<DB>, SqlError> {
    Ok((query.map(Prepared::new).transpose()?, reader))
}

fn lookup<M, DB>(
    user: Option<&M::User>,
    perm: &impl PermOf<M>,
    value: &M,
    detail: Detail,
) -> Result<Option<Asking<DB>>, SqlError>
where
    M: Permissioned<User: PermissionUser<Id: Bindable<DB>>>,
    DB: Backend,
{
    check::lookup(&caller::<DB, _>(user), perm.of_model(), value, detail)?.map(prepare).transpose()
}

/// It takes a connection only for a query.
#[expect(
    clippy::manual_async_fn,
    reason = "the bound keeps `Acquire`'s lifetime out of the caller's `Send` check"
)]
fn answered<'c, M: Sync, DB: Backend>(
    database: impl Acquire<'c, Database = DB> + Send,
    asking: Option<Asking<DB>>,
    value: &M,
) -> impl Future<Output = sqlx::Result<Answered<'_, M>>> + Send {
    async move {
        match asking {
            None => Ok(Answered::bare(value)),
            Some((None, reader)) => reader.lend_to(value, |_| Err(sqlx::Error::RowNotFound)),
            Some(asking) => ask(&mut *database.acquire().await?, asking, value).await,
        }
    }
}

pub(super) async fn ask<'v, M, DB: Backend>(
    connection: &mut DB::Connection,
    (query, reader): Asking<DB>,
    value: &'v M,
) -> sqlx::Result<Answered<'v, M>> {
    let Some(query) = query else {
        return reader.lend_to(value, |_| Err(sqlx::Error::RowNotFound));
    };
    let row = DB::executor(connection).fetch_one(query.into_query()).await?;
    reader.lend_to(value, |from_end| DB::integer(&row, from_end))
}

#[expect(clippy::manual_async_fn, reason = "as for `answered`")]
fn explain<'c, M, DB>(
    database: impl Acquire<'c, Database = DB> + Send,
    user: Option<&M::User>,
    perm: impl PermOf<M> + Clone + Send,
    value: &M,
) -> impl Future<Output = Result<Explanation, AccessError>> + Send
where
    M: Permissioned<User: PermissionUser<Id: Bindable<DB>> + Sync> + Sync,
    DB: Backend,
{
    async move {
        let asking = lookup::<M, DB>(user, &perm, value, Detail::Rules)?;
        let Some(asking) = asking else { return Ok(user.explain_on(perm, &Answered::bare(value))) };
        let connection = &mut *database.acquire().await?;
        let object = ask(connection, asking, value).await?;
        let mut inquiry = Inquiry::default();
        loop {
            let query =
                match why::explain(&mut inquiry, &caller::<DB, _>(user), perm.clone(), &object)? {
                    Ok(explanation) => return Ok(explanation),
                    // Few of these are ever run again.
                    Err(Wish(query)) => Prepared::<DB>::of(query.statement(DB::DIALECT)?, false)?,
                };
            let rows = DB::executor(connection).fetch_all(query.into_query()).await?;
            inquiry.record(&rows.iter().map(integers::<DB>).collect::<Result<Vec<_>, _>>()?);
        }
    }
}

#[expect(clippy::manual_async_fn, reason = "as for `answered`")]
fn load<'c, M, DB>(
    database: impl Acquire<'c, Database = DB> + Send,
    user: Option<&M::User>,
    wanted: Perm<M>,
    statement: super::fetch::Statement<DB>,
) -> impl Future<Output = Result<Fetched<M>, AccessError>> + Send
where
    M: Permissioned<User: Sync> + for<'r> FromRow<'r, DB::Row> + Send,
    DB: Backend,
{
    async move {
        let statement = Ok(statement?);
        let connection = &mut *database.acquire().await?;
        let row: Fetched<M> =
            run(DB::executor(connection), statement).await?.ok_or(AccessError::NotFound)?;
        match user.require_perm_on(wanted, &row) {
            Ok(()) => Ok(row),
            Err(denied) if user.has_perm_on(perm::<M>(VIEW), &row) => Err(denied.into()),
            Err(_) => Err(AccessError::NotFound),
        }
    }
}

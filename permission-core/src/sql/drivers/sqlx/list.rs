//! Listing the rows on which a user has a permission.

use std::fmt;

use sea_query::{IntoCondition, Order};
use sqlx::{Executor, FromRow};

use super::list_sql::{ListSql, list_sql};
use super::statement::{Prepared, caller, decode, first_column};
use super::{Backend, Bindable, FetchError};
use crate::model::Permissioned;
use crate::model::key::HasKey;
use crate::model::user::PermissionUser;
use crate::perm::Perm;
use crate::sql::SqlError;
use crate::sql::calls::paging::Paging;
use crate::sql::calls::rows::AllowedRows;
use crate::sql::fetched::Fetched;

/// A query for the rows on which a user has a permission. [`list`](super::Fetch::list) begins one.
///
/// The rows are ordered by their key last, so pages are stable.
///
/// If the model has `read` fields, the filter and the order may name only the columns of its other
/// fields, and those whose `read` action is the list's permission. Anything else is a [`SqlError`].
/// A list that names such a hidden column also requires `view`. It finds all of the user's rows before it
/// filters or orders them, so no index on that column helps.
#[must_use = "a list runs no query until it is fetched or counted"]
pub struct List<'u, M: Permissioned> {
    user: Option<&'u M::User>,
    perm: Perm<M>,
    paging: Paging,
}

impl<'u, M: Permissioned> List<'u, M> {
    pub(super) fn new(user: Option<&'u M::User>, perm: Perm<M>) -> Self {
        Self { user, perm, paging: Paging::all() }
    }

    /// Keeps only the rows that also pass a condition on the model's table.
    pub fn filter(self, condition: impl IntoCondition) -> Self {
        Self { paging: self.paging.and(condition.into_condition()), ..self }
    }

    /// Orders by a column, after those that were named before. The name is quoted, so it may come
    /// from a request; but a client learns something of any column that it may order by.
    pub fn order_by(mut self, column: impl AsRef<str>, order: Order) -> Self {
        self.paging.order.push((column.as_ref().to_owned(), order));
        self
    }

    /// Gives at most this many rows.
    pub fn limit(mut self, limit: u64) -> Self {
        self.paging.limit = Some(limit);
        self
    }

    /// Skips this many rows.
    pub fn offset(mut self, offset: u64) -> Self {
        self.paging.offset = offset;
        self
    }

    /// The rows, with the answers for all of the model's permissions.
    ///
    /// # Errors
    ///
    /// If something that could change the answer has no SQL form, or the query fails.
    pub fn fetch_all<'c, DB, E>(
        self,
        executor: E,
    ) -> impl Future<Output = Result<Vec<Fetched<M>>, FetchError>> + Send + use<'c, M, DB, E>
    where
        M: for<'r> FromRow<'r, DB::Row>,
        DB: Backend,
        E: Executor<'c, Database = DB>,
        <M::User as PermissionUser>::Id: Bindable<DB>,
    {
        let statement = self.rows::<DB>().and_then(|rows| {
            let (query, reader) = rows.page()?;
            Ok((Prepared::<DB>::new(query)?, reader))
        });
        async move {
            let (query, reader) = statement?;
            let rows = executor.fetch_all(query.into_query()).await?;
            Ok(rows.iter().map(|row| decode::<DB, M>(&reader, row)).collect::<Result<_, _>>()?)
        }
    }

    /// The first row, if there is one.
    ///
    /// # Errors
    ///
    /// As for [`fetch_all`](Self::fetch_all).
    pub fn fetch_optional<'c, DB, E>(
        self,
        executor: E,
    ) -> impl Future<Output = Result<Option<Fetched<M>>, FetchError>> + Send + use<'c, M, DB, E>
    where
        M: for<'r> FromRow<'r, DB::Row>,
        DB: Backend,
        E: Executor<'c, Database = DB>,
        <M::User as PermissionUser>::Id: Bindable<DB>,
    {
        let limit = self.paging.limit.map_or(1, |limit| limit.min(1));
        let rows = self.limit(limit).fetch_all(executor);
        async move { Ok(rows.await?.pop()) }
    }

    /// Only the keys of the rows, in their order. The model need not be `FromRow`.
    ///
    /// # Errors
    ///
    /// As for [`fetch_all`](Self::fetch_all).
    pub fn keys<'c, K, DB, E>(
        self,
        executor: E,
    ) -> impl Future<Output = Result<Vec<K>, FetchError>> + Send + use<'c, M, K, DB, E>
    where
        M: KeyFromRow<K, DB::Row>,
        DB: Backend,
        E: Executor<'c, Database = DB>,
        <M::User as PermissionUser>::Id: Bindable<DB>,
    {
        let statement = self.rows::<DB>().and_then(|rows| Prepared::<DB>::new(rows.keys()?));
        async move { Ok(statement?.fetch_keys(executor, M::__key_from_row).await?) }
    }

    /// The number of rows on all pages: the limit and the offset do not count.
    ///
    /// # Errors
    ///
    /// As for [`fetch_all`](Self::fetch_all).
    pub fn count<'c, DB, E>(
        self,
        executor: E,
    ) -> impl Future<Output = Result<u64, FetchError>> + Send + use<'c, M, DB, E>
    where
        DB: Backend,
        E: Executor<'c, Database = DB>,
        <M::User as PermissionUser>::Id: Bindable<DB>,
    {
        let statement = self.rows::<DB>().and_then(|rows| Prepared::<DB>::new(rows.count()?));
        async move { Ok(statement?.fetch_count(executor).await?) }
    }

    /// The statement that [`fetch_all`](Self::fetch_all) would run, to read or to `EXPLAIN`.
    ///
    /// # Errors
    ///
    /// If something that could change the answer has no SQL form.
    pub fn to_sql<DB>(&self) -> Result<ListSql<DB>, SqlError>
    where
        DB: Backend,
        <M::User as PermissionUser>::Id: Bindable<DB>,
    {
        list_sql(self.rows::<DB>()?.page()?.0)
    }

    fn rows<DB>(&self) -> Result<AllowedRows<'u, '_, M::User>, SqlError>
    where
        DB: Backend,
        <M::User as PermissionUser>::Id: Bindable<DB>,
    {
        AllowedRows::new(caller::<DB, _>(self.user), self.perm.into(), &self.paging, DB::DIALECT)
    }
}

/// A model whose key has the type `K`, which sqlx can read from the row `R`. A key of several columns is
/// a tuple.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no `table`, or no key of the type `{K}` that sqlx can read",
    note = "the key is its field `id` or `#[permission(key)]`, or a tuple if it marks several"
)]
pub trait KeyFromRow<K, R> {
    #[doc(hidden)]
    fn __key_from_row(row: &R) -> sqlx::Result<K>;
}

#[diagnostic::do_not_recommend]
impl<M: HasKey<K>, K, R: sqlx::Row> KeyFromRow<K, R> for M
where
    (K,): for<'r> FromRow<'r, R>,
{
    fn __key_from_row(row: &R) -> sqlx::Result<K> {
        first_column(row)
    }
}

impl<M: Permissioned> Clone for List<'_, M> {
    fn clone(&self) -> Self {
        Self { paging: self.paging.clone(), ..*self }
    }
}

impl<M: Permissioned> fmt::Debug for List<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("List").field(&self.perm).field(&self.paging).finish()
    }
}

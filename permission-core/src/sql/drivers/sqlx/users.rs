//! Listing the users who have a permission on one row.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use sea_query::{IntoCondition, Order};
use sqlx::{Executor, FromRow};

use super::FetchError;
use super::backend::Backend;
use super::list_sql::{ListSql, list_sql};
use super::statement::{Prepared, first_column};
use crate::model::Permissioned;
use crate::model::key::KeyOf;
use crate::model::user::PermissionUser;
use crate::perm::Perm;
use crate::sql::calls::compile::Query;
use crate::sql::calls::paging::Paging;
use crate::sql::calls::users::{AllowedUsers, Selection};
use crate::sql::error::SqlError;

/// The users who have the permission on the row with this key.
///
/// They are exactly the rows of the user type's `table` for which
/// [`has_perm_on`](crate::HasPerm::has_perm_on) holds, but for scopes, which do not count. If there is
/// no row with the key, there are none. It checks nothing about whoever asks, so guard the handler.
///
/// The query starts at the object, and reads all users only where a rule grants to all of them. Index the flags that
/// grant, as in `CREATE INDEX ON users (id) WHERE is_superuser`. On MySQL and MariaDB, a recursion inside another reads
/// its whole table.
///
/// ```no_run
/// # #[cfg(feature = "sqlx-sqlite")] mod example {
/// use permission_core::prelude::*;
/// use permission_core::sqlx::{Expr, ExprTrait, FetchError, Order, users_with};
///
/// #[derive(PermissionUser)]
/// #[permission(table = "users")]
/// struct User { id: i64, is_active: bool }
///
/// #[derive(Permissioned)]
/// #[permission(table = "articles", author(any))]
/// struct Article { id: i64, author_id: i64 }
///
/// async fn to_notify(pool: &sqlx::SqlitePool, article: i64) -> Result<Vec<i64>, FetchError> {
///     let readers = users_with(Article::VIEW, article).filter(Expr::col("wants_mail").eq(true));
///     readers.order_by("name", Order::Asc).limit(50).keys(pool).await
/// }
/// # }
/// ```
pub fn users_with<M: Permissioned>(
    perm: Perm<M>,
    key: impl KeyOf<M> + Send + Sync,
) -> UsersWith<M> {
    UsersWith { perm, key: Arc::new(key), paging: Paging::all() }
}

/// A query for the users who have a permission on one row. [`users_with`] begins one.
///
/// The users are ordered by their key last, so pages are stable. If the user type has `read` fields,
/// the filter and the order may name only the columns of its other fields.
#[must_use = "it runs no query until it is fetched or counted"]
pub struct UsersWith<M: Permissioned> {
    perm: Perm<M>,
    key: Arc<dyn Any + Send + Sync>,
    paging: Paging,
}

impl<M: Permissioned> UsersWith<M> {
    /// Keeps only the users who also pass a condition on their table.
    pub fn filter(self, condition: impl IntoCondition) -> Self {
        Self { paging: self.paging.and(condition.into_condition()), ..self }
    }

    /// Orders by a column, after those that were named before. The name is quoted, so it may come
    /// from a request; but a client learns something of any column that it may order by.
    pub fn order_by(mut self, column: impl AsRef<str>, order: Order) -> Self {
        self.paging.order.push((column.as_ref().to_owned(), order));
        self
    }

    /// Gives at most this many users.
    pub fn limit(mut self, limit: u64) -> Self {
        self.paging.limit = Some(limit);
        self
    }

    /// Skips this many users.
    pub fn offset(mut self, offset: u64) -> Self {
        self.paging.offset = offset;
        self
    }

    /// The users, as their `FromRow` reads them.
    ///
    /// # Errors
    ///
    /// If the user type has no table, if the answer could depend on something of a user that is not in
    /// the database, if a rule has no SQL form, or if the query fails.
    pub fn fetch_all<'c, DB, E>(
        self,
        executor: E,
    ) -> impl Future<Output = Result<Vec<M::User>, FetchError>> + Send + use<'c, M, DB, E>
    where
        M::User: for<'r> FromRow<'r, DB::Row>,
        DB: Backend,
        E: Executor<'c, Database = DB>,
    {
        let statement = self.statement::<DB>(Selection::Rows);
        async move {
            let rows = executor.fetch_all(statement?.into_query()).await?;
            Ok(rows.iter().map(M::User::from_row).collect::<Result<_, _>>()?)
        }
    }

    /// Only the users' ids, in their order. The user type need not be `FromRow`.
    ///
    /// # Errors
    ///
    /// As for [`fetch_all`](Self::fetch_all).
    pub fn keys<'c, DB, E>(
        self,
        executor: E,
    ) -> impl Future<Output = Result<Vec<IdOf<M>>, FetchError>> + Send + use<'c, M, DB, E>
    where
        (IdOf<M>,): for<'r> FromRow<'r, DB::Row>,
        DB: Backend,
        E: Executor<'c, Database = DB>,
    {
        let statement = self.statement::<DB>(Selection::Ids);
        async move { Ok(statement?.fetch_keys(executor, first_column).await?) }
    }

    /// The number of users on all pages: the limit and the offset do not count.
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
    {
        let statement = self.statement::<DB>(Selection::Count);
        async move { Ok(statement?.fetch_count(executor).await?) }
    }

    /// The statement that [`fetch_all`](Self::fetch_all) would run, to read or to `EXPLAIN`.
    ///
    /// # Errors
    ///
    /// As for [`fetch_all`](Self::fetch_all), apart from the query's own.
    pub fn to_sql<DB: Backend>(&self) -> Result<ListSql<DB>, SqlError> {
        list_sql(self.query::<DB>(Selection::Rows)?)
    }

    fn statement<DB: Backend>(&self, selection: Selection) -> Result<Prepared<DB>, SqlError> {
        Prepared::new(self.query::<DB>(selection)?)
    }

    fn query<DB: Backend>(&self, selection: Selection) -> Result<Query<'static>, SqlError> {
        let users = AllowedUsers::new::<M::User>(DB::DATABASE, self.perm.into(), &*self.key)?;
        users.list(selection, &self.paging, DB::DIALECT)
    }
}

type IdOf<M> = <<M as Permissioned>::User as PermissionUser>::Id;

impl<M: Permissioned> Clone for UsersWith<M> {
    fn clone(&self) -> Self {
        Self { perm: self.perm, key: self.key.clone(), paging: self.paging.clone() }
    }
}

impl<M: Permissioned> fmt::Debug for UsersWith<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("UsersWith").field(&self.perm).field(&self.paging).finish()
    }
}

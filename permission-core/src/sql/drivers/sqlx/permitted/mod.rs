//! A query of sqlx's checked macros, with filters in it.

mod checks;
mod redirect;
mod statement;

use std::fmt;
use std::marker::PhantomData;

use sqlx::query::{Map, Query, QueryScalar};
use sqlx::{Execute, Executor, FromRow};

pub use self::redirect::Redirection;
use self::redirect::Swap;
use self::statement::{Argument, Perms, Text};
use super::statement::Prepared;
use super::{Backend, Bindable, FetchError};
use crate::model::user::PermissionUser;

/// What the expansion of `permitted!` refers to.
pub mod private {
    pub use core::option::Option::{None, Some};

    pub use futures_core::future::BoxFuture;
    pub use futures_core::stream::BoxStream;
    pub use permission_macros::permitted as expand;
    pub use sqlx;

    pub use super::checks::*;
    pub use super::permitted;
    pub use super::redirect::{Redirection, Swap};
    pub use super::statement::Text;
    pub use crate::__permission_redirection as redirection;
    pub use crate::lint::TypeBool;
    pub use crate::model::binding::Dialect;
}

/// Puts permission checks into a `query!`, `query_as!` or `query_scalar!`, which sqlx still checks when
/// it compiles, with offline data too. It gives a [`Permitted`](crate::sqlx::Permitted).
///
/// ```text
/// let rows = permitted!(user, sqlx::query!(
///     r#"SELECT a.id, may(Article::CHANGE, a) AS "editable!: bool" FROM articles a
///        WHERE a.project_id = $1 AND may(Article::VIEW, a)"#,
///     project_id
/// )).fetch_all(&pool).await?;
/// ```
///
/// `may(PERM, name)` is the check on the row of that table or alias, where `PERM` is the path of a
/// constant. It is true or false, never NULL, and may stand wherever a condition may, any number of
/// times. It is false where an outer join has no row, for which the model needs a key. The user may be an `Option`.
///
/// Inside a string or a comment, the call is text. In a write's `WHERE` it is about the old row, and in
/// `RETURNING` about the new one. What [`PushFilter`](crate::sqlx::PushFilter) says of concurrent writes
/// holds for it too. It filters only that one use of a table: a joined table, and another branch of a `UNION`, need
/// a call of their own.
///
/// # Speed
///
/// In the `WHERE` of a page, a call either tests rows in the page's order or finds the user's rows, whichever is
/// less work for this user. A *page* is a `SELECT` with a `LIMIT`, an `ORDER BY` of plain columns, and one call. It
/// has no `WITH`, `DISTINCT`, grouping, window or lock, and no functions but common ones such as `coalesce` and
/// `lower`. On MySQL and MariaDB, its `OFFSET` is no parameter.
///
/// In the `WHERE` of another `SELECT` that looks up nothing by a value (with `=`, `IN` or `BETWEEN`), a call finds the
/// user's rows first, if every rule leads to the user. Elsewhere it tests row by row.
///
/// # What does not compile
///
/// | statement | why |
/// |---|---|
/// | has no `may` | it would check nothing |
/// | gives the name to no table, or to another than the model's | the rules would read the wrong row. The schema must be the model's too, where `public` and `main` count as none |
/// | gives the name to a subquery, a function or an entry of a `WITH` | put the call where the table itself is read |
/// | `a OR b AND may(..)` | all rows of `a` get in; write the parentheses that you mean |
/// | has the call in [another place that holds back no row](crate::sqlx::PushFilter#where-a-filter-may-stand) | in the `ON` of an outer join that keeps the table's rows, it is allowed once another call in the same query filters those. `a OR may(..)` is allowed too |
/// | is a `query_file!` or several statements; has a `FROM` that the macro cannot read, or on MySQL a `/*! .. */` comment | the macro does not guess |
/// | mixes `?`, `?1` and `$1` on SQLite | their numbers would be ambiguous |
///
/// An entry of your `WITH` that has the name of a table which the rules read is a `SqlError` when the
/// query runs. So is a wrong table or `HAVING` for a model whose names come from Diesel's `table!`.
///
/// The macro reads strings as each database does by default. It does not support MySQL's
/// `NO_BACKSLASH_ESCAPES` or `ANSI_QUOTES`, or PostgreSQL with `standard_conforming_strings` off.
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_permitted {
    ($($arguments:tt)*) => {
        $crate::__private::sqlx::expand!($crate $($arguments)*)
    };
}

/// A query that [`permitted!`](super::permitted!) made. Its rows have the types that sqlx gives them.
#[must_use = "a query does nothing until it is fetched or executed"]
pub struct Permitted<DB: Backend, Q, R> {
    /// sqlx's own, which decodes the rows. Its text is never run.
    query: Q,
    statement: Result<Prepared<DB>, FetchError>,
    redirection: PhantomData<fn() -> R>,
}

pub fn permitted<DB, Q, U, R>(
    mut query: Q,
    text: &Text,
    (user, perms): (Option<&U>, Perms<'_>),
    arguments: &[&dyn Argument<DB>],
    _: R,
) -> Permitted<DB, Q, R>
where
    DB: Backend,
    Q: Checked<DB>,
    U: PermissionUser<Id: Bindable<DB>>,
{
    let encoded = query.take_arguments().map_err(|error| sqlx::Error::Encode(error).into());
    let statement = encoded
        .and_then(|encoded| text.statement(user, perms, (encoded.unwrap_or_default(), arguments)));
    Permitted { query, statement, redirection: PhantomData }
}

impl<DB: Backend, Q: Checked<DB>, R: Redirection> Permitted<DB, Q, R> {
    /// All rows.
    ///
    /// # Errors
    ///
    /// If something that could change a `may` has no SQL form, or the query fails.
    pub fn fetch_all<'c>(
        self,
        executor: impl Executor<'c, Database = DB>,
    ) -> impl Future<Output = Result<Vec<Q::Row>, FetchError>> + Send {
        let (query, statement) = (self.query, self.statement);
        let rows = statement.map(|it| query.all(R::executor(Swap::new(executor, it))));
        async move { Ok(rows?.await?) }
    }

    /// The first row, if there is one.
    ///
    /// # Errors
    ///
    /// As for [`fetch_all`](Self::fetch_all).
    pub fn fetch_optional<'c>(
        self,
        executor: impl Executor<'c, Database = DB>,
    ) -> impl Future<Output = Result<Option<Q::Row>, FetchError>> + Send {
        let (query, statement) = (self.query, self.statement);
        let row = statement.map(|it| query.first(R::executor(Swap::new(executor, it))));
        async move { Ok(row?.await?) }
    }

    /// The first row.
    ///
    /// # Errors
    ///
    /// As for [`fetch_all`](Self::fetch_all), and with sqlx's `RowNotFound` if there is none.
    pub fn fetch_one<'c>(
        self,
        executor: impl Executor<'c, Database = DB>,
    ) -> impl Future<Output = Result<Q::Row, FetchError>> + Send {
        let row = self.fetch_optional(executor);
        async move { Ok(row.await?.ok_or(sqlx::Error::RowNotFound)?) }
    }
}

impl<DB: Backend, R> Permitted<DB, Query<'static, DB, DB::Arguments>, R> {
    /// Runs a statement that has no columns. A write that `may` has refused affects no row, and is no error.
    ///
    /// # Errors
    ///
    /// If something that could change a `may` has no SQL form, or the statement fails.
    pub fn execute<'c>(
        self,
        executor: impl Executor<'c, Database = DB>,
    ) -> impl Future<Output = Result<DB::QueryResult, FetchError>> + Send {
        let statement = self.statement;
        async move { Ok(executor.execute(statement?.into_query()).await?) }
    }
}

impl<DB: Backend, Q, R> fmt::Debug for Permitted<DB, Q, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Permitted").finish_non_exhaustive()
    }
}

/// A value of one of sqlx's checked macros.
pub trait Checked<DB: Backend>: Execute<'static, DB> {
    /// The type of its rows.
    type Row: Send;

    #[doc(hidden)]
    fn all<'c>(
        self,
        executor: impl Executor<'c, Database = DB>,
    ) -> impl Future<Output = sqlx::Result<Vec<Self::Row>>> + Send;

    #[doc(hidden)]
    fn first<'c>(
        self,
        executor: impl Executor<'c, Database = DB>,
    ) -> impl Future<Output = sqlx::Result<Option<Self::Row>>> + Send;
}

macro_rules! checked {
    ($(impl<$($parameter:ident),*> $query:ty => $row:ty where [$($bounds:tt)*];)*) => {$(
        impl<DB: Backend, $($parameter),*> Checked<DB> for $query where $($bounds)* {
            type Row = $row;

            async fn all<'c>(self, executor: impl Executor<'c, Database = DB>) -> sqlx::Result<Vec<$row>> {
                self.fetch_all(executor).await
            }

            async fn first<'c>(self, executor: impl Executor<'c, Database = DB>) -> sqlx::Result<Option<$row>> {
                self.fetch_optional(executor).await
            }
        }
    )*};
}

checked! {
    impl<> Query<'static, DB, DB::Arguments> => DB::Row where [];
    impl<F, O> Map<'static, DB, F, DB::Arguments> => O
        where [F: FnMut(DB::Row) -> sqlx::Result<O> + Send, O: Send + Unpin];
    impl<O> QueryScalar<'static, DB, O, DB::Arguments> => O
        where [O: Send + Unpin, (O,): for<'r> FromRow<'r, DB::Row>];
}

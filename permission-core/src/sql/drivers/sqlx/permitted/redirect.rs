//! Running our statement in the place of the one that sqlx has checked.
//!
//! sqlx keeps a query's decoder to itself. So the query runs on an executor that ignores its text.

use std::fmt;

use sqlx::Executor;
use sqlx::query::Query;

use super::super::Backend;
use super::super::statement::Prepared;

/// An executor, and the statement that it is to run whatever it is asked.
pub struct Swap<E, DB: Backend> {
    pub executor: E,
    pub query: Query<'static, DB, DB::Arguments>,
}

impl<E, DB: Backend> Swap<E, DB> {
    pub(super) fn new(executor: E, statement: Prepared<DB>) -> Self {
        Self { executor, query: statement.into_query() }
    }
}

impl<E, DB: Backend> fmt::Debug for Swap<E, DB> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Swap").finish_non_exhaustive()
    }
}

/// Lets a query of sqlx run the statement that `permitted!` has written. Only that macro implements it.
pub trait Redirection {
    #[doc(hidden)]
    fn executor<'c, DB: Backend>(
        swap: Swap<impl Executor<'c, Database = DB>, DB>,
    ) -> impl Executor<'c, Database = DB>;
}

/// A value of a [`Redirection`].
///
/// `Executor` has one more method where sqlx's feature `macros` is on. This crate cannot tell whether
/// it is, and to turn it on would break programs that have executors of their own. Around a `query!`
/// it is on, so the executor is declared there.
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_redirection {
    () => {{
        use $crate::__private::sqlx::sqlx::{Database, Describe, Either, Execute, Executor, Result, SqlStr};
        use $crate::__private::sqlx::{BoxFuture, BoxStream, Redirection, Swap};
        use $crate::sqlx::Backend;

        #[derive(Debug)]
        struct Redirected<S>(S);

        impl Redirection for Redirected<()> {
            fn executor<'c, DB: Backend>(
                swap: Swap<impl Executor<'c, Database = DB>, DB>,
            ) -> impl Executor<'c, Database = DB> {
                Redirected(swap)
            }
        }

        impl<'c, DB: Backend, X: Executor<'c, Database = DB>> Executor<'c> for Redirected<Swap<X, DB>> {
            type Database = DB;

            fn fetch_many<'e, 'q: 'e, E: 'q + Execute<'q, DB>>(
                self,
                _: E,
            ) -> BoxStream<'e, Result<Either<DB::QueryResult, DB::Row>>>
            where
                'c: 'e,
            {
                self.0.executor.fetch_many(self.0.query)
            }

            fn fetch_optional<'e, 'q: 'e, E: 'q + Execute<'q, DB>>(
                self,
                _: E,
            ) -> BoxFuture<'e, Result<::core::option::Option<DB::Row>>>
            where
                'c: 'e,
            {
                self.0.executor.fetch_optional(self.0.query)
            }

            fn prepare_with<'e>(
                self,
                sql: SqlStr,
                parameters: &'e [<DB as Database>::TypeInfo],
            ) -> BoxFuture<'e, Result<DB::Statement>>
            where
                'c: 'e,
            {
                self.0.executor.prepare_with(sql, parameters)
            }

            fn describe<'e>(self, sql: SqlStr) -> BoxFuture<'e, Result<Describe<DB>>>
            where
                'c: 'e,
            {
                self.0.executor.describe(sql)
            }
        }

        Redirected(())
    }};
}

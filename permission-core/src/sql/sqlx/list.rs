//! Listing the rows on which a user has a permission.

use std::fmt;

use sea_query::{Condition, IntoCondition, Order};
use sqlx::{Executor, FromRow};

use super::asking::Questions;
use super::pages::Page;
use super::request::{Allowed, Request, Wanted};
use super::statement::translator;
use super::{Backend, Bindable, FetchError, Fetched};
use crate::model::any_model::erase;
use crate::sql::SqlError;
use crate::sql::formula::ROOT;
use crate::sql::translate::Subject;
use crate::{Perm, PermissionUser, Permissioned};

/// A query for the rows on which a user has a permission. [`list`](super::Fetch::list) begins one.
///
/// The rows are ordered by their key last, so pages are stable.
#[must_use = "a list runs no query until it is fetched or counted"]
pub struct List<'u, M: Permissioned> {
    user: Option<&'u M::User>,
    perm: Perm<M>,
    filter: Condition,
    page: Page,
}

impl<'u, M: Permissioned> List<'u, M> {
    pub(super) fn new(user: Option<&'u M::User>, perm: Perm<M>) -> Self {
        Self { user, perm, filter: Condition::all(), page: Page::default() }
    }

    /// Keeps only the rows that also pass a condition on the model's table.
    pub fn filter(self, condition: impl IntoCondition) -> Self {
        Self { filter: self.filter.add(condition.into_condition()), ..self }
    }

    /// Orders by a column, after those that were named before. The name is quoted, so it may come
    /// from a request; but a client learns something of any column that it may order by.
    pub fn order_by(mut self, column: impl AsRef<str>, order: Order) -> Self {
        self.page.order.push((column.as_ref().to_owned(), order));
        self
    }

    /// Gives at most this many rows.
    pub fn limit(mut self, limit: u64) -> Self {
        self.page.limit = Some(limit);
        self
    }

    /// Skips this many rows.
    pub fn offset(mut self, offset: u64) -> Self {
        self.page.offset = offset;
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
        let table = M::__TABLE;
        let statement = self.allowed::<DB>().and_then(|allowed| {
            let questions =
                Questions::new::<DB, _>(self.user, erase::<M>(), Subject::Row(ROOT, table))?;
            let wanted = Wanted::Page(allowed, &self.page);
            let query = Request { table, wanted, questions: &questions.columns }.query::<DB>()?;
            Ok((query, questions.into_reader()))
        });
        async move {
            let (mut query, reader) = statement?;
            let rows = executor.fetch_all(query.build()).await?;
            Ok(rows.iter().map(|row| reader.read::<DB, M>(row)).collect::<Result<_, _>>()?)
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
        let limit = self.page.limit.map_or(1, |limit| limit.min(1));
        let rows = self.limit(limit).fetch_all(executor);
        async move { Ok(rows.await?.pop()) }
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
        let statement = self.allowed::<DB>().and_then(|allowed| {
            Request { table: M::__TABLE, wanted: Wanted::Count(allowed), questions: &[] }
                .query::<DB>()
        });
        async move {
            let row = executor.fetch_one(statement?.build()).await?;
            Ok(DB::integer(&row, 1)?.unsigned_abs())
        }
    }

    fn allowed<DB>(&self) -> Result<Allowed, SqlError>
    where
        DB: Backend,
        <M::User as PermissionUser>::Id: Bindable<DB>,
    {
        let perm = self.perm.into();
        Ok(Allowed {
            perm,
            decision: translator::<DB, _>(self.user, perm)?.decide_root(perm),
            filter: (!self.filter.is_empty()).then(|| self.filter.clone().into()),
        })
    }
}

impl<M: Permissioned> Clone for List<'_, M> {
    fn clone(&self) -> Self {
        Self { filter: self.filter.clone(), page: self.page.clone(), ..*self }
    }
}

impl<M: Permissioned> fmt::Debug for List<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("List").field(&self.perm).field(&self.filter).field(&self.page).finish()
    }
}

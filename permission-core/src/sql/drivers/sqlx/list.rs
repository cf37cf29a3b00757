//! Listing the rows on which a user has a permission.

use std::fmt;

use sea_query::{Condition, IntoCondition, Order};
use sqlx::{Executor, FromRow};

use super::statement::{Prepared, decode, translator};
use super::{Backend, Bindable, FetchError};
use crate::model::any_model::erase;
use crate::model::binding::Bound;
use crate::model::table::HasKey;
use crate::sql::SqlError;
use crate::sql::fetched::{Fetched, Reader};
use crate::sql::parameters::{Foreign, Parameters, Slot};
use crate::sql::request::{Direction, Page, Target, Wanted};
use crate::sql::translate::Subject;
use crate::sql::translate::answers::Known;
use crate::{Perm, PermissionUser, Permissioned};

/// A query for the rows on which a user has a permission. [`list`](super::Fetch::list) begins one.
///
/// The rows are ordered by their key last, so pages are stable.
#[must_use = "a list runs no query until it is fetched or counted"]
pub struct List<'u, M: Permissioned> {
    user: Option<&'u M::User>,
    perm: Perm<M>,
    filter: Condition,
    order: Vec<(String, Order)>,
    limit: Option<u64>,
    offset: u64,
}

impl<'u, M: Permissioned> List<'u, M> {
    pub(super) fn new(user: Option<&'u M::User>, perm: Perm<M>) -> Self {
        Self { user, perm, filter: Condition::all(), order: Vec::new(), limit: None, offset: 0 }
    }

    /// Keeps only the rows that also pass a condition on the model's table.
    pub fn filter(self, condition: impl IntoCondition) -> Self {
        Self { filter: self.filter.add(condition.into_condition()), ..self }
    }

    /// Orders by a column, after those that were named before. The name is quoted, so it may come
    /// from a request; but a client learns something of any column that it may order by.
    pub fn order_by(mut self, column: impl AsRef<str>, order: Order) -> Self {
        self.order.push((column.as_ref().to_owned(), order));
        self
    }

    /// Gives at most this many rows.
    pub fn limit(mut self, limit: u64) -> Self {
        self.limit = Some(limit);
        self
    }

    /// Skips this many rows.
    pub fn offset(mut self, offset: u64) -> Self {
        self.offset = offset;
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
        let statement = self.page_statement::<DB>();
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
        let limit = self.limit.map_or(1, |limit| limit.min(1));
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
        M: HasKey<K>,
        (K,): for<'r> FromRow<'r, DB::Row>,
        DB: Backend,
        E: Executor<'c, Database = DB>,
        <M::User as PermissionUser>::Id: Bindable<DB>,
    {
        let statement = self.statement::<DB>(|parameters| {
            Ok(Wanted::Page(self.page(parameters), Some(vec![M::__TABLE.key_column()?])))
        });
        async move {
            let rows = executor.fetch_all(statement?.into_query()).await?;
            rows.iter().map(|row| Ok(<(K,)>::from_row(row)?.0)).collect()
        }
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
        let statement = self.statement::<DB>(|it| Ok(Wanted::Count(self.bind_filter(it))));
        async move {
            let row = executor.fetch_one(statement?.into_query()).await?;
            Ok(DB::integer(&row, 1)?.unsigned_abs())
        }
    }

    fn page_statement<DB>(&self) -> Result<(Prepared<DB>, Reader), SqlError>
    where
        DB: Backend,
        <M::User as PermissionUser>::Id: Bindable<DB>,
    {
        let (perm, table) = (self.perm.into(), M::__TABLE);
        let translator = translator::<DB, _>(self.user, perm)?;
        let decision = translator.decision(perm)?;
        let listed = Some((perm, &decision));
        let (answers, reader) = translator.answers(
            self.user,
            erase::<M>(),
            Subject::own_row(table),
            listed,
            &mut Known::default(),
        )?;
        let wanted = Wanted::Page(
            self.page(&mut translator.parameters.borrow_mut()),
            table.selected_columns(),
        );
        let request = translator.into_request(Target::new(table, None), decision, answers, wanted);
        Ok((Prepared::new(request)?, reader))
    }

    /// One that has no answers.
    fn statement<DB>(
        &self,
        wanted: impl FnOnce(&mut Parameters<'_>) -> Result<Wanted, SqlError>,
    ) -> Result<Prepared<DB>, SqlError>
    where
        DB: Backend,
        <M::User as PermissionUser>::Id: Bindable<DB>,
    {
        let translator = translator::<DB, _>(self.user, self.perm.into())?;
        let decision = translator.decision(self.perm.into())?;
        let wanted = wanted(&mut translator.parameters.borrow_mut())?;
        Prepared::new(translator.into_request(
            Target::new(M::__TABLE, None),
            decision,
            Vec::new(),
            wanted,
        ))
    }

    fn bind_filter(&self, parameters: &mut Parameters<'_>) -> Option<Slot> {
        (!self.filter.is_empty())
            .then(|| parameters.add_condition(Foreign::Filter(self.filter.clone())))
    }

    fn page(&self, parameters: &mut Parameters<'_>) -> Page {
        let order = self.order.iter().map(|(column, order)| {
            let direction = match order {
                Order::Desc => Direction::Descending,
                Order::Field(values) => Direction::Listed(
                    values
                        .0
                        .iter()
                        .map(|it| parameters.add_value(Bound::Plain(it.clone())))
                        .collect(),
                ),
                _ => Direction::Ascending,
            };
            (column.clone().into(), direction)
        });
        let order = order.collect();
        Page { filter: self.bind_filter(parameters), order, limit: self.limit, offset: self.offset }
    }
}

impl<M: Permissioned> Clone for List<'_, M> {
    fn clone(&self) -> Self {
        Self { filter: self.filter.clone(), order: self.order.clone(), ..*self }
    }
}

impl<M: Permissioned> fmt::Debug for List<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { perm, filter, order, limit, offset, .. } = self;
        f.debug_tuple("List")
            .field(perm)
            .field(filter)
            .field(order)
            .field(limit)
            .field(offset)
            .finish()
    }
}

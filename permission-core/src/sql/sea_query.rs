//! The rules as SQL: list the rows that a user may see, and check rows that are not loaded.
//!
//! ```
//! use permission_core::prelude::*;
//! use sea_query::{Asterisk, Query};
//! # #[derive(PermissionUser)] struct User { id: i64 }
//!
//! #[derive(Permissioned)]
//! #[permission(table = "articles", author)]
//! struct Article { id: i64, author_id: i64 }
//!
//! let filter = User { id: 7 }.sql_filter(Article::CHANGE)?;
//! let query = Query::select().column(Asterisk).from("articles").cond_where(filter).take();
//! # Ok::<(), permission_core::sea_query::SqlError>(())
//! ```

use sea_query::{Condition, DynIden, Expr, ExprTrait, IntoIden, Query, SelectStatement, Value};

pub use super::error::SqlError;
pub use super::keys::Keys;
use super::question::Filter;
use crate::{HasPerm, PermFor, PermissionUser};

/// The checks as SQL, on a user and on an `Option` of one.
///
/// The user's id must convert into a [`Value`].
pub trait SqlFilter<U: PermissionUser<Id: Clone + Into<Value>>>: HasPerm<U> {
    /// The condition that holds on exactly the rows whose objects pass
    /// [`has_perm_on`](HasPerm::has_perm_on). Its columns are qualified by the
    /// model's `table`.
    ///
    /// # Errors
    ///
    /// If something that could change the answer has no SQL form. The list is
    /// never made shorter or longer instead.
    fn sql_filter(&self, perm: impl PermFor<U>) -> Result<Condition, SqlError> {
        filter(self.as_user(), &perm, None)?.whole.into_condition()
    }

    /// [`sql_filter`](Self::sql_filter) for a query in which the model's table has an alias.
    ///
    /// # Errors
    ///
    /// As for `sql_filter`.
    fn sql_filter_as(
        &self,
        perm: impl PermFor<U>,
        alias: impl IntoIden,
    ) -> Result<Condition, SqlError> {
        filter(self.as_user(), &perm, Some(alias.into_iden()))?.whole.into_condition()
    }

    /// The rows of [`sql_filter`](Self::sql_filter), for a page in the order of
    /// their keys or for a count. For a user with many rows these are far faster.
    ///
    /// # Errors
    ///
    /// As for `sql_filter`, and if the model has no key.
    fn sql_keys(&self, perm: impl PermFor<U>) -> Result<Keys, SqlError> {
        let Filter { table, key, decision, .. } = filter(self.as_user(), &perm, None)?;
        let alternatives = decision.alternatives()?;
        Ok(Keys { table, key: key?, alternatives })
    }

    /// A query whose one value is a bool: may the user do this to the row with
    /// this key? It is false if there is no such row.
    ///
    /// # Errors
    ///
    /// As for [`sql_filter`](Self::sql_filter), and if the model has no key.
    fn sql_check(
        &self,
        perm: impl PermFor<U>,
        key: impl Into<Value>,
    ) -> Result<SelectStatement, SqlError> {
        let Filter { table, key: column, whole, .. } = filter(self.as_user(), &perm, None)?;
        let condition = whole.into_condition()?;
        let mut row = Query::select();
        row.expr(Expr::Constant(1.into())).from(table);
        row.cond_where(Expr::col(column?).eq(key.into())).cond_where(condition);
        Ok(Query::select().expr_as(Expr::exists(row), "allowed").take())
    }
}

impl<U: PermissionUser<Id: Clone + Into<Value>>, T: HasPerm<U> + ?Sized> SqlFilter<U> for T {}

fn filter<U: PermissionUser<Id: Clone + Into<Value>>>(
    user: Option<&U>,
    perm: &impl PermFor<U>,
    alias: Option<DynIden>,
) -> Result<Filter, SqlError> {
    let permission =
        perm.resolve().ok_or_else(|| SqlError::permission(perm.text(), perm.why_not(None)))?;
    let user_id = user.filter(|user| user.is_active()).map(|user| user.user_id().clone().into());
    Filter::new(user.map(|user| user as _), user_id, permission, alias)
}

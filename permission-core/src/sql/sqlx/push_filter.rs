//! The filter in a statement of the caller's.

use sqlx::QueryBuilder;

use super::escapes::escape_in;
use super::statement::{push, translator, writer};
use super::{Backend, Bindable};
use crate::sql::{SqlError, render};
use crate::{HasPerm, PermFor, PermissionUser};

/// Puts the check into an `UPDATE`, a `DELETE` or any other statement of your own.
pub trait PushFilter<DB: Backend> {
    /// Appends a condition in parentheses that holds on exactly the rows on which the user has the
    /// permission. Its columns are qualified by the model's `table`.
    ///
    /// It tests row by row, which suits a statement about few rows. Join it to your own conditions
    /// with `AND`, put no `OR` after it, and do not negate it: it may be NULL on a row that it refuses.
    ///
    /// # Errors
    ///
    /// If something that could change the answer has no SQL form, or the statement so far would let
    /// rows past the filter, as `a OR b AND` does. Nothing is appended then.
    fn push_filter<U: PermissionUser<Id: Bindable<DB>>>(
        &mut self,
        user: &(impl HasPerm<U> + ?Sized),
        perm: impl PermFor<U>,
    ) -> Result<&mut Self, SqlError>;
}

impl<DB: Backend> PushFilter<DB> for QueryBuilder<DB> {
    fn push_filter<U: PermissionUser<Id: Bindable<DB>>>(
        &mut self,
        user: &(impl HasPerm<U> + ?Sized),
        perm: impl PermFor<U>,
    ) -> Result<&mut Self, SqlError> {
        if let Some(escape) = escape_in(self.sql().as_str(), DB::DIALECT) {
            return Err(SqlError::unsupported("the statement", escape));
        }
        let perm =
            perm.resolve().ok_or_else(|| SqlError::permission(perm.text(), perm.why_not(None)))?;
        let (translator, table) =
            (translator::<DB, U>(user.as_user(), perm)?, perm.model().table());
        table.source()?;
        let mut writer = writer::<DB>(table);
        let filter = writer.filter_for_few(&translator.decide_root(perm), table)?;
        push(self, render::expression(&filter, &writer.parameters, &DB::Syntax::default())?)?;
        Ok(self)
    }
}

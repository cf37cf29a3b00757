//! The filter in a statement of the caller's.

use sqlx::QueryBuilder;

use super::statement::{push, translator};
use super::{Backend, Bindable};
use crate::sql::request::{Target, Wanted};
use crate::sql::{SqlError, compile, surroundings};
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
    /// rows past the filter, as `a OR b AND` and `ON CONFLICT (id) WHERE` do. Nothing is appended then.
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
        let perm =
            perm.resolve().ok_or_else(|| SqlError::permission(perm.text(), perm.why_not(None)))?;
        let translator = translator::<DB, U>(user.as_user(), perm)?;
        let target = Target::new(perm.model().table(), None);
        let filter = {
            // The builder shares its text with this until it is dropped.
            let sql = self.sql();
            let position = surroundings::at_end_of(sql.as_str(), DB::DIALECT, &target)?;
            let decision = translator.decision(perm)?;
            let formulas = translator.formulas.borrow();
            let write = surroundings::visible_write(
                &position,
                DB::DIALECT,
                &target,
                (&formulas, decision.is_allowed),
            )?;
            drop(formulas);
            let (request, parameters) =
                translator.into_request(target, decision, Vec::new(), Wanted::RowFilter(write));
            let template = compile::template::<DB::Syntax>(request)?;
            surroundings::check_comments(sql.as_str(), DB::DIALECT, || template.has_with())?;
            template.fill::<DB::Syntax>(&parameters)?
        };
        push(self, filter)?;
        Ok(self)
    }
}

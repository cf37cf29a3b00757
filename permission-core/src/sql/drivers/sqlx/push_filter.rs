//! The filter in a statement of the caller's.

use sqlx::QueryBuilder;

use super::statement::{push, translator};
use super::{Backend, Bindable};
use crate::has_perm::HasPerm;
use crate::model::user::PermissionUser;
use crate::perm::argument::PermFor;
use crate::sql::formula::Name;
use crate::sql::parameters::Parameters;
use crate::sql::request::{Request, Target, Wanted};
use crate::sql::write::template::Statement;
use crate::sql::{SqlError, compile, surroundings};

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

    /// [`push_filter`](Self::push_filter) for a statement in which the model's table has an alias.
    /// The alias is quoted, so on PostgreSQL give it in lower case unless you quoted it too.
    ///
    /// # Errors
    ///
    /// As for `push_filter`.
    fn push_filter_as<U: PermissionUser<Id: Bindable<DB>>>(
        &mut self,
        user: &(impl HasPerm<U> + ?Sized),
        perm: impl PermFor<U>,
        alias: &str,
    ) -> Result<&mut Self, SqlError> {
        // A builder of another crate may have implemented this trait without it.
        let _ = (user, perm, alias);
        Err(SqlError::unsupported("push_filter_as", "is not implemented for this builder"))
    }
}

impl<DB: Backend> PushFilter<DB> for QueryBuilder<DB> {
    fn push_filter<U: PermissionUser<Id: Bindable<DB>>>(
        &mut self,
        user: &(impl HasPerm<U> + ?Sized),
        perm: impl PermFor<U>,
    ) -> Result<&mut Self, SqlError> {
        push_at_end(self, user.as_user(), &perm, None).map(|()| self)
    }

    fn push_filter_as<U: PermissionUser<Id: Bindable<DB>>>(
        &mut self,
        user: &(impl HasPerm<U> + ?Sized),
        perm: impl PermFor<U>,
        alias: &str,
    ) -> Result<&mut Self, SqlError> {
        push_at_end(self, user.as_user(), &perm, Some(alias.to_owned().into())).map(|()| self)
    }
}

fn push_at_end<DB: Backend, U: PermissionUser<Id: Bindable<DB>>>(
    builder: &mut QueryBuilder<DB>,
    user: Option<&U>,
    perm: &impl PermFor<U>,
    alias: Option<Name>,
) -> Result<(), SqlError> {
    let perm =
        perm.resolve().ok_or_else(|| SqlError::permission(perm.text(), perm.why_not(None)))?;
    let translator = translator::<DB, U>(user, perm)?;
    let target = Target::new(perm.model().table(), alias);
    let filter = {
        // The builder shares its text with this until it is dropped.
        let sql = builder.sql();
        let position = surroundings::at_end_of(sql.as_str(), DB::DIALECT, &target)?;
        let decision = translator.decision(perm)?;
        let formulas = translator.formulas.borrow();
        let filter = (&*formulas, decision.is_allowed);
        if position.has_with() {
            surroundings::check_entries(filter, |name| position.has_entry(name))?;
        }
        let write = surroundings::visible_write(&position, DB::DIALECT, &target, filter)?;
        drop(formulas);
        let request =
            translator.into_request(target, decision, Vec::new(), Wanted::RowFilter(write));
        written::<DB>(request, sql.as_str())?
    };
    push(builder, filter)
}

/// The filter for the statement `sql`.
pub(super) fn written<DB: Backend>(
    (request, parameters): (Request, Parameters<'_>),
    sql: &str,
) -> Result<Statement, SqlError> {
    let template = compile::template::<DB::Syntax>(request)?;
    surroundings::check_comments(sql, DB::DIALECT, || template.has_with())?;
    template.fill::<DB::Syntax>(&parameters)
}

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
///
/// # Where a filter may stand
///
/// `push_filter` reads the statement so far, and refuses these places. It cannot see what you push afterwards.
///
/// | before the filter | why it would not count |
/// |---|---|
/// | `a OR b AND` | all rows of `a` get in |
/// | `ON CONFLICT (id) WHERE` | that only chooses an index |
/// | `SET a = 1 AND`, `ORDER BY a AND`, `BETWEEN 1 AND` | it becomes part of a value |
/// | the `ON` of an outer join that keeps the model's rows | they are kept all the same |
/// | an open comment or quote | it is no code |
/// | an entry of a `WITH` with the name of a table that the rules read | the rules would read the entry |
/// | on MySQL, a `/*! .. */` comment, if the filter has a `WITH` | MySQL 8.4 then binds the wrong values |
/// | on MySQL and MariaDB, an assignment to a column that the rules read, with the filter in the same `SET` | the filter would read the new value |
///
/// # Concurrent writes
///
/// On PostgreSQL, a statement that has waited for a row's lock tests that row's own columns again, but
/// not the related rows. A row whose foreign key changed meanwhile may be refused even where its new parent
/// would allow it. Under Diesel's filter, so may one whose owner has changed, or on which a test of its
/// own columns now has another result.
///
/// MySQL and MariaDB, at their default isolation, lock every row that a write's filter reads. If the rules
/// read the written table, two writers can each hold a row that the other needs. One then gets error 1213,
/// and nothing of its transaction is written. MySQL may also refuse a write whose rules read its table
/// through a view or a custom logic.
///
/// | a write whose rules read its own table | locks | deadlocks |
/// |---|---|---|
/// | `WHERE id = ? AND`, and then `push_filter` | the row's ancestors: 24 levels of one foreign key, and up to 4 of other recursions | only with writers that hold an ancestor and want this row |
/// | the same, where those levels do not decide it, or a recursion inside another does | all rows that the user may write, and without indexes the table | often, under load |
/// | any other, and each by `sql_filter` or `diesel_filter` | the same | often, under load |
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

//! The filter in a statement of the caller's.

use sqlx::{Arguments, Execute, QueryBuilder};

use super::statement::{caller, push};
use super::{Backend, Bindable};
use crate::has_perm::HasPerm;
use crate::model::user::PermissionUser;
use crate::perm::argument::PermFor;
use crate::sql::SqlError;
use crate::sql::calls::caller::permission;
use crate::sql::calls::surroundings::{after, check_value_count, refuse};

/// Puts the check into an `UPDATE`, a `DELETE` or any other statement of your own.
///
/// # Where a filter may stand
///
/// `push_filter` reads the statement so far, and refuses these places, also where the filter is inside
/// a bracket or a subquery that stands there.
///
/// | before the filter | why it would not count |
/// |---|---|
/// | `a OR`, `a OR b AND` | all rows of `a` get in. On MySQL and MariaDB, `XOR` and `\|\|` count as `OR` |
/// | `ON CONFLICT (id) WHERE` | that only chooses an index |
/// | `SET a = 1 AND`, `ORDER BY a AND`, `BETWEEN 1 AND` | it becomes part of a value |
/// | the `ON` of an outer join that keeps the model's rows | they are kept all the same |
/// | `HAVING`, unless the query groups by the model's key or the filter is inside an aggregate | it tests one row of each group |
/// | a `FROM` that gives the filter's name to another table, or to a subquery that does more than pass on the columns of the model's | the rules would read the wrong row |
/// | an open comment or quote, or a `FROM` that we cannot read | we do not guess |
/// | an entry of a `WITH` with the name of a table that the rules read | the rules would read the entry |
/// | on SQLite, MySQL and MariaDB, a `?` with no bound value, a value that is bound inside quotes, or a `?1` | the filter would get your values in the place of the user's |
/// | on MySQL, a `/*! .. */` comment, if the filter has a `WITH` | MySQL 8.4 then binds the wrong values |
/// | on MySQL and MariaDB, an assignment to a column that the rules read, with the filter in the same `SET` | the filter would read the new value |
///
/// A filter holds back only the rows of its own query: not those of another branch of a `UNION`, nor those
/// of the query around it in `a OR id IN (SELECT ..)`. Under `NOT`, `CASE` or a function it is a plain value.
///
/// It cannot see what you push afterwards. So put no `OR` there, and on SQLite no `?1` or `$1`, which may name one
/// of the filter's values. `REPLACE` and `OR REPLACE` delete the other row with no test, so write an upsert.
///
/// If only one of the statement and the model names the table's schema, and the rules read other rows,
/// the filter asks the database whether both mean the same table. If not, the statement fails; on MySQL and
/// MariaDB the filter is false.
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
/// through a view or a custom logic, and MariaDB may let such a write see its own changes. So select the keys first,
/// and write by key.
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
    /// with `AND`, and put no `OR` after it. After a `NOT`, or as a column, it is never NULL.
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
        push_at_end(self, user.as_user(), &perm, Some(alias)).map(|()| self)
    }
}

fn push_at_end<DB: Backend, U: PermissionUser<Id: Bindable<DB>>>(
    builder: &mut QueryBuilder<DB>,
    user: Option<&U>,
    perm: &impl PermFor<U>,
    alias: Option<&str>,
) -> Result<(), SqlError> {
    let perm = permission(perm)?;
    let sql = builder.sql().as_str().to_owned();
    let value_count = count_values(builder, &sql)?;
    let alias = alias.map(|alias| alias.to_owned().into());
    let filter = after(&caller::<DB, U>(user), perm, alias, (&sql, value_count), DB::DIALECT)?;
    check_value_count(value_count + filter.values.len(), DB::DIALECT)?;
    push(builder, filter)
}

/// How many values the builder has bound. It gives them up only to a query, so it is made anew, with
/// the same text `sql` and the same beginning to `reset` to.
fn count_values<DB: Backend>(builder: &mut QueryBuilder<DB>, sql: &str) -> Result<usize, SqlError> {
    let values = builder.build().take_arguments();
    let values =
        values.map_err(|error| refuse(format!("has a value that cannot be bound: {error}")))?;
    let values = values.unwrap_or_default();
    let count = values.len();
    let (beginning, rest) = sql.split_at(builder.reset().sql().as_str().len());
    *builder = QueryBuilder::with_arguments(beginning, values);
    builder.push(rest);
    Ok(count)
}

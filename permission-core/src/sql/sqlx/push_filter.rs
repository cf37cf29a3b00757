//! The filter in a statement of the caller's.

use sea_query::Expr;
use sqlx::QueryBuilder;

use super::position::Position;
use super::statement::{push, translator, writer};
use super::{Backend, Bindable};
use crate::model::binding::Dialect;
use crate::model::table::Table;
use crate::sql::storage::Source;
use crate::sql::translate::Decision;
use crate::sql::write::Writer;
use crate::sql::{SqlError, render};
use crate::{HasPerm, PermFor, PermissionUser};

const VERSION_COMMENT: &str = "has a `/*! .. */` comment, after which MySQL 8.4 binds the wrong values \
    in the filter's `WITH`; write its content without the comment";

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
        let (translator, table) =
            (translator::<DB, U>(user.as_user(), perm)?, perm.model().table());
        let mut writer = writer::<DB>(table);
        let filter = {
            // The builder shares its text with this until it is dropped.
            let sql = self.sql();
            let position = Position::at_end_of(sql.as_str(), DB::DIALECT, table.source()?.name)
                .map_err(|fault| SqlError::unsupported("the statement", fault))?;
            let decision = translator.decide_root(perm);
            match DB::DIALECT {
                Dialect::MySql => {
                    let filter = mysql_filter(&mut writer, &decision, table, &position)?;
                    if sql.as_str().contains("/*!") && writer.has_named_sets() {
                        return Err(SqlError::unsupported("the statement", VERSION_COMMENT));
                    }
                    filter
                }
                _ => writer.filter_for_few(&decision, table)?,
            }
        };
        push(self, render::expression(&filter, &writer.parameters, &DB::Syntax::default())?)?;
        Ok(self)
    }
}

/// In MySQL and MariaDB, a write can see its own changes.
fn mysql_filter(
    writer: &mut Writer,
    decision: &Decision,
    table: &Table,
    position: &Position<'_>,
) -> Result<Expr, SqlError> {
    let (whole, name) = (decision.whole(), table.source()?.name);
    if let Some(column) = whole.root_columns().iter().find(|it| position.follows_assignment_to(it))
    {
        let why = format!(
            "assigns `{column}` before the filter, which would read the new value; \
             put the filter in the `WHERE` of an `UPDATE`"
        );
        return Err(SqlError::unsupported("the statement", why));
    }
    let is_written = |source: Source| position.may_write(source.name);
    // An `INSERT` reads all that it selects before it writes. In an upsert, MySQL takes no snapshot.
    if position.is_insert() {
        if position.upserts_many_rows() && whole.reads_table(&is_written) {
            let why = "upserts several rows, and the rules of a later one would read the earlier ones \
                as changed; put the filter in the `WHERE` of an `UPDATE`";
            return Err(SqlError::unsupported("the statement", why));
        }
        return writer.filter_for_few(decision, table);
    }
    let is_one_row = table.key_column().is_ok_and(|key| position.writes_one_row(name, key));
    match writer.filter_by_snapshot(decision, table, &is_written)? {
        Some(filter) if is_one_row => writer.filter_for_one_write(&whole, filter),
        Some(filter) => Ok(filter),
        None => writer.filter_for_few(decision, table),
    }
}

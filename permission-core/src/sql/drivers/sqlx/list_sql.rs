//! A list's statement, for a person to read or to `EXPLAIN`.

use std::fmt;

use super::backend::Backend;
use super::statement::{Prepared, argument};
use crate::model::binding::{Bound, Dialect};
use crate::sql::SqlError;
use crate::sql::calls::compile::Query;

/// The statement that `fetch_all` runs. [`List::to_sql`](super::List::to_sql) and
/// [`UsersWith::to_sql`](super::UsersWith::to_sql) give it.
///
/// `Display` gives the text, and under it a comment for each value. The text differs between users, and may change
/// in any release.
///
/// ```no_run
/// # #[cfg(feature = "sqlx-postgres")] mod example {
/// # use permission_core::{prelude::*, sqlx::{Fetch, FetchError}};
/// # #[derive(PermissionUser)] struct User { id: i64 }
/// # #[derive(Permissioned)] #[permission(table = "tasks", author(view))] struct Task { id: i64, author_id: i64 }
/// async fn plan(user: &User, db: &sqlx::PgPool) -> Result<Vec<String>, FetchError> {
///     let sql = user.list(Task::VIEW).limit(50).to_sql::<sqlx::Postgres>()?;
///     println!("{sql}");
///     let rows = sql.into_query("EXPLAIN ANALYZE").fetch_all(db).await?;
///     Ok(rows.iter().map(|row| sqlx::Row::get(row, 0)).collect())
/// }
/// # }
/// ```
pub struct ListSql<DB: Backend> {
    /// The text, with a placeholder for each value.
    pub text: String,
    /// The values in their order, for people to read. One of a type that only sqlx knows is shown as sqlx encodes it.
    pub values: Vec<String>,
    prepared: Prepared<DB>,
}

impl<DB: Backend> ListSql<DB> {
    /// A query of `prefix`, such as `"EXPLAIN"`, and then the text. The values are bound.
    pub fn into_query(
        self,
        prefix: &'static str,
    ) -> sqlx::query::Query<'static, DB, DB::Arguments> {
        let mut prepared = self.prepared;
        prepared.sql = format!("{prefix} {}", prepared.sql);
        prepared.into_query()
    }
}

pub(super) fn list_sql<DB: Backend>(query: Query<'_>) -> Result<ListSql<DB>, SqlError> {
    let statement = query.statement(DB::DIALECT)?;
    let values = statement.values.iter().map(|(_, value)| match value {
        Bound::Plain(value) => Ok(value.to_string()),
        Bound::Encoded(..) => Ok(argument::<DB>(value.clone())?.describe()),
    });
    let values = values.collect::<Result<_, SqlError>>()?;
    let prepared = Prepared::<DB>::of(statement, false)?;
    Ok(ListSql { text: prepared.sql.clone(), values, prepared })
}

impl<DB: Backend> fmt::Display for ListSql<DB> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if DB::DIALECT == Dialect::Postgres { '$' } else { '?' };
        f.write_str(&self.text)?;
        (1..)
            .zip(&self.values)
            .try_for_each(|(number, value)| write!(f, "\n-- {sign}{number} = {value}"))
    }
}

impl<DB: Backend> fmt::Debug for ListSql<DB> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ListSql")
            .field("text", &self.text)
            .field("values", &self.values)
            .finish_non_exhaustive()
    }
}

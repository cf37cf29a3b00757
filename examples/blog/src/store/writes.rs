//! Writes that carry their permission filter.
//!
//! A guard judges the row as it was loaded, and a request's body can arrive long
//! after that. So each handler writes through a method that ends in `_if`, which
//! takes the filter and says whether it wrote. The public methods without that
//! ending ask nobody's permission, and are for scripts and tests.

use sea_query::{Condition, Expr, ExprTrait, Query, SqliteQueryBuilder};
use sea_query_sqlx::SqlxBinder;
use sqlx::{AssertSqlSafe, Sqlite, SqliteExecutor, SqliteTransaction};

/// The row with this id, if it passes the filter.
pub fn row(table: &'static str, id: i64, filter: Condition) -> Condition {
    Condition::all().add(Expr::col((table, "id")).eq(id)).add(filter)
}

/// Runs the statement, and says whether it changed a row.
pub async fn write(db: impl SqliteExecutor<'_>, statement: &impl SqlxBinder) -> sqlx::Result<bool> {
    let (sql, values) = statement.build_sqlx(SqliteQueryBuilder);
    let done = sqlx::query_with::<Sqlite, _>(AssertSqlSafe(sql), values).execute(db).await?;
    Ok(done.rows_affected() > 0)
}

/// Commits if the row, as it has been written, passes the filter. A `WHERE`
/// cannot ask that of a new or a moved row.
pub async fn commit_if(
    mut transaction: SqliteTransaction<'_>,
    table: &'static str,
    id: i64,
    filter: Condition,
) -> sqlx::Result<bool> {
    let (sql, values) = Query::select()
        .column((table, "id"))
        .from(table)
        .cond_where(row(table, id, filter))
        .build_sqlx(SqliteQueryBuilder);
    match sqlx::query_with(AssertSqlSafe(sql), values).fetch_optional(&mut *transaction).await? {
        Some(_) => transaction.commit().await.map(|()| true),
        None => transaction.rollback().await.map(|()| false),
    }
}

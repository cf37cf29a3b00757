//! Reading the caller's statement around a filter: whether the filter counts there, and what the
//! statement writes while the filter runs.

mod position;
mod tokens;

pub use self::position::Position;
use super::SqlError;
use super::formula::{Formula, Formulas, Read};
use super::request::{Target, Write};
use crate::model::binding::Dialect;

const VERSION_COMMENT: &str = "has a `/*! .. */` comment, after which MySQL 8.4 binds the wrong values \
    in the filter's `WITH`; write its content without the comment";

fn refuse(why: impl Into<String>) -> SqlError {
    SqlError::unsupported("the statement", why)
}

/// The place at the end of `sql`, unless a filter would let rows past there.
pub fn at_end_of<'a>(
    sql: &'a str,
    dialect: Dialect,
    target: &Target,
) -> Result<Position<'a>, SqlError> {
    Position::at_end_of(sql, dialect, target.source()?.name).map_err(refuse)
}

/// What a filter there would see of the statement's own changes. Only in MySQL and MariaDB is that
/// anything.
pub fn visible_write(
    position: &Position<'_>,
    dialect: Dialect,
    target: &Target,
    (formulas, filter): (&Formulas, Formula),
) -> Result<Write, SqlError> {
    if dialect != Dialect::MySql {
        return Ok(Write::default());
    }
    let reads = formulas.reads(&[filter]);
    if let Some(column) =
        reads.iter().filter_map(Read::column).find(|it| position.follows_assignment_to(it))
    {
        return Err(refuse(format!(
            "assigns `{column}` before the filter, which would read the new value; \
             put the filter in the `WHERE` of an `UPDATE`"
        )));
    }
    let mut tables = formulas.tables(filter);
    tables.retain(|table| position.may_write(table.name));
    if !position.is_insert() {
        let name = target.source()?.name;
        let is_one_row = target.key().is_ok_and(|key| position.writes_one_row(name, &key));
        return Ok(Write { tables, is_one_row });
    }
    // An `INSERT` reads all that it selects before it writes. In an upsert, MySQL takes no snapshot.
    if position.upserts_many_rows() && !tables.is_empty() {
        return Err(refuse(
            "upserts several rows, and the rules of a later one would read the earlier ones \
             as changed; put the filter in the `WHERE` of an `UPDATE`",
        ));
    }
    Ok(Write::default())
}

/// Refuses a filter that has a `WITH` after a version comment.
pub fn check_comments(
    sql: &str,
    dialect: Dialect,
    has_with: impl FnOnce() -> bool,
) -> Result<(), SqlError> {
    if dialect == Dialect::MySql && sql.contains("/*!") && has_with() {
        Err(refuse(VERSION_COMMENT))
    } else {
        Ok(())
    }
}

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

pub fn refuse(why: impl Into<String>) -> SqlError {
    SqlError::unsupported("the statement", why)
}

/// The place at the end of `sql`, unless a filter would let rows past there.
pub fn at_end_of<'a>(
    sql: &'a str,
    dialect: Dialect,
    target: &Target,
) -> Result<Position<'a>, SqlError> {
    target.source()?;
    Position::at_end_of(sql, dialect, &target.alias).map_err(refuse)
}

/// Refuses a filter that would read an entry of the statement's `WITH` in the place of a table.
pub fn check_entries(
    (formulas, filter): (&Formulas, Formula),
    is_entry: impl Fn(&str) -> bool,
) -> Result<(), SqlError> {
    match formulas.tables(filter).iter().find(|it| it.schema.is_none() && is_entry(it.name)) {
        Some(table) => Err(refuse(format!(
            "calls an entry of its `WITH` `{}`, which the rules would read in the place of that \
             table; rename the entry",
            table.name
        ))),
        None => Ok(()),
    }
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

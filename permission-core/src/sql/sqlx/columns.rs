//! The columns of the model's table that a statement selects.
//!
//! They are named where the struct says which it reads. `*` needs the right to select every column, and
//! on SQLite and MySQL sqlx keeps a prepared statement's names when the table's columns change.

use sea_query::{Asterisk, ColumnRef};

use super::statement::root;
use crate::model::binding::Dialect;
use crate::model::table::Table;
use crate::sql::write::identifier;

/// Those that the struct reads, and then `more`.
pub fn selected(table: &Table, more: &[&str], dialect: Option<Dialect>) -> Vec<ColumnRef> {
    let Some(own) = table.selected_columns() else {
        return vec![(root(table), Asterisk).into()];
    };
    let is_same = |a: &str, b: &str| {
        a == b || dialect != Some(Dialect::Postgres) && a.eq_ignore_ascii_case(b)
    };
    let mut names = Vec::<&str>::new();
    for name in own.into_iter().chain(more.iter().copied()) {
        if !names.iter().any(|known| is_same(known, name)) {
            names.push(name);
        }
    }
    names.into_iter().map(|name| (root(table), identifier(name)).into()).collect()
}

/// Whether a statement that selects the rows must be prepared anew each time, to get the names right.
pub fn may_go_stale(table: &Table, dialect: Dialect) -> bool {
    dialect != Dialect::Postgres && table.selected_columns().is_none()
}

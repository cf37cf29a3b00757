//! What the compiler checks of a `permitted!`.

use super::super::Backend;
use super::Checked;
use crate::has_perm::HasPerm;
use crate::model::Permissioned;
use crate::model::binding::Dialect;
use crate::model::table::SqlNames;
use crate::model::user::PermissionUser;
use crate::perm::spelling::same;
use crate::perm::{Perm, Permission};

/// A method, so that it finds the user behind references and extractors as the checks do.
pub trait ActingUser<U: PermissionUser>: HasPerm<U> {
    fn __acting_user(&self) -> Option<&U> {
        self.as_user()
    }
}

impl<U: PermissionUser, T: HasPerm<U> + ?Sized> ActingUser<U> for T {}

pub fn permission_of<M: Permissioned>(_: Option<&M::User>, perm: Perm<M>) -> Permission {
    perm.into()
}

/// A database as a type, which picks what holds for it of three answers.
#[derive(Default)]
pub struct Picker<const DIALECT: u8>;

pub fn database_of<DB: Backend>(_: &impl Checked<DB>) -> DB::Picker {
    Default::default()
}

impl Picker<{ Dialect::Postgres as u8 }> {
    pub fn pick<P, S, M>(self, postgres: P, _: S, _: M) -> P {
        postgres
    }
}

impl Picker<{ Dialect::Sqlite as u8 }> {
    pub fn pick<P, S, M>(self, _: P, sqlite: S, _: M) -> S {
        sqlite
    }
}

impl Picker<{ Dialect::MySql as u8 }> {
    pub fn pick<P, S, M>(self, _: P, _: S, mysql: M) -> M {
        mysql
    }
}

/// Only Diesel knows the names that its `table!` gives, so those are compared at run time.
pub const fn may_be_table_of<M: Permissioned>(
    _: Perm<M>,
    dialect: Dialect,
    named: SqlNames,
) -> bool {
    match (M::__TABLE.name, M::__TABLE.declared) {
        (Some(name), None) => is_same_table(dialect, (M::__TABLE.schema, name), named),
        (_, declared) => declared.is_some(),
    }
}

/// Whether the model's key may be among the columns. The exact test comes at run time.
pub const fn may_have_key_among<M: Permissioned>(_: Perm<M>, columns: &[&str]) -> bool {
    let table = M::__TABLE;
    let mut key = match (table.key, table.composite_key) {
        _ if table.declared.is_some() => return true,
        (Some(key), _) => return is_among(table.column_of(key), columns),
        (_, Some(key)) => key.columns,
        _ => return false,
    };
    while let [part, rest @ ..] = key
        && is_among(part, columns)
    {
        key = rest;
    }
    key.is_empty()
}

const fn is_among(wanted: &str, mut columns: &[&str]) -> bool {
    while let [column, rest @ ..] = columns
        && !is_same_in_any_case(column, wanted)
    {
        columns = rest;
    }
    !columns.is_empty()
}

/// The rules' subqueries look for related tables in the model's schema, so a table of the same name in
/// another is not the model's.
const fn is_same_table(dialect: Dialect, first: SqlNames, second: SqlNames) -> bool {
    let default = match dialect {
        Dialect::Postgres => "public",
        Dialect::Sqlite => "main",
        Dialect::MySql => "",
    };
    let (one, other) = match (first.0, second.0) {
        (None, None) => (default, default),
        (Some(only), None) | (None, Some(only)) => (only, default),
        (Some(one), Some(other)) => (one, other),
    };
    match dialect {
        Dialect::Sqlite => {
            is_same_in_any_case(one, other) && is_same_in_any_case(first.1, second.1)
        }
        _ => same(one, other) && same(first.1, second.1),
    }
}

const fn is_same_in_any_case(first: &str, second: &str) -> bool {
    let (mut first, mut second) = (first.as_bytes(), second.as_bytes());
    while let ([a, rest @ ..], [b, others @ ..]) = (first, second)
        && a.eq_ignore_ascii_case(b)
    {
        (first, second) = (rest, others);
    }
    first.is_empty() && second.is_empty()
}

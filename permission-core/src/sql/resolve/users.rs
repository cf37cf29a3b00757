//! Where the users' ids, flags, groups and grants are stored, for a statement about many users.

use std::any::{TypeId, type_name};

use super::storage::{Field, Values};
use crate::model::binding::FieldBinder;
use crate::model::marks::Mark;
use crate::model::table::Table;
use crate::model::user::{PermissionUser, is_switch};
use crate::sql::SqlError;

/// `None` if the user type has no such field. An error counts only once a rule needs the field.
pub type Marked<T> = Option<Result<T, SqlError>>;

pub struct UserTable {
    pub table: &'static Table,
    pub id_column: &'static str,
    pub id_binder: FieldBinder,
    pub is_active: Marked<Flag>,
    pub is_inactive: Vec<Marked<Flag>>,
    pub is_staff: Marked<Flag>,
    pub is_superuser: Marked<Flag>,
    /// The names of each user's groups.
    pub groups: Marked<Values>,
    /// The names of the permissions that each user was given.
    pub grants: Marked<Values>,
}

/// A column that says yes or no.
pub struct Flag {
    pub column: &'static str,
    pub set_by: SetBy,
}

#[derive(Clone, Copy)]
pub enum SetBy {
    True,
    NonZero,
    NotNull,
}

impl UserTable {
    pub fn of<U: PermissionUser>() -> Result<Self, SqlError> {
        let (table, id) = U::__id_field().ok_or_else(|| {
            let why = "implements `PermissionUser` by hand, so SQL has no table for its users; \
                       derive the trait, and add `#[permission(table = \"...\")]`";
            SqlError::unsupported(type_name::<U>(), why)
        })?;
        table.source()?;
        field(table, id, false)?;
        let marks = U::__marks();
        let flag = |mark: Option<Mark>| mark.map(|mark| flag(table, mark));
        let grants = match marks.groups {
            Some(Mark { path, has_grants: true, .. }) => {
                let what = "holds groups with grants of their own, which are not in the database";
                Some(Err(SqlError::needs_loaded_user(path, what)))
            }
            _ => marks.user_permissions.map(|mark| field(table, mark.path, true)?.plain_values()),
        };
        Ok(Self {
            table,
            id_column: table.column_of(id),
            id_binder: U::__id_binder().ok_or_else(|| SqlError::not_loaded(id))?,
            is_active: flag(marks.is_active),
            is_inactive: marks.is_inactive.into_iter().map(Some).map(flag).collect(),
            is_staff: flag(marks.is_staff),
            is_superuser: flag(marks.is_superuser),
            groups: marks.groups.map(|mark| group_names(table, mark)),
            grants,
        })
    }
}

fn group_names(table: &'static Table, mark: Mark) -> Result<Values, SqlError> {
    if mark.ty != TypeId::of::<str>() {
        let what = "holds groups whose names come from Rust code";
        return Err(SqlError::needs_loaded_user(mark.path, what));
    }
    field(table, mark.path, mark.is_many)?.plain_values()
}

fn flag(table: &'static Table, Mark { path, ty, .. }: Mark) -> Result<Flag, SqlError> {
    let column = match path.split_once('.') {
        Some((outer, inner)) if table.flattened.contains(&outer) && !inner.contains('.') => inner,
        _ => field(table, path, false)?.plain_values().map(|_| table.column_of(path))?,
    };
    let set_by = match is_switch(ty) {
        true if ty == TypeId::of::<bool>() => SetBy::True,
        true => SetBy::NonZero,
        false => SetBy::NotNull,
    };
    Ok(Flag { column, set_by })
}

/// A field of the user type itself, which a loaded user holds as it is stored.
fn field(table: &'static Table, path: &'static str, is_many: bool) -> Result<Field, SqlError> {
    if path.contains('.') {
        let what = "is in a struct whose columns may not be in the users' table";
        return Err(SqlError::needs_loaded_user(path, what));
    }
    let field = Field { table, name: path, is_many, path };
    field.check_is_as_stored().map(|()| field)
}

//! Where a struct's rows and fields are, with the defaults filled in.

use super::SqlError;
use super::formula::Name;
use crate::model::any_model::AnyModel;
use crate::model::binding::Dialect;
use crate::model::table::{Storage, Table};
use crate::rule::description::{Path, Step};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Source {
    pub schema: Option<&'static str>,
    pub name: &'static str,
}

pub enum Place {
    Column(Name),
    Array(&'static str),
    Reverse(&'static str),
    Through { table: Source, from: &'static str, to: &'static str },
}

impl Step {
    /// `is_relation`: the field holds structs, not plain values.
    pub(super) fn place(&self, path: &'static str, is_relation: bool) -> Result<Place, SqlError> {
        match self.table.storage(self.field) {
            Some(Storage::Through { table, from, to }) => Ok(Place::Through {
                table: Source { schema: self.table.schema(), name: table },
                from,
                to,
            }),
            Some(Storage::Reverse(column)) => Ok(Place::Reverse(column)),
            None | Some(Storage::Column(_)) if self.table.arrays.contains(&self.field) => {
                Ok(Place::Array(self.table.column_of(self.field)))
            }
            _ if self.is_many => {
                Err(self.error(path, "holds many values; give it `through`, `reverse` or `array`"))
            }
            Some(Storage::Column(column)) => Ok(Place::Column(column.into())),
            Some(Storage::NoColumn) => {
                let foreign_key = format!("{}_id", self.field);
                match self.table.storage(&foreign_key) {
                    Some(Storage::Column(it)) if is_relation => Ok(Place::Column(it.into())),
                    None if is_relation => Ok(Place::Column(foreign_key.into())),
                    _ => Err(self.error(path, "is not a column of its table; give it `column`")),
                }
            }
            None if is_relation => Ok(Place::Column(format!("{}_id", self.field).into())),
            None => Ok(Place::Column(self.field.into())),
        }
    }

    /// Whether `is_some()` looks for the related row, since a key may lead to none. Where `target`
    /// has no table or no key, it can only test the key.
    pub(super) fn looks_up(&self, path: &'static str, target: &Table) -> bool {
        matches!(self.place(path, true), Ok(Place::Reverse(_)))
            || target.source().and(self.referenced(target)).is_ok()
    }

    /// The column of `target` whose values the field's foreign key or join table holds.
    pub(super) fn referenced(&self, target: &Table) -> Result<&'static str, SqlError> {
        self.table.unique_column(self.field).map_or_else(|| target.key_column(), Ok)
    }

    /// For `reverse`: the struct's own column whose values `back` holds. Either side may have the `to`.
    pub(super) fn referenced_back(
        &self,
        back: &str,
        target: &Table,
    ) -> Result<&'static str, SqlError> {
        let is_back =
            |it: &&(_, _)| matches!(target.storage(it.0), Some(Storage::Column(fk)) if fk == back);
        let theirs = target.unique_columns.iter().find(is_back).map(|it| it.1);
        self.table.unique_column(self.field).or(theirs).map_or_else(|| self.table.key_column(), Ok)
    }

    /// Whether what is stored for a field that leads to users is their id, which is the field `id`.
    pub(super) fn holds_user_id(&self, users: &Table, id: &'static str) -> bool {
        match (self.table.storage(self.field), self.table.unique_column(self.field)) {
            (Some(Storage::Reverse(_)), _) => false,
            (_, Some(column)) => column == users.column_of(id),
            (_, None) => users.key == Some(id),
        }
    }

    pub(super) fn error(&self, path: &'static str, fault: &str) -> SqlError {
        let (owner, field) = (self.table.owner, self.field);
        SqlError::unsupported(path, format!("needs `{owner}::{field}`, which {fault}"))
    }
}

impl Path {
    /// Whether its last step is a user's id, which the relation before it holds already. A path that
    /// names the id itself reads the users' table if there is one, since a key may lead to no row.
    pub(super) fn ends_at_stored_id(&self, model: &dyn AnyModel) -> bool {
        let ([.., relation, last], Some((users, id))) = (&self.steps[..], model.user_id().field)
        else {
            return false;
        };
        (last.field, last.table.identity) == (id, users.identity)
            && (self.ends_at_users || users.name.is_none())
            && !relation.table.embeds(relation.field, users)
            && relation.holds_user_id(users, id)
    }
}

impl Table {
    pub(super) fn source(&self) -> Result<Source, SqlError> {
        let name = self.declared.map_or(self.name, |names| Some(names()?.1));
        let name = name.ok_or(SqlError::MissingTable { model: self.owner })?;
        Ok(Source { schema: self.schema(), name })
    }

    #[cfg(all(feature = "_sqlx", any(feature = "actix-web", feature = "axum")))]
    pub(crate) fn is_stored_with(&self, other: &Self) -> bool {
        self.source() == other.source()
    }

    fn schema(&self) -> Option<&'static str> {
        self.schema.or_else(|| self.declared?()?.0)
    }

    pub(super) fn key_column(&self) -> Result<&'static str, SqlError> {
        let key = self.key.filter(|key| !matches!(self.storage(key), Some(Storage::NoColumn)));
        let column = key.map(|key| self.column_of(key));
        let column =
            column.filter(|_| self.declared_key.is_none_or(|declared| declared() == column));
        column.ok_or(SqlError::MissingKey { model: self.owner })
    }
}

pub fn quoted(name: &str, dialect: Dialect) -> String {
    let mark = if dialect == Dialect::MySql { "`" } else { "\"" };
    format!("{mark}{}{mark}", name.replace(mark, &mark.repeat(2)))
}

pub fn quoted_table(schema: Option<&str>, name: &str, dialect: Dialect) -> String {
    let parts = schema.into_iter().chain([name]);
    parts.map(|part| quoted(part, dialect)).collect::<Vec<_>>().join(".")
}

impl Source {
    pub fn quoted(self, dialect: Dialect) -> String {
        quoted_table(self.schema, self.name, dialect)
    }
}

/// Names are quoted, and only PostgreSQL then tells letter cases apart.
pub(super) fn is_same_name(first: &str, second: &str, dialect: Option<Dialect>) -> bool {
    first == second || dialect != Some(Dialect::Postgres) && first.eq_ignore_ascii_case(second)
}

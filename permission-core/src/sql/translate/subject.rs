//! The object and the user that a rule is translated for.

use std::any::Any;

use super::nodes::Row;
use crate::decide::Scope;
use crate::model::binding::{Bound, Class};
use crate::model::table::{Embedded, Table};
use crate::model::user::AnyUser;
use crate::perm::Permission;
use crate::rule::any_rule::AnyQuestion;
use crate::sql::resolve::users::UserTable;

/// The struct that a rule is about.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Row(Row, &'static Table),
    /// A struct in memory. If it `is_stored`, what it has not loaded is read from the database.
    Value {
        value: &'a dyn Any,
        table: &'static Table,
        is_stored: bool,
    },
}

#[derive(Clone, Copy)]
pub enum User<'a> {
    /// Nobody, or an inactive user.
    Anonymous,
    /// A person in memory.
    Loaded(&'a Actor<'a>),
    /// A principal in memory who is no person.
    OtherKind(&'a dyn AnyUser),
    /// Any active user, as a row of this table.
    Row(&'a UserTable),
    /// Any active user, of whom nothing is known. The formulas only show whether the rules have a
    /// SQL form.
    Unknown,
}

/// A loaded user, with the id as it is bound.
#[derive(Clone)]
pub struct Actor<'a> {
    pub user: &'a dyn AnyUser,
    pub id: Bound,
    pub class: Class,
}

impl Subject<'_> {
    /// The row that the statement is about.
    pub fn own_row(table: &'static Table) -> Self {
        Self::Row(Row::OWN, table)
    }

    pub fn table(self) -> &'static Table {
        let (Self::Row(_, table) | Self::Value { table, .. }) = self;
        table
    }

    /// Whether this is a stored value with a field of this name that its data layer skips, and that
    /// nobody has filled since.
    pub fn is_empty(self, field: &str) -> bool {
        let Self::Value { value, table, is_stored: true } = self else { return false };
        table.skipped.iter().any(|skipped| skipped.field == field && (skipped.is_empty)(value))
    }

    /// Whether it has any such field that `counts`, in a flattened struct too.
    pub fn has_empty_field(self, counts: &dyn Fn(&str) -> bool) -> bool {
        let Self::Value { value, table, is_stored: true } = self else { return false };
        let inner = |embedded: &Embedded| {
            Some(Self::Value {
                value: (embedded.read)(value)?,
                table: embedded.table?,
                is_stored: true,
            })
        };
        table.skipped.iter().any(|skipped| counts(skipped.field) && (skipped.is_empty)(value))
            || table.embedded.iter().filter_map(inner).any(|inner| inner.has_empty_field(counts))
    }
}

impl<'a> User<'a> {
    pub fn loaded(self) -> Option<&'a dyn AnyUser> {
        if let Self::Loaded(actor) = self { Some(actor.user) } else { None }
    }

    /// Whoever is in memory, of any kind.
    pub fn principal(self) -> Option<&'a dyn AnyUser> {
        if let Self::OtherKind(principal) = self { Some(principal) } else { self.loaded() }
    }

    pub fn is_no_person(self) -> bool {
        matches!(self, Self::Anonymous | Self::OtherKind(_))
    }

    /// The question for a check in memory. It has no object if the subject is a row.
    pub fn question(self, perm: Permission, subject: Subject<'a>) -> AnyQuestion<'a> {
        let object = if let Subject::Value { value, .. } = subject { Some(value) } else { None };
        AnyQuestion { principal: self.principal(), perm, scope: Scope::of_optional(object) }
    }
}

//! Keys in SQL. A plan compares, selects and tests keys only through these functions, so that they alone
//! know how many columns a key has. Recursions and the users' table need a key of one column.

use super::tree::{Compare, Expr, Select, Unary};
use crate::model::binding::Class;
use crate::rule::description::Comparison;
use crate::sql::formula::Name;
use crate::sql::storage::Key;

/// The name under which a query of keys selects them.
pub const KEY: &str = "perm_key";

/// The value of a key or of a foreign key.
#[derive(Clone, PartialEq)]
pub struct KeyExpr(Expr);

impl KeyExpr {
    /// The key of the row that has this alias.
    pub fn of(alias: &Name, key: Key) -> Self {
        Self(Expr::column(alias, key.column()))
    }

    /// What [`select_in`](Self::select_in) has selected, in the query that has this alias.
    pub fn selected(alias: &Name) -> Self {
        Self(Expr::column(alias, KEY))
    }

    pub fn of_scalar(value: Expr) -> Self {
        Self(value)
    }

    /// For a plan that can only work with a key of one column.
    pub fn scalar(self) -> Expr {
        self.0
    }

    pub fn values(self) -> impl Iterator<Item = Expr> {
        [self.0].into_iter()
    }

    pub fn select_in(self, rows: Select) -> Select {
        rows.column_as(self.0, KEY)
    }

    /// As the database compares.
    pub fn equals(self, other: Self) -> Expr {
        self.0.equals(other.0)
    }

    /// As Rust compares values of this class.
    pub fn equals_exactly(self, other: Self, class: Class) -> Expr {
        Expr::Compare(Box::new(Compare {
            left: self.0,
            comparison: Comparison::Equal,
            right: vec![other.0],
            class,
            holds_if_unreadable: false,
        }))
    }

    pub fn among(self, keys: Select) -> Expr {
        self.0.among(keys)
    }

    pub fn is_null(&self) -> Expr {
        self.0.clone().with(Unary::IsNull)
    }

    pub fn is_not_null(&self) -> Expr {
        self.0.clone().with(Unary::IsNotNull)
    }
}

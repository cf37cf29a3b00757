//! Keys in SQL. A plan compares, selects and tests keys only through these functions, so that they alone
//! know how many columns a key has. Recursions and the users' table have a key of one column.

use super::tree::{Compare, Expr, Select, Unary};
use crate::model::binding::Class;
use crate::rule::description::Comparison;
use crate::sql::formula::Name;
use crate::sql::storage::Key;

/// The name under which a query of keys selects their first column.
pub const KEY: &str = "perm_key";

/// The value of a key or of a foreign key. Two that are compared have as many parts.
#[derive(Clone, PartialEq)]
pub struct KeyExpr(Vec<Expr>);

/// The names under which a query of keys selects their columns.
pub fn key_names(width: usize) -> impl Iterator<Item = Name> {
    (0..width).map(|index| if index == 0 { KEY.into() } else { format!("{KEY}_{index}").into() })
}

impl KeyExpr {
    /// The key of the row that has this alias.
    pub fn of(alias: &Name, key: Key) -> Self {
        Self(key.columns().iter().map(|name| Expr::column(alias, *name)).collect())
    }

    /// What [`select_in`](Self::select_in) has selected, in the query that has this alias.
    pub fn selected(alias: &Name, width: usize) -> Self {
        Self(key_names(width).map(|name| Expr::column(alias, name)).collect())
    }

    pub fn of_parts(parts: impl IntoIterator<Item = Expr>) -> Self {
        Self(parts.into_iter().collect())
    }

    /// For a plan that only gets keys of one column.
    pub fn scalar(mut self) -> Expr {
        if self.0.len() == 1 { self.0.remove(0) } else { Expr::invalid() }
    }

    pub fn values(self) -> impl Iterator<Item = Expr> {
        self.0.into_iter()
    }

    pub fn select_in(self, rows: Select) -> Select {
        let names = key_names(self.0.len());
        rows.columns_as(self.values().zip(names))
    }

    /// As the database compares.
    pub fn equals(self, other: Self) -> Expr {
        self.equals_as(other, std::iter::repeat(None))
    }

    /// A part that has a class is compared as Rust compares its values.
    pub fn equals_as(self, other: Self, classes: impl IntoIterator<Item = Option<Class>>) -> Expr {
        let pairs = self.values().zip(other.values()).zip(classes);
        let tests = pairs.map(|((left, right), class)| match class {
            None => left.equals(right),
            Some(class) => Expr::Compare(Box::new(Compare {
                left,
                comparison: Comparison::Equal,
                right: vec![right],
                class,
                holds_if_unreadable: false,
            })),
        });
        joined(tests, Expr::All)
    }

    pub fn among(self, keys: Select) -> Expr {
        Expr::In(self.0, Box::new(keys))
    }

    pub fn is_null(&self) -> Expr {
        joined(self.clone().values().map(|part| part.with(Unary::IsNull)), Expr::Any)
    }

    pub fn is_not_null(&self) -> Expr {
        joined(self.clone().values().map(|part| part.with(Unary::IsNotNull)), Expr::All)
    }
}

fn joined(tests: impl Iterator<Item = Expr>, connective: fn(Vec<Expr>) -> Expr) -> Expr {
    let mut tests = Vec::from_iter(tests);
    if tests.len() == 1 { tests.remove(0) } else { connective(tests) }
}

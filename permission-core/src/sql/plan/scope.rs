//! The rows that a condition can read, and what the planner knows of each.

use super::USER;
use super::lookups::Lookup;
use super::tree::{Compare, Expr, Select};
use crate::model::binding::Class;
use crate::rule::description::Comparison;
use crate::sql::formula::{Name, Term};

#[derive(Clone)]
pub struct Row {
    pub alias: Name,
    pub candidates: Candidates,
    /// The related rows that the row's own query has joined already.
    pub lookups: Vec<Lookup>,
    /// Whether that query may have joins. A custom logic need not say which table it means.
    pub may_join: bool,
    /// Whether the statement may wait for a lock on this row. PostgreSQL then tests the row again
    /// with its new values, but inside the plan that it has begun.
    pub may_change: bool,
}

/// The stored rows that a [`Row`] can be. Where they are few, a recursion starts at them and goes up.
#[derive(Clone)]
pub enum Candidates {
    Many,
    /// The row that the statement around us is at.
    Current,
    /// Those of this query, which has no columns yet and reads no related row around it.
    Few(Box<Select>),
}

/// A row, and the rows around it.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub row: &'a Row,
    outer: Option<&'a Scope<'a>>,
}

impl Row {
    pub fn new(alias: Name) -> Self {
        Self {
            alias,
            candidates: Candidates::Many,
            lookups: Vec::new(),
            may_join: true,
            may_change: false,
        }
    }

    /// With no row around it.
    pub fn scope(&self) -> Scope<'_> {
        Scope { row: self, outer: None }
    }
}

impl<'a> Scope<'a> {
    /// Lends the scope of the last of some rows, each of which is around the next.
    pub fn of_nested<T>(
        rows: &[Row],
        outer: Option<&Scope<'_>>,
        plan: impl FnOnce(&Scope<'_>) -> T,
    ) -> T {
        let scope = Scope { row: &rows[0], outer };
        match &rows[1..] {
            [] => plan(&scope),
            inner => Scope::of_nested(inner, Some(&scope), plan),
        }
    }

    pub fn enter(&'a self, row: &'a Row) -> Self {
        Self { row, outer: Some(self) }
    }

    /// How many rows are around the nearest.
    pub fn depth(&self) -> usize {
        self.outer.map_or(0, |outer| outer.depth() + 1)
    }

    /// The row at this distance, or else the outermost.
    pub fn at(&self, distance: usize) -> &'a Row {
        match self.outer {
            Some(outer) if distance > 0 => outer.at(distance - 1),
            _ => self.row,
        }
    }

    pub fn outermost(&self) -> &'a Row {
        self.at(usize::MAX)
    }

    /// The row that a term belongs to. Values belong to the outermost.
    pub fn row_of(&self, term: &Term) -> &'a Row {
        if let Term::Column(column) = term { self.at(column.row) } else { self.outermost() }
    }

    pub fn term(&self, term: &Term) -> Expr {
        match term {
            Term::Column(column) => Expr::column(&self.at(column.row).alias, column.name.clone()),
            Term::Value { slot, .. } => Expr::Value(*slot),
            Term::User(name) => Expr::column(&USER, name.clone()),
        }
    }

    /// A key and what refers to it, as the database joins them.
    pub fn refers_to(&self, key: Expr, term: &Term) -> Expr {
        let Term::Value { is_uuid: true, .. } = term else { return key.equals(self.term(term)) };
        let (comparison, right) = (Comparison::Equal, vec![self.term(term)]);
        let compare = Compare {
            left: key,
            comparison,
            right,
            class: Class::Uuid,
            holds_if_unreadable: false,
        };
        Expr::Compare(Box::new(compare))
    }

    /// The test that a key is among the few values that the term can have. `None` if it can have
    /// many. It reads no related row around it, since MariaDB allows no outer row in a `WITH`.
    pub fn among_candidates(&self, key: Expr, term: &Term) -> Option<Expr> {
        match (term, &self.row_of(term).candidates) {
            (Term::User(_), _) => None,
            (Term::Value { .. }, _) | (_, Candidates::Current) => Some(self.refers_to(key, term)),
            (_, Candidates::Few(rows)) => Some(key.among(rows.clone().column(self.term(term)))),
            (_, Candidates::Many) => None,
        }
    }
}

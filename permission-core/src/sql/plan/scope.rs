//! Where a condition stands: the rows that it can read, and how its result is used.

use super::keys::KeyExpr;
use super::tree::{Expr, Select, Table, Unary};
use crate::model::binding::Class;
use crate::sql::formula::{Formula, Link, Name, Term};

/// The alias of the user's row, in a statement that asks about many users.
pub const USER: Name = Name::Borrowed("perm_user");

/// Where the database is to start.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// At the user: a relation is a semi-join, `IN` a set of keys.
    Sets,
    /// The same, and a recursive rule of the statement's own row is asked by the row's key alone.
    Keys,
    /// At the row: a relation is a *probe*, a correlated `EXISTS`.
    Probes,
}

/// How a formula is used.
#[derive(Clone, Copy)]
pub struct Usage {
    pub access: Access,
    /// Whether the condition is to be true exactly where the formula does not hold.
    pub is_negated: bool,
    /// Whether the formula's holding counts against the user.
    pub is_against: bool,
}

#[derive(Clone)]
pub struct Row {
    pub alias: Name,
    pub candidates: Candidates,
    /// The related rows that the row's own query has joined already.
    pub lookups: Vec<(Link, Lookup)>,
    /// Whether that query may have joins. A custom logic need not say which table it means.
    pub may_join: bool,
    /// Whether the statement may wait for a lock on this row. PostgreSQL then tests the row again
    /// with its new values, but inside the plan that it has begun.
    pub may_change: bool,
    /// Whether a link has led to it from another row.
    pub is_related: bool,
    /// Whether a link to one row led to it.
    pub is_parent: bool,
}

/// A formula, and whether its holding counts against the user.
pub type Filter = (Formula, bool);

#[derive(Clone)]
pub enum Lookup {
    /// The row, and the columns that the join gives of it, if not all.
    Parent(Row, Option<Vec<Name>>),
    /// A test of a joined column, which says whether some related row passes the filter.
    Flag(Filter, Expr),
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

/// A row, and the rows of the queries around it.
#[derive(Clone, Copy)]
pub struct RowScope<'a> {
    pub row: &'a Row,
    outer: Option<&'a RowScope<'a>>,
}

impl Access {
    /// For a formula that grants.
    pub const fn granting(self) -> Usage {
        Usage { access: self, is_negated: false, is_against: false }
    }
}

impl Usage {
    /// For what is inside a subquery, which is negated as a whole.
    pub fn inside(self) -> Self {
        Self { is_negated: false, ..self }
    }

    pub fn by(self, access: Access) -> Self {
        Self { access, ..self }
    }

    /// For a part that only tests the rows which another finds.
    pub fn testing(self) -> Self {
        self.by(Access::Probes)
    }

    /// The condition for a test that may be NULL.
    pub fn apply(self, test: Expr) -> Expr {
        if self.is_negated { test.with(Unary::IsNotTrue) } else { test }
    }
}

impl Row {
    pub fn new(alias: Name) -> Self {
        let candidates = Candidates::Many;
        Self {
            alias,
            candidates,
            lookups: Vec::new(),
            may_join: true,
            may_change: false,
            is_related: false,
            is_parent: false,
        }
    }

    /// The row that a link leads to, and its table.
    pub fn linked(alias: Name, link: &Link, scope: &RowScope<'_>) -> (Self, Table) {
        let table = Table::Stored(link.source, alias.clone());
        let candidates = match scope.among_candidates(KeyExpr::of(&alias, link.key), &link.from) {
            Some(test) => Candidates::Few(Box::new(Select::from(table.clone()).filter([test]))),
            None => Candidates::Many,
        };
        (
            Self { candidates, is_related: true, is_parent: link.is_to_one, ..Self::new(alias) },
            table,
        )
    }

    /// With no row around it.
    pub fn scope(&self) -> RowScope<'_> {
        RowScope { row: self, outer: None }
    }
}

impl<'a> RowScope<'a> {
    /// Lends the scope of the last of some rows, each of which is around the next.
    pub fn of_nested<T>(
        rows: &[Row],
        outer: Option<&RowScope<'_>>,
        plan: impl FnOnce(&RowScope<'_>) -> T,
    ) -> T {
        let scope = RowScope { row: &rows[0], outer };
        match &rows[1..] {
            [] => plan(&scope),
            inner => RowScope::of_nested(inner, Some(&scope), plan),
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
        if let Term::Column(column) = term.first() { self.at(column.row) } else { self.outermost() }
    }

    pub fn term(&self, term: &Term) -> Expr {
        match term {
            Term::Column(column) => Expr::column(&self.at(column.row).alias, column.name.clone()),
            Term::Value { slot, .. } => Expr::Value(*slot),
            Term::User(name) => Expr::column(&USER, name.clone()),
            Term::Tuple(_) => Expr::invalid(),
        }
    }

    /// A term that refers to a key.
    pub fn foreign_key(&self, term: &Term) -> KeyExpr {
        KeyExpr::of_parts(term.parts().iter().map(|part| self.term(part)))
    }

    /// The join condition between a key and what refers to it. A bound UUID may be stored in several ways.
    pub fn refers_to(&self, key: KeyExpr, term: &Term) -> Expr {
        let is_uuid = |part| matches!(part, &Term::Value { is_uuid: true, .. });
        let classes = term.parts().iter().map(|part| is_uuid(part).then_some(Class::Uuid));
        key.equals_as(self.foreign_key(term), classes)
    }

    /// The test that a key is among the few values that the term can have. `None` if it can have
    /// many. It reads no related row around it, since MariaDB allows no outer row in a CTE.
    pub fn among_candidates(&self, key: KeyExpr, term: &Term) -> Option<Expr> {
        match (term.first(), &self.row_of(term).candidates) {
            (Term::User(_), _) => None,
            (Term::Value { .. }, _) | (_, Candidates::Current) => Some(self.refers_to(key, term)),
            (_, Candidates::Few(rows)) => {
                Some(key.among(rows.clone().columns(self.foreign_key(term).values())))
            }
            (_, Candidates::Many) => None,
        }
    }
}

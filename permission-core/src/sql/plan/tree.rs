//! The query tree: SQL that no dialect has spelled yet, with slots in the place of values.

use crate::model::binding::Class;
use crate::rule::description::Comparison;
use crate::sql::formula::{ElementType, Name};
use crate::sql::parameters::Slot;
use crate::sql::request::CallersPart;
use crate::sql::storage::Source;

/// What one request is planned as.
#[derive(Hash)]
pub struct Plan {
    /// A condition, or an [`Expr::Query`].
    pub whole: Expr,
    /// For a union of keys: the condition holds exactly where one of these does.
    pub branches: Vec<Expr>,
}

/// An expression. As a condition it has SQL's three values.
#[derive(Clone, PartialEq, Hash)]
pub enum Expr {
    Null,
    Bool(bool),
    Number(u64),
    /// The alias of a table, and one of its columns.
    Column(Name, Name),
    AllColumns(Name),
    Value(Slot),
    /// A condition that is not ours, on the row that has this alias.
    External(Slot, Name),
    /// [`CallersPart::Keys`] is the only column of a query that has nothing else but a limit.
    Callers(CallersPart),
    /// As the database compares.
    Binary(Box<Expr>, Comparison, Box<Expr>),
    /// As Rust compares.
    Compare(Box<Compare>),
    /// PostgreSQL only. Equal, in a form from which it does not conclude that an order by the left side is none.
    EqualsInOrder(Box<Expr>, Box<Expr>),
    /// Equal, or both NULL.
    Same(Box<Expr>, Box<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
    Unary(Unary, Box<Expr>),
    Coalesce(Vec<Expr>),
    /// Pairs of a condition and a result, and the result if none holds.
    Case(Vec<(Expr, Expr)>, Box<Expr>),
    CountRows,
    /// Counts the rows of a query from 1, as they come.
    RowNumber,
    /// SQLite and MySQL only. One of the usual ways to store a UUID, given its bytes.
    SpelledUuid(Box<Expr>, usize),
    Exists(Box<Select>),
    In(Vec<Expr>, Box<Select>),
    /// A whole statement, or inside one a subquery of one value.
    Query(Box<Select>),
    /// PostgreSQL only. The values of a query of one column.
    Array(Box<Select>),
    /// PostgreSQL only. Whether an array has one of the values.
    Overlaps(Box<Expr>, Vec<Expr>, ElementType),
    /// PostgreSQL and SQLite only. False if the table has indexes, and none of them has the column.
    MayBeIndexed(Source, Name),
}

#[derive(Clone, Copy, PartialEq, Hash)]
pub enum Unary {
    Not,
    IsTrue,
    IsNotTrue,
    IsNull,
    IsNotNull,
    Max,
    /// PostgreSQL only. Whether it holds on some row of the group.
    HoldsOnSome,
    /// PostgreSQL only. The value's text.
    AsText,
    /// A text that differs for any two values of a column. For NULL it may be NULL.
    ExactText,
    /// The same number, in a form that no index serves.
    Unindexed,
    /// A value that is equal for equal values, and for NULL and NULL.
    NeverNull,
    /// MySQL and MariaDB only. The same condition, in a form that may read the written table.
    BesideWrite,
    /// MySQL and MariaDB only. The same condition, in a form that keeps MariaDB from reusing the result
    /// of the subqueries around it for another row, whose text differs only in case or spaces.
    Uncached,
}

#[derive(Clone, PartialEq, Hash)]
pub struct Compare {
    pub left: Expr,
    pub comparison: Comparison,
    /// The comparison holds if it holds with one of these.
    pub right: Vec<Expr>,
    pub class: Class,
    /// Whether it holds for a stored value that cannot be read, as it must under a deny.
    pub holds_if_unreadable: bool,
}

#[derive(Clone, Default, PartialEq, Hash)]
pub struct Select {
    pub with: Vec<Cte>,
    pub is_distinct: bool,
    pub columns: Vec<(Expr, Option<Name>)>,
    pub from: Option<Table>,
    pub joins: Vec<(Join, Table, Expr)>,
    pub filter: Vec<Expr>,
    pub group_by: Vec<Expr>,
    /// Each says whether it is descending.
    pub order_by: Vec<(Expr, bool)>,
    pub limit: Option<u64>,
    /// Takes the place of `limit`, which must be set too. Only a writer that knows its dialect takes it.
    pub computed_limit: Option<Expr>,
    pub offset: u64,
    /// Whether the database must run this subquery as it is written, for each row around it. It may else
    /// make a join or a hashed set of it, and read a whole table for that.
    pub stays_apart: bool,
    /// A condition that reads no row. Unless it holds, the query reads no table and gives nothing.
    /// The query must have a limit.
    pub gate: Option<Expr>,
    pub combined: Vec<(Combine, Select)>,
}

/// The largest limit or offset that every database takes.
pub const MAX_ROWS: u64 = i64::MAX.unsigned_abs();

/// Rows, and their alias.
#[derive(Clone, PartialEq, Hash)]
pub enum Table {
    Stored(Source, Name),
    /// A CTE, under its own name.
    Cte(Name),
    Derived(Box<Select>, Name),
    /// The rows that are bound for many values: their number in `column1`, and then these.
    ValueRows(Vec<BoundColumn>, Name),
    /// PostgreSQL only. The elements of an array, in the column [`ELEMENT`](crate::sql::formula::ELEMENT).
    Elements(Box<Expr>, Name),
}

#[derive(Clone, Copy, PartialEq, Hash)]
pub struct BoundColumn {
    /// Which of a value's cells it holds.
    pub cell: usize,
    /// MySQL and MariaDB only. The stored column whose character set and collation it takes.
    pub like: Option<(Source, &'static str)>,
}

#[derive(Clone, Copy, PartialEq, Hash)]
pub enum Join {
    Inner,
    Left,
    /// An inner join that reads its left side first, and keeps that side's order. PostgreSQL must do so only
    /// for a derived table that reads the left side.
    InOrder,
    /// PostgreSQL only. A left join to a table that reads the left side.
    Lateral,
}

#[derive(Clone, Copy, PartialEq, Hash)]
pub enum Combine {
    UnionAll,
    Union,
}

/// A common table expression: one named query of a `WITH`.
#[derive(Clone, PartialEq, Hash)]
pub struct Cte {
    pub name: Name,
    pub columns: Vec<Name>,
    pub query: Select,
    pub evaluation: Evaluation,
}

#[derive(Clone, Copy, PartialEq, Hash)]
pub enum Evaluation {
    /// As the database sees fit.
    Any,
    /// Anew at each use, so that a use which wants one row does not compute all.
    Inline,
    /// Once for the statement.
    Once,
    Recursive,
}

impl Expr {
    pub fn column(alias: &Name, name: impl Into<Name>) -> Self {
        Self::Column(alias.clone(), name.into())
    }

    /// Stands where a mistake of ours has put a key of several columns, and fails the statement.
    pub fn invalid() -> Self {
        Self::Column("".into(), "".into())
    }

    pub fn number(number: usize) -> Self {
        Self::Number(number as u64)
    }

    pub fn exists(select: Select) -> Self {
        Self::Exists(Box::new(select))
    }

    pub fn equals(self, other: Self) -> Self {
        Self::Binary(Box::new(self), Comparison::Equal, Box::new(other))
    }

    pub fn same_as(self, other: Self) -> Self {
        Self::Same(Box::new(self), Box::new(other))
    }

    pub fn among(self, select: Select) -> Self {
        Self::In(vec![self], Box::new(select))
    }

    pub fn with(self, operator: Unary) -> Self {
        Self::Unary(operator, Box::new(self))
    }

    /// `value` where this holds, and else NULL.
    pub fn then(self, value: Self) -> Self {
        Self::Case(vec![(self, value)], Box::new(Self::Null))
    }

    /// 1 where this holds, and else 0.
    pub fn flag(self) -> Self {
        Self::Case(vec![(self, Self::Number(1))], Box::new(Self::Number(0)))
    }

    /// The same condition, in a form that no index serves. It is never NULL.
    pub fn unindexed(self) -> Self {
        self.flag().equals_one()
    }

    pub fn equals_one(self) -> Self {
        self.equals(Self::Number(1))
    }
}

impl Select {
    pub fn from(table: Table) -> Self {
        Self { from: Some(table), ..Self::default() }
    }

    /// A query of one row that is in no table, to join others to.
    pub fn one_row() -> Self {
        Self::from(Self::default().column_as(Expr::Number(1), "perm_one").derived("perm_value"))
    }

    pub fn column(mut self, value: Expr) -> Self {
        self.columns.push((value, None));
        self
    }

    pub fn columns(self, values: impl IntoIterator<Item = Expr>) -> Self {
        values.into_iter().fold(self, Self::column)
    }

    pub fn column_as(mut self, value: Expr, name: impl Into<Name>) -> Self {
        self.columns.push((value, Some(name.into())));
        self
    }

    pub fn columns_as<N: Into<Name>>(self, named: impl IntoIterator<Item = (Expr, N)>) -> Self {
        named.into_iter().fold(self, |rows, (value, name)| rows.column_as(value, name))
    }

    pub fn join(mut self, join: Join, table: Table, on: Expr) -> Self {
        self.joins.push((join, table, on));
        self
    }

    /// A join, or the first table of a query that has none yet.
    pub fn add_table(&mut self, join: Join, table: Table, on: Expr) {
        match self.from {
            Some(_) => self.joins.push((join, table, on)),
            None => {
                self.from = Some(table);
                self.filter.push(on);
            }
        }
    }

    pub fn filter(mut self, conditions: impl IntoIterator<Item = Expr>) -> Self {
        self.filter.extend(conditions);
        self
    }

    pub fn limited_to(self, rows: Expr) -> Self {
        match rows {
            Expr::Number(rows) => Self { limit: Some(rows), ..self },
            rows => Self { limit: Some(MAX_ROWS), computed_limit: Some(rows), ..self },
        }
    }

    pub fn distinct(self) -> Self {
        Self { is_distinct: true, ..self }
    }

    pub fn derived(self, alias: impl Into<Name>) -> Table {
        Table::Derived(Box::new(self), alias.into())
    }

    /// The same rows, read from a derived table.
    pub fn nested(self, alias: &'static str) -> Self {
        Self::from(self.derived(alias)).column(Expr::AllColumns(alias.into()))
    }

    /// MariaDB runs a bare `IN (A UNION B)` once for each row, and a derived table once.
    pub fn union_of_keys(branches: Vec<Self>) -> Self {
        Self::combine(Combine::UnionAll, branches).nested("perm_keys")
    }

    pub fn combine(how: Combine, selects: impl IntoIterator<Item = Self>) -> Self {
        // MariaDB takes no `WITH` in a part of a union.
        let apart = |part: Self| if part.with.is_empty() { part } else { part.nested("perm_part") };
        let mut selects = selects.into_iter().map(apart);
        let first = selects.next().unwrap_or_default();
        Self { combined: selects.map(|next| (how, next)).collect(), ..first }
    }
}

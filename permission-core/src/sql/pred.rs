//! A condition in two-valued logic, and how it is written in SQL's three values.
//!
//! Outside a negation, SQL's "unknown" already acts as false. So negations are
//! pushed down to the leaves, and written there so that unknown becomes true.

use sea_query::{
    ColumnRef, Condition, DynIden, Expr, ExprTrait, Query, SelectStatement, TableRef, UnionType,
};

use super::SqlError;

/// The constructors fold constants, and lift an error to the top unless it cannot matter.
#[derive(Clone)]
pub enum Pred {
    Constant(bool),
    Unsupported(SqlError),
    Test(Box<Expr>),
    /// A column equals the user's id, which an index finds in few rows.
    NamesUser(Box<Expr>),
    All(Vec<Pred>),
    Any(Vec<Pred>),
    Not(Box<Pred>),
    /// The column's value is among those that the selection gives.
    Related(Box<(Column, Selection)>),
    /// The column's value is among those that one of the selections gives.
    Union(Box<(Column, Vec<Selection>)>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub table: DynIden,
    pub name: DynIden,
}

impl From<Column> for ColumnRef {
    fn from(column: Column) -> Self {
        (column.table, column.name).into()
    }
}

/// `SELECT column FROM source WHERE filter`
#[derive(Clone)]
pub struct Selection {
    pub column: Column,
    pub source: TableRef,
    pub filter: Pred,
}

impl Pred {
    pub fn test(test: impl Into<Expr>) -> Self {
        Self::Test(Box::new(test.into()))
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(parts, true, Self::All)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(parts, false, Self::Any)
    }

    fn join(
        parts: impl IntoIterator<Item = Self>,
        neutral: bool,
        node: fn(Vec<Self>) -> Self,
    ) -> Self {
        let (mut kept, mut error) = (Vec::new(), None);
        for part in parts {
            match part {
                Self::Constant(value) if value == neutral => {}
                Self::Constant(_) => return part,
                Self::Unsupported(_) => error = error.or(Some(part)),
                _ => kept.push(part),
            }
        }
        error.unwrap_or_else(|| match kept.len() {
            0 => Self::Constant(neutral),
            1 => kept.remove(0),
            _ => node(kept),
        })
    }

    pub fn not(self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(!value),
            Self::Unsupported(_) => self,
            _ => Self::Not(Box::new(self)),
        }
    }

    pub fn related(column: Column, selection: Selection) -> Self {
        match selection.filter {
            Self::Constant(false) | Self::Unsupported(_) => selection.filter,
            _ => Self::Related(Box::new((column, selection))),
        }
    }

    /// The parts of an `OR` in which each leads to the user. Otherwise the whole alone.
    ///
    /// An `OR` of subqueries scans the table. A union of these parts lets the
    /// database start from the user instead.
    pub fn split(self) -> Vec<Self> {
        match self {
            Self::Any(parts) if parts.iter().all(Self::starts_at_user) => parts,
            whole => vec![whole],
        }
    }

    /// Whether it holds only on rows that lead to the user.
    fn starts_at_user(&self) -> bool {
        match self {
            Self::NamesUser(_) | Self::Union(_) => true,
            Self::All(parts) => parts.iter().any(Self::starts_at_user),
            Self::Any(parts) => parts.iter().all(Self::starts_at_user),
            Self::Related(related) => related.1.filter.starts_at_user(),
            Self::Constant(_) | Self::Unsupported(_) | Self::Test(_) | Self::Not(_) => false,
        }
    }

    /// The outermost node is an `AND`, so what a caller adds to it can only narrow it.
    pub fn into_condition(self) -> Result<Condition, SqlError> {
        Ok(Condition::all().add(self.write(true)?))
    }

    /// An expression that is true exactly where `self` is `wanted`.
    fn write(self, wanted: bool) -> Result<Expr, SqlError> {
        let each = |parts: Vec<Self>, is_conjunction: bool| {
            let start = if is_conjunction { Condition::all() } else { Condition::any() };
            let joined =
                parts.into_iter().try_fold(start, |it, part| Ok(it.add(part.write(wanted)?)));
            joined.map(Expr::from)
        };
        let leaf =
            |test: Expr| if wanted { test } else { test.is_not(Expr::Constant(true.into())) };
        match self {
            Self::Constant(value) => Ok(Expr::Constant((value == wanted).into())),
            Self::Unsupported(error) => Err(error),
            Self::Test(test) | Self::NamesUser(test) => Ok(leaf(*test)),
            Self::All(parts) => each(parts, wanted),
            Self::Any(parts) => each(parts, !wanted),
            Self::Not(inner) => inner.write(!wanted),
            Self::Related(related) if wanted => {
                Ok(Expr::col(related.0).in_subquery(related.1.write()?))
            }
            // Planners make an anti-join of `NOT EXISTS`, but not of a negated `IN`.
            Self::Related(related) => {
                let link = Expr::col(related.1.column.clone()).equals(related.0);
                Ok(Expr::not_exists(related.1.write()?.cond_where(link).take()))
            }
            Self::Union(parts) => {
                let (column, selections) = *parts;
                let selections = selections.into_iter().map(Selection::write);
                let all =
                    union(selections.collect::<Result<Vec<_>, _>>()?.into_iter(), UnionType::All);
                // MariaDB runs a bare `IN (A UNION B)` once for each row, and a derived table once.
                Ok(leaf(Expr::col(column).in_subquery(derived(all))))
            }
        }
    }
}

impl From<Result<Self, SqlError>> for Pred {
    fn from(result: Result<Self, SqlError>) -> Self {
        result.unwrap_or_else(Self::Unsupported)
    }
}

impl Selection {
    fn write(self) -> Result<SelectStatement, SqlError> {
        let mut select = Query::select();
        select.expr_as(Expr::col(self.column), KEY).from(self.source);
        select.cond_where(self.filter.write(true)?);
        Ok(select)
    }
}

/// The name of the one column that a selection gives.
pub const KEY: &str = "perm_key";

pub fn union(
    selections: impl Iterator<Item = SelectStatement>,
    kind: UnionType,
) -> SelectStatement {
    selections.reduce(|mut all, next| all.union(kind, next).take()).unwrap_or_default()
}

/// The same keys, read from a derived table.
pub fn derived(keys: SelectStatement) -> SelectStatement {
    Query::select().column(KEY).from_subquery(keys, "perm_keys").take()
}

//! Visiting the parts of a query tree.

use super::tree::{Expr, Select, Table};
use crate::sql::formula::Name;
use crate::sql::index_in::index_in;

#[derive(Clone, Copy)]
pub enum Part<'a> {
    Value(&'a Expr),
    Query(&'a Select),
    Table(&'a Table),
}

impl<'a> Part<'a> {
    /// The parts that are directly inside it, without a query's CTEs.
    pub fn inside(self) -> Vec<Self> {
        let values = |values: &[&'a Expr]| Vec::from_iter(values.iter().copied().map(Self::Value));
        match self {
            Self::Table(Table::Derived(query, _)) => vec![Self::Query(query)],
            Self::Table(Table::Elements(array, _)) => values(&[array]),
            Self::Table(Table::Stored(..) | Table::Cte(_) | Table::ValueRows(..)) => Vec::new(),
            Self::Query(query) => {
                let own =
                    query.columns.iter().map(|it| &it.0).chain(query.joins.iter().map(|it| &it.2));
                let own = own
                    .chain(&query.filter)
                    .chain(&query.group_by)
                    .chain(query.order_by.iter().map(|it| &it.0));
                let own = own.chain(&query.gate).map(Self::Value);
                let tables =
                    query.from.iter().chain(query.joins.iter().map(|it| &it.1)).map(Self::Table);
                own.chain(tables)
                    .chain(query.combined.iter().map(|it| Self::Query(&it.1)))
                    .collect()
            }
            Self::Value(value) => match value {
                Expr::Exists(query) | Expr::Query(query) | Expr::Array(query) => {
                    vec![Self::Query(query)]
                }
                Expr::In(left, query) => {
                    left.iter().map(Self::Value).chain([Self::Query(query)]).collect()
                }
                Expr::All(parts) | Expr::Any(parts) | Expr::Coalesce(parts) => {
                    parts.iter().map(Self::Value).collect()
                }
                Expr::Binary(left, _, right)
                | Expr::Same(left, right)
                | Expr::EqualsInOrder(left, right) => values(&[left, right]),
                Expr::Compare(it) => it.right.iter().chain([&it.left]).map(Self::Value).collect(),
                Expr::Overlaps(array, others, _) => {
                    others.iter().chain([&**array]).map(Self::Value).collect()
                }
                Expr::Unary(_, inner) | Expr::SpelledUuid(inner, _) => values(&[inner]),
                Expr::Case(cases, other) => cases
                    .iter()
                    .flat_map(|(when, then)| [when, then])
                    .chain([&**other])
                    .map(Self::Value)
                    .collect(),
                Expr::Null
                | Expr::Bool(_)
                | Expr::Number(_)
                | Expr::Column(..)
                | Expr::AllColumns(_)
                | Expr::Value(_)
                | Expr::External(..)
                | Expr::Callers(_)
                | Expr::CountRows
                | Expr::RowNumber
                | Expr::MayBeIndexed(..) => Vec::new(),
            },
        }
    }
}

impl Select {
    /// The columns that it reads under this alias. `None` if it may read any.
    pub fn columns_of(&self, alias: &Name) -> Option<Vec<Name>> {
        let (mut open, mut columns) = (vec![Part::Query(self)], Vec::new());
        while let Some(part) = open.pop() {
            match part {
                Part::Value(Expr::Column(table, name)) if table == alias => {
                    _ = index_in(&mut columns, name.clone())
                }
                Part::Value(Expr::External(_, table) | Expr::AllColumns(table))
                    if table == alias =>
                {
                    return None;
                }
                Part::Query(query) => {
                    open.extend(query.with.iter().map(|cte| Part::Query(&cte.query)))
                }
                _ => {}
            }
            open.extend(part.inside());
        }
        Some(columns)
    }
}

//! What a plan reads off its request: the dialect, and the table that the statement is about.

use super::keys::KeyExpr;
use super::planner::Planned;
use super::scope::Row;
use super::tree::{Expr, MAX_ROWS, Select, Table, Unary};
use crate::model::binding::Dialect;
use crate::sql::formula::{Formula, Formulas, Name, Read};
use crate::sql::request::{CallerFilter, Columns, Request};
use crate::sql::storage::is_same_name;

impl Request {
    pub(super) fn is(&self, dialect: Dialect) -> bool {
        self.dialect == Some(dialect)
    }

    pub(super) fn may_be(&self, dialect: Dialect) -> bool {
        self.dialect.is_none_or(|known| known == dialect)
    }

    /// The same rows behind a *fence*: a limit, past which no database moves a condition or an order.
    ///
    /// PostgreSQL expects a tenth of the rows behind a limit that it cannot compute. So it chooses plans that
    /// start quickly, and does not compile the statement for the sake of a part that seldom runs.
    pub(super) fn fenced(&self, rows: Select) -> Select {
        let unknown = || Expr::Query(Box::new(Select::default().column(Expr::Number(MAX_ROWS))));
        Select {
            limit: Some(MAX_ROWS),
            computed_limit: self.is(Dialect::Postgres).then(unknown),
            ..rows
        }
    }

    /// The target, under the caller's name for it.
    pub(super) fn own_table(&self) -> Planned<Table> {
        Ok(Table::Stored(self.target.source()?, self.target.alias.clone()))
    }

    /// A query of the target that has no columns yet.
    pub(super) fn own_rows(&self) -> Planned<Select> {
        self.own_table().map(Select::from)
    }

    pub(super) fn own_row(&self) -> Row {
        Row::new(self.target.alias.clone())
    }

    pub(super) fn own_column(&self, name: impl Into<Name>) -> Expr {
        Expr::column(&self.target.alias, name)
    }

    pub(super) fn own_key(&self) -> Planned<KeyExpr> {
        Ok(KeyExpr::of(&self.target.alias, self.target.key()?))
    }

    /// Whether the column is the target's key, or a part of it.
    pub(super) fn is_key(&self, column: &str) -> bool {
        self.target.key().is_ok_and(|key| key.columns().contains(&column))
    }

    pub(super) fn caller_condition(&self, filter: &CallerFilter) -> Option<Expr> {
        filter.filter.map(|slot| Expr::External(slot, self.target.alias.clone()))
    }

    /// The columns that the struct reads, and then `more`. They are named where they are known,
    /// since `*` needs the right to select every column.
    pub(super) fn selected(&self, columns: &Columns, more: &[Name]) -> Vec<Expr> {
        let Some(own) = columns else { return vec![Expr::AllColumns(self.target.alias.clone())] };
        let mut names = Vec::<Name>::new();
        for name in own.iter().map(|name| Name::from(*name)).chain(more.iter().cloned()) {
            if !names.iter().any(|known| is_same_name(known, &name, self.dialect)) {
                names.push(name);
            }
        }
        names.into_iter().map(|name| self.own_column(name)).collect()
    }

    /// Values of the statement's row, beside its key. Two rows that agree in them get the same
    /// answer from the formula, unless that has a custom logic.
    pub(super) fn values_read_by(&self, formulas: &Formulas, formula: Formula) -> Vec<Expr> {
        let values = formulas.reads(&[formula]).into_iter().filter_map(|read| match read {
            Read::Value(name) if !self.is_key(&name) => Some(self.own_column(name)),
            Read::Presence(name) => Some(self.own_column(name).with(Unary::IsNull).flag()),
            _ => None,
        });
        values.collect()
    }
}

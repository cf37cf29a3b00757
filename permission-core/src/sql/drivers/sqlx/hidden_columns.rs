//! Keeping a list's order and filter away from hidden columns. A client who may sort by a column,
//! or test it, can work out its values.

use sea_query::{BinOper, ColumnName, ColumnRef, Condition, Expr, Keyword, TableName};

use crate::model::binding::Dialect;
use crate::model::table::{FieldColumns, Selected, Storage, Table};
use crate::sql::error::SqlError;
use crate::sql::storage::is_same_name;

/// The columns that a list of one table may name. It allows only those that it knows, so no other
/// spelling of a hidden column can pass.
pub struct AllowedColumns {
    table: &'static Table,
    /// Each column of a field, with the action that hides it from this list.
    columns: Vec<(&'static str, Option<&'static str>)>,
    dialect: Dialect,
}

impl AllowedColumns {
    /// `None` if the table hides nothing. Every listed row has the action `listed`.
    pub fn of(table: &'static Table, listed: Option<&str>, dialect: Dialect) -> Option<Self> {
        let mut columns = Vec::new();
        for field in table.field_columns {
            let hidden_by = field.read.filter(|action| Some(*action) != listed);
            columns.extend(columns_of(table, field).into_iter().map(|name| (name, hidden_by)));
        }
        (!table.field_columns.is_empty()).then_some(Self { table, columns, dialect })
    }

    pub fn check_column(&self, name: &str) -> Result<(), SqlError> {
        let (model, column) = (self.table.owner, || name.to_owned());
        let hidden = self.columns.iter().filter(|(known, _)| known.eq_ignore_ascii_case(name));
        if let Some(action) = hidden.filter_map(|(_, action)| *action).next() {
            return Err(SqlError::HiddenColumn { model, column: column(), action });
        }
        match self.columns.iter().any(|(known, _)| is_same_name(known, name, Some(self.dialect))) {
            true => Ok(()),
            false => Err(SqlError::UnknownColumn { model, column: column() }),
        }
    }

    pub fn check_filter(&self, filter: &Condition) -> Result<(), SqlError> {
        let whole = Expr::from(filter.clone());
        // A long chain of `AND`s is a deep tree, so this does not recurse.
        let mut pending = vec![&whole];
        while let Some(expr) = pending.pop() {
            match expr {
                Expr::Column(ColumnRef::Column(column)) => self.check_qualified(column)?,
                Expr::Binary(value, BinOper::As, _type) => pending.push(value),
                Expr::Binary(left, _, right) => pending.extend([&**left, right]),
                Expr::Unary(_, inner) | Expr::AsEnum(_, inner) => pending.push(inner),
                Expr::Tuple(parts) => pending.extend(parts),
                Expr::FunctionCall(call) => pending.extend(call.get_args()),
                Expr::Value(_) | Expr::Values(_) | Expr::Constant(_) => {}
                Expr::Keyword(keyword) if !matches!(keyword, Keyword::Custom(_)) => {}
                _ => return Err(self.unreadable()),
            }
        }
        Ok(())
    }

    fn check_qualified(&self, ColumnName(table, column): &ColumnName) -> Result<(), SqlError> {
        let column = column.inner();
        self.check_column(&column)?;
        match table {
            Some(TableName(_, table))
                if !is_same_name(self.table.source()?.name, &table.inner(), Some(self.dialect)) =>
            {
                let column = format!("{}.{column}", table.inner());
                Err(SqlError::UnknownColumn { model: self.table.owner, column })
            }
            _ => Ok(()),
        }
    }

    fn unreadable(&self) -> SqlError {
        let why = format!(
            "has SQL text, a subquery, a `CASE` or a `*`, which could read a hidden field of `{}`; \
             write the query yourself, with `push_filter`",
            self.table.owner
        );
        SqlError::unsupported("filter", why)
    }
}

fn columns_of(table: &Table, field: &FieldColumns) -> Vec<&'static str> {
    match (table.storage(field.field), &field.selected) {
        (Some(Storage::Reverse(_) | Storage::Through { .. }), _) => Vec::new(),
        (Some(Storage::Column(column)), _) => vec![column],
        (_, Selected::Flattened(inner)) => {
            inner.and_then(Table::selected_columns).unwrap_or_default()
        }
        (Some(Storage::NoColumn), _) => Vec::new(),
        (None, Selected::Column(column)) => vec![column],
    }
}

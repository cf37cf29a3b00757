//! Keeping a list's order and filter away from hidden columns. A client who may sort by a column,
//! or test it, can work out its values.

use sea_query::{BinOper, ColumnName, ColumnRef, Expr, Keyword, TableName};

use crate::model::binding::Dialect;
use crate::model::table::{FieldColumns, Selected, Storage, Table};
use crate::sql::error::SqlError;
use crate::sql::index_in::index_in;
use crate::sql::storage::is_same_name;

/// The columns that a list of one table may name. It allows only those that it knows, so no other
/// spelling of a hidden column can pass.
pub struct AllowedColumns<'a> {
    table: &'static Table,
    /// Each column of a field, with the field's `read` action.
    columns: Vec<(&'static str, Option<&'static str>)>,
    /// The action that every listed row has.
    listed: Option<&'a str>,
    dialect: Dialect,
    pub named: NamedColumns,
}

/// The columns that a list's filter and order name, if its table hides any.
#[derive(Default)]
pub struct NamedColumns {
    pub columns: Vec<&'static str>,
    /// Whether one of them has `read`.
    pub has_hidden: bool,
}

impl<'a> AllowedColumns<'a> {
    /// `None` if the table hides nothing.
    pub fn of(table: &'static Table, listed: Option<&'a str>, dialect: Dialect) -> Option<Self> {
        let mut columns = Vec::new();
        for field in table.field_columns {
            columns.extend(columns_of(table, field).into_iter().map(|name| (name, field.read)));
        }
        let named = NamedColumns::default();
        (!table.field_columns.is_empty()).then_some(Self { table, columns, listed, dialect, named })
    }

    pub fn check_column(&mut self, name: &str) -> Result<(), SqlError> {
        let (model, column) = (self.table.owner, || name.to_owned());
        let alike = self.columns.iter().filter(|(known, _)| known.eq_ignore_ascii_case(name));
        for action in alike.filter_map(|(_, action)| *action) {
            if Some(action) != self.listed {
                return Err(SqlError::HiddenColumn { model, column: column(), action });
            }
            self.named.has_hidden = true;
        }
        let is_it = |known: &&str| is_same_name(known, name, Some(self.dialect));
        let known = self.columns.iter().map(|(known, _)| *known).find(is_it);
        let known = known.ok_or_else(|| SqlError::UnknownColumn { model, column: column() })?;
        index_in(&mut self.named.columns, known);
        Ok(())
    }

    pub fn check_filter(&mut self, filter: &Expr) -> Result<(), SqlError> {
        let mut pending = vec![filter];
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

    fn check_qualified(&mut self, ColumnName(table, column): &ColumnName) -> Result<(), SqlError> {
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
        (Some(Storage::Columns(columns)), _) => columns.into(),
        (_, Selected::Flattened(inner)) => {
            inner.and_then(Table::selected_columns).unwrap_or_default()
        }
        (Some(Storage::NoColumn), _) => Vec::new(),
        (None, Selected::Column(column)) => vec![column],
    }
}

//! The answers for many values in memory, whose keys are a table of bound values.

use super::named::Sharing;
use super::scope::{Candidates, Row};
use super::tree::{BoundColumn, Combine, Expr, Join, Select, Table};
use super::{Planned, Planner};
use crate::model::binding::Dialect;
use crate::sql::request::{Spelling, ValueColumn};
use crate::sql::write::UUID_SPELLINGS;

const BOUND: &str = "perm_bound";
const NUMBER: &str = "perm_number";
const SPELLINGS: &str = "perm_spellings";

impl Planner<'_> {
    pub(super) fn answers_of_many(&mut self, columns: &[ValueColumn]) -> Planned<Select> {
        if self.is(Dialect::Postgres) {
            self.sharing = Sharing::DeepParents;
        } else {
            // A recursion that starts at the row must be in the `WITH` of a subquery.
            self.with.is_statements = false;
        }
        // MariaDB's `WITH` cannot read the outer row.
        let candidates =
            if self.is(Dialect::MySql) { Candidates::Many } else { Candidates::Current };
        let row = Row { candidates, ..self.own_row() };
        let rows = Select::from(self.value_rows(columns).derived(row.alias.clone()));
        self.with_answers(rows.column(self.own_column(NUMBER.into())), row, None, |_| None)
    }

    fn value_rows(&self, columns: &[ValueColumn]) -> Select {
        let bound = |index: usize| Expr::column(&BOUND.into(), format!("column{}", index + 1));
        let mut bound_columns = Vec::new();
        let mut rows = Select::default().column_as(bound(0), NUMBER);
        for (index, column) in columns.iter().enumerate() {
            let like = match column.spelling {
                Spelling::AsIn(source, name) if self.is(Dialect::MySql) => Some((source, name)),
                _ => None,
            };
            let wanted = BoundColumn { cell: column.cell, like };
            let position = bound_columns.iter().position(|it| *it == wanted).unwrap_or_else(|| {
                bound_columns.push(wanted);
                bound_columns.len() - 1
            });
            let value = bound(position + 1);
            let spelled = |number| Expr::SpelledUuid(Box::new(value.clone()), number);
            let value = match column.spelling {
                Spelling::Number(number) if !self.is(Dialect::Postgres) => spelled(number),
                Spelling::EachInItsRow if !self.is(Dialect::Postgres) => {
                    if rows.joins.is_empty() {
                        rows = rows.join(Join::Inner, spelling_numbers(), Expr::Bool(true));
                    }
                    let number = Expr::column(&SPELLINGS.into(), NUMBER);
                    let case = |it| (number.clone().equals(Expr::number(it)), spelled(it));
                    Expr::Case((0..UUID_SPELLINGS).map(case).collect(), Box::new(Expr::Null))
                }
                _ => value,
            };
            rows = rows.column_as(value, ValueColumn::name(index));
        }
        Select { from: Some(Table::ValueRows(bound_columns, BOUND.into())), ..rows }
    }
}

fn spelling_numbers() -> Table {
    let each = (0..UUID_SPELLINGS).map(|it| Select::default().column_as(Expr::number(it), NUMBER));
    Select::combine(Combine::UnionAll, each).derived(SPELLINGS)
}

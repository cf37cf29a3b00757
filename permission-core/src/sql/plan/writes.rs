//! The conditions of the writes that we run ourselves. Each is about one row.

use super::conditions::{condition, probe_with_lookups};
use super::filters;
use super::planner::{Planned, Planner};
use super::rows::{by_key, with_answers};
use super::scope::{Access, Candidates, Row};
use super::tree::{Compare, Expr, Select, Table, Unary};
use crate::model::binding::Dialect;
use crate::rule::description::Comparison;
use crate::sql::formula::Formula;
use crate::sql::request::{Columns, KeyValue, Pin, Request, RowWrite};

pub fn row_with_texts(
    planner: &mut Planner<'_>,
    key: &KeyValue,
    columns: &Columns,
    texts: &[&'static str],
) -> Planned<Select> {
    let request = planner.request;
    let texts = texts.iter().enumerate().map(|(index, column)| {
        (request.own_column(*column).with(Unary::ExactText), format!("perm_text_{index}"))
    });
    Ok(by_key(request, key)?.0.columns(request.selected(columns, &[])).columns_as(texts))
}

pub fn written_row(planner: &mut Planner<'_>, columns: &[&'static str]) -> Planned<Select> {
    let request = planner.request;
    let row = Row { candidates: Candidates::Current, ..request.own_row() };
    let select = Select::from(Table::Cte(row.alias.clone()))
        .columns(request.selected(&Some(columns.into()), &[]));
    with_answers(planner, (select, row), None, |_| None)
}

/// The key and the pins stand outside of every subquery, so the database finds the row by them, and tests
/// them again after a wait for its lock.
pub fn condition_of_row(planner: &mut Planner<'_>, RowWrite { key, pins }: &RowWrite) -> Planned {
    let request = planner.request;
    let is_mysql = request.is(Dialect::MySql);
    let mut tests = by_key(request, key)?.0.filter;
    tests.extend(pins.iter().map(|(column, pin)| pinned(request, column, pin)));
    if request.decision.is_allowed != Formula::TRUE {
        tests.push(filters::for_one_row(planner)?);
    }
    if !request.answers.is_empty() {
        tests.push(on_values(planner, is_mysql)?);
    }
    Ok(Expr::All(tests))
}

/// The conditions about values in memory. `is_beside_write` says that the database keeps a subquery from
/// reading the written table.
pub fn on_values(planner: &mut Planner<'_>, is_beside_write: bool) -> Planned {
    let request = planner.request;
    let row = Row { candidates: Candidates::Current, ..request.own_row() };
    let each = request.answers.iter().map(|answer| {
        let holds = match request.is(Dialect::MySql) {
            true => condition(planner, answer.holds, &row.scope(), Access::Probes.granting())?,
            false => probe_with_lookups(planner, answer.holds, row.clone())?,
        };
        let reads_written =
            planner.formulas.tables(answer.holds).contains(&request.target.source()?);
        Ok(if is_beside_write && reads_written { holds.with(Unary::BesideWrite) } else { holds })
    });
    each.collect::<Planned<_>>().map(Expr::All)
}

fn pinned(request: &Request, column: &'static str, pin: &Pin) -> Expr {
    let (column, row) = (request.own_column(column), request.own_row());
    match pin {
        Pin::Null => column.with(Unary::IsNull),
        Pin::Equal(value, class) => Expr::Compare(Box::new(Compare {
            left: column,
            comparison: Comparison::Equal,
            right: vec![row.scope().term(value)],
            class: *class,
            holds_if_unreadable: false,
        })),
        Pin::Text(value) if request.is(Dialect::Postgres) => {
            column.with(Unary::ExactText).equals(row.scope().term(value).with(Unary::ExactText))
        }
        Pin::Text(text) => column.with(Unary::ExactText).equals(row.scope().term(text)),
    }
}

//! The answers for many values in memory, whose keys are a table of bound values.

use super::ctes::Sharing;
use super::planner::{Planned, Planner};
use super::rows::with_answers;
use super::scope::{Candidates, Row};
use super::stages::Stages;
use super::tree::{BoundColumn, Combine, Evaluation, Expr, Join, Select, Table};
use crate::model::binding::Dialect;
use crate::sql::index_in::index_in;
use crate::sql::request::{Request, Spelling, UUID_SPELLINGS, ValueColumn};

const BOUND: &str = "perm_bound";
const NUMBER: &str = "perm_number";
const SPELLINGS: &str = "perm_spellings";

pub fn answers(
    planner: &mut Planner<'_>,
    columns: &[ValueColumn],
    is_large: bool,
) -> Planned<Select> {
    let request = planner.request;
    // Elsewhere a recursion that starts at the row must be in the `WITH` of a subquery.
    let has_recursion =
        request.answers.iter().any(|answer| planner.formulas.facts(answer.holds).has_member);
    planner.ctes.belong_to_statement &= request.is(Dialect::Postgres) || !has_recursion;
    planner.sharing = Sharing::TiedParents;
    let (alias, values) = (request.target.alias.clone(), value_rows(request, columns));
    let mut row = Row { candidates: Candidates::Current, ..request.own_row() };
    let mut stages = Stages::default();
    // MySQL and MariaDB would copy all values for each reader of a CTE, and MariaDB's cannot read the outer row.
    let rows = if request.is(Dialect::MySql) {
        row.candidates = Candidates::Many;
        Select::from(values.derived(alias))
    } else {
        let mut rows = stages.add(alias, values, Evaluation::Any);
        let asked = request.answers.iter().map(|answer| (answer.holds, answer.is_deny));
        stages.join(planner, &mut rows, &mut row, &Vec::from_iter(asked))?;
        rows
    };
    let rows =
        with_answers(planner, (rows.column(request.own_column(NUMBER)), row), None, |_| None)?;
    // PostgreSQL would compile the statement for some thousand values, which takes longer than to run it.
    let fences = if is_large && request.is(Dialect::Postgres) { 2 } else { 0 };
    let rows = (0..fences).fold(rows, |rows, _| request.fenced(rows.nested(BOUND)));
    Ok(Select { with: stages.ctes, ..rows })
}

fn value_rows(request: &Request, columns: &[ValueColumn]) -> Select {
    let bound = |index: usize| Expr::column(&BOUND.into(), format!("column{}", index + 1));
    let mut bound_columns = Vec::new();
    let mut rows = Select::default().column_as(bound(0), NUMBER);
    for (index, &ValueColumn { cell, spelling }) in columns.iter().enumerate() {
        let like = match spelling {
            Spelling::AsIn(source, column) if request.is(Dialect::MySql) => Some((source, column)),
            _ => None,
        };
        let value = bound(index_in(&mut bound_columns, BoundColumn { cell, like }) + 1);
        let spelled = |number| Expr::SpelledUuid(Box::new(value.clone()), number);
        let value = match spelling {
            _ if request.is(Dialect::Postgres) => value,
            Spelling::AsBound | Spelling::AsIn(..) => value,
            Spelling::Number(number) => spelled(number),
            Spelling::EachInItsRow => {
                if rows.joins.is_empty() {
                    rows = rows.join(Join::Inner, spelling_numbers(), Expr::Bool(true));
                }
                let chosen = Expr::column(&SPELLINGS.into(), NUMBER);
                let case = |number| (chosen.clone().equals(Expr::number(number)), spelled(number));
                Expr::Case((0..UUID_SPELLINGS).map(case).collect(), Box::new(Expr::Null))
            }
        };
        rows = rows.column_as(value, ValueColumn::name(index));
    }
    Select { from: Some(Table::ValueRows(bound_columns, BOUND.into())), ..rows }
}

fn spelling_numbers() -> Table {
    let each =
        (0..UUID_SPELLINGS).map(|number| Select::default().column_as(Expr::number(number), NUMBER));
    Select::combine(Combine::UnionAll, each).derived(SPELLINGS)
}

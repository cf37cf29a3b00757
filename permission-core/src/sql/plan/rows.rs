//! Statements about one row, and the columns that hold a row's answers.

use super::conditions::{condition, filtered, lookups};
use super::planner::{Planned, Planner};
use super::scope::{Access, Candidates, Row, Usage};
use super::tree::{Expr, Select};
use crate::sql::formula::{Formula, Term};
use crate::sql::request::{AnswerColumn, Columns, KeyValue, Request};

/// Whether there is an allowed row with this key.
pub fn check(planner: &mut Planner<'_>, key: &KeyValue) -> Planned {
    let (rows, row) = by_key(planner.request, key)?;
    let is_allowed = planner.request.decision.is_allowed;
    filtered(
        planner,
        (rows.column(Expr::Number(1)), row),
        None,
        is_allowed,
        Access::Probes.granting(),
    )
    .map(Expr::exists)
}

pub fn row(
    planner: &mut Planner<'_>,
    key: Option<&KeyValue>,
    columns: &Columns,
) -> Planned<Select> {
    let request = planner.request;
    let (rows, row) = match key {
        Some(key) => by_key(request, key)?,
        None => (request.own_rows()?.filter([Expr::Bool(false)]), request.own_row()),
    };
    let filter = Some(request.decision.is_allowed).filter(|filter| *filter != Formula::TRUE);
    with_answers(planner, (rows.columns(request.selected(columns, &[])), row), filter, |_| None)
}

/// The answers about a value in memory, whose keys are bound values.
pub fn answers_alone(planner: &mut Planner<'_>) -> Planned<Select> {
    let row = Row { candidates: Candidates::Current, ..planner.request.own_row() };
    let select = with_answers(planner, (Select::one_row(), row), None, |_| None)?;
    Ok(if select.joins.is_empty() { Select { from: None, ..select } } else { select })
}

/// The query for the row with this key, which has no columns yet.
pub fn by_key(request: &Request, key: &KeyValue) -> Planned<(Select, Row)> {
    let row = request.own_row();
    let rows = request.own_rows()?;
    let value = &Term::Tuple(key.iter().map(|(value, _)| value.clone()).collect());
    let classes = key.iter().map(|(_, class)| Some(*class));
    let candidates = rows.clone().filter([row.scope().refers_to(request.own_key()?, value)]);
    let has_key = request.own_key()?.equals_as(row.scope().foreign_key(value), classes);
    Ok((rows.filter([has_key]), Row { candidates: Candidates::Few(Box::new(candidates)), ..row }))
}

/// Adds a column for each answer, which is 1 if its rule holds and else 0. `known` gives the columns
/// that the query has already. The `filter` shares the parents that are joined for the others.
pub fn with_answers(
    planner: &mut Planner<'_>,
    (mut select, mut row): (Select, Row),
    filter: Option<Formula>,
    known: impl Fn(Formula) -> Option<Expr>,
) -> Planned<Select> {
    let answers = &planner.request.answers;
    let known = |answer: &AnswerColumn| known(answer.holds).filter(|_| !answer.is_deny);
    let unknown = answers
        .iter()
        .filter(|answer| known(answer).is_none())
        .map(|answer| (answer.holds, answer.is_deny));
    lookups::join(planner, &mut select, &mut row, &Vec::from_iter(unknown))?;
    if let Some(filter) = filter {
        select.filter.push(condition(planner, filter, &row.scope(), Access::Keys.granting())?);
    }
    for (index, answer) in answers.iter().enumerate() {
        let usage = Usage { is_against: answer.is_deny, ..Access::Probes.granting() };
        let flag = match known(answer) {
            Some(flag) => flag,
            None => condition(planner, answer.holds, &row.scope(), usage)?.flag(),
        };
        select = select.column_as(flag, format!("perm_answer_{index}"));
    }
    Ok(select)
}

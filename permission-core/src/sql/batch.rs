//! The queries that answer the rules for values in memory, and reading their rows back.
//!
//! Each value has a formula of its own, since its fields count as they are. But their subqueries are
//! the same few *lookups*. So the database answers each lookup for a table of the values' keys, and
//! the formulas are evaluated here.

use std::ops::Range;

use hashbrown::HashMap;

use super::fetched::{Fetched, Reader};
use super::formula::{Formula, Formulas, Node};
use super::parameters::{Parameters, ValueRow, ValueRows};
use super::request::{Answer, Decision, Request, Target, Wanted};
use super::translate::answers::Known;
use super::translate::shapes::{Shape, Shapes};
use super::translate::{Subject, Translator};
use super::write::MAX_VALUES;
use super::write::template::Statement;
use super::{SqlError, compile};
use crate::model::Permissioned;
use crate::model::any_model::erase;
use crate::model::binding::Dialect;
use crate::model::user::PermissionUser;
use crate::rule::moment::Frozen;

/// A query for at most this many rows is padded to one of a few sizes, so it is worth keeping prepared.
const MAX_PADDED_ROWS: usize = 256;

/// Each lookup is a column of the result, of which PostgreSQL allows 1,664.
const MAX_LOOKUPS: usize = 1000;

/// The numbers of the lookups that one query answers.
pub type Lookups = Range<usize>;

pub struct Batch {
    formulas: Formulas,
    /// The number of each lookup.
    lookups: HashMap<Answer, usize>,
    /// The answers that some values share, with what reads them.
    shapes: Vec<(Vec<Answer>, Reader)>,
    values: Vec<Pending>,
    /// For each row of keys, whether each lookup holds. `None` until the database has said.
    found: Vec<Vec<Option<bool>>>,
}

/// A value whose answers are not here yet.
struct Pending {
    shape: usize,
    /// Its row of keys, if it has any answers.
    row: usize,
}

pub struct Query {
    /// One for each of the dialects that were asked for.
    pub statements: Vec<(Dialect, Statement)>,
    pub lookups: Lookups,
    /// Whether the same text is likely to be run again.
    pub may_be_kept: bool,
}

impl Batch {
    pub fn new<M: Permissioned<User: PermissionUser<Id: Clone + Send + Sync>>>(
        translator: Translator<'_>,
        user: Option<&M::User>,
        values: &[M],
        dialects: &[Dialect],
    ) -> Result<(Self, Vec<Query>), SqlError> {
        let moment = Frozen::for_user(user);
        let (model, table, mut known) = (erase::<M>(), M::__TABLE, Known::default());
        let translate = |value, known: &mut Known| {
            let subject = Subject::Value { value, table, is_stored: true };
            translator.answers(user, model, subject, None, known)
        };
        // One value's keys are bound where they are needed, which gives the best plan.
        if let [only] = values {
            let shapes = vec![translate(only, &mut known)?];
            return Self::of(translator, shapes, vec![Pending { shape: 0, row: 0 }], dialects);
        }
        let asked = Shapes::asked(&translator, model, &mut known);
        let (finder, mut shapes, mut pending) =
            (Shapes::new(model, &asked), Vec::new(), Vec::new());
        let mut by_shape = HashMap::<Shape, (usize, Vec<(usize, usize)>)>::new();
        for value in values {
            translator.begin_value(value);
            let finder = finder.as_ref().filter(|_| !known.has_premises_on_values);
            let found = finder.and_then(|finder| finder.of(value, &translator));
            // Such a call may give another result when the value is translated than for its shape.
            let found = found.filter(|_| !moment.has_unrepeatable_call());
            let shape =
                match found.as_ref().and_then(|(shape, keys)| Some((by_shape.get(shape)?, keys))) {
                    Some(((shape, cells), keys)) => {
                        translator.set_cells(
                            cells.iter().map(|(link, cell)| (*cell, keys[*link].clone())),
                        );
                        *shape
                    }
                    None => {
                        // Looking for its shape may have filled cells.
                        translator.begin_value(value);
                        let (number, answers) = (shapes.len(), translate(value, &mut known)?);
                        shapes.push(answers);
                        let found = found.filter(|_| !moment.has_unrepeatable_call());
                        by_shape.extend(
                            found.map(|(shape, _)| (shape, (number, translator.link_cells(table)))),
                        );
                        number
                    }
                };
            let row = if shapes[shape].0.is_empty() { 0 } else { translator.end_value() };
            pending.push(Pending { shape, row });
        }
        Self::of(translator, shapes, pending, dialects)
    }

    fn of(
        translator: Translator<'_>,
        shapes: Vec<(Vec<Answer>, Reader)>,
        values: Vec<Pending>,
        dialects: &[Dialect],
    ) -> Result<(Self, Vec<Query>), SqlError> {
        let is_many = values.len() > 1;
        let formulas = translator.formulas.take();
        let (mut lookups, mut columns) = (HashMap::new(), Vec::new());
        let mut add = |lookup| {
            lookups.entry(lookup).or_insert_with(|| {
                columns.push(lookup);
                columns.len() - 1
            });
        };
        for answer in shapes.iter().flat_map(|(answers, _)| answers) {
            if is_many { each_lookup(&formulas, *answer, &mut add) } else { add(*answer) }
        }
        let (table, rows) = translator.take_value_rows();
        let wanted = if is_many { Wanted::AnswersOfMany(table) } else { Wanted::Answers };
        let (target, decision) = (Target::of_alias("perm_value"), Decision::of(Formula::TRUE));
        let (mut request, mut parameters) =
            translator.into_request(target, decision, Vec::new(), wanted);
        let width = if is_many { MAX_LOOKUPS } else { usize::MAX };
        let mut queries = Vec::new();
        for (index, answers) in columns.chunks(width).enumerate() {
            // The request is the cache key, so it leaves out the formulas of single values.
            request.answers = answers.to_vec();
            request.graph =
                formulas.only(request.answers.iter_mut().map(|it| &mut it.holds)).into_graph();
            let lookups = index * width..index * width + answers.len();
            queries.extend(for_all_rows(&request, &lookups, &mut parameters, &rows, dialects)?);
        }
        let found = vec![vec![None; lookups.len()]; rows.len().max(1)];
        Ok((Self { formulas, lookups, shapes, values, found }, queries))
    }

    /// Takes a row of a query for these lookups. For many values, it begins with the number of its keys' row.
    pub fn record(&mut self, lookups: &Lookups, row: &[i64]) {
        let (number, flags) = row.split_at(row.len().saturating_sub(lookups.len()));
        let number = usize::try_from(number.first().copied().unwrap_or(0)).ok();
        if let Some(found) = number.and_then(|number| self.found.get_mut(number)) {
            // Each spelling of a UUID has a row, and a lookup holds if it holds for one of them.
            for (holds, flag) in found[lookups.clone()].iter_mut().zip(flags) {
                *holds = Some(*holds == Some(true) || *flag == 1);
            }
        }
    }

    /// `None` if the database has left out a row.
    pub fn attach<M>(&self, values: Vec<M>) -> Option<Vec<Fetched<M>>> {
        let each = values.into_iter().zip(&self.values).map(|(value, pending)| {
            let (answers, reader) = &self.shapes[pending.shape];
            let column = |from_end: usize| {
                let found = &self.found[pending.row];
                self.holds(answers[answers.len() - from_end], found).map(i64::from).ok_or(())
            };
            reader.attach(value, column).ok()
        });
        each.collect()
    }

    fn holds(&self, answer: Answer, found: &[Option<bool>]) -> Option<bool> {
        if let Some(column) = self.lookups.get(&answer) {
            return found[*column];
        }
        let part = |holds: &Formula| self.holds(Answer { holds: *holds, ..answer }, found);
        match &self.formulas[answer.holds] {
            Node::All(parts) => parts.iter().try_fold(true, |all, it| Some(all && part(it)?)),
            Node::Any(parts) => parts.iter().try_fold(false, |any, it| Some(any || part(it)?)),
            Node::Not(inner) => Some(!self.holds(answer.negated(*inner), found)?),
            _ => None,
        }
    }
}

impl Answer {
    /// What is under a negation counts the other way.
    fn negated(self, holds: Formula) -> Self {
        Self { holds, is_deny: !self.is_deny }
    }
}

fn each_lookup(formulas: &Formulas, answer: Answer, visit: &mut impl FnMut(Answer)) {
    match &formulas[answer.holds] {
        Node::All(parts) | Node::Any(parts) => {
            parts
                .iter()
                .for_each(|&holds| each_lookup(formulas, Answer { holds, ..answer }, visit));
        }
        Node::Not(inner) => each_lookup(formulas, answer.negated(*inner), visit),
        _ => visit(answer),
    }
}

/// As few queries as the limit on bound values allows.
fn for_all_rows(
    request: &Request,
    lookups: &Lookups,
    parameters: &mut Parameters<'_>,
    rows: &[ValueRow],
    dialects: &[Dialect],
) -> Result<Vec<Query>, SqlError> {
    let mut query = |first: usize, rows: &[ValueRow], padded_len: Option<usize>| {
        let may_be_kept = padded_len.is_some() || rows.is_empty();
        parameters.value_rows = ValueRows { first, rows: rows.to_vec(), padded_len };
        let statements = compile::statements(dialects, request, parameters)?;
        Ok(Query { statements, lookups: lookups.clone(), may_be_kept })
    };
    let Wanted::AnswersOfMany(columns) = &request.wanted else {
        return Ok(vec![query(0, &[], None)?]);
    };
    if rows.len() <= MAX_PADDED_ROWS {
        let padded = rows.len().next_power_of_two().min(rows.len().next_multiple_of(16));
        match query(0, rows, Some(padded)) {
            Err(error) if error == SqlError::too_many_values() => {}
            query => return Ok(vec![query?]),
        }
    }
    let for_one_row =
        query(0, &rows[..1], None)?.statements.iter().map(|it| it.1.values.len()).max();
    let capacity = 1 + (MAX_VALUES - for_one_row.unwrap_or(0)) / columns.len().max(1);
    rows.chunks(capacity)
        .enumerate()
        .map(|(index, chunk)| query(index * capacity, chunk, None))
        .collect()
}

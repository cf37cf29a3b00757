//! The queries that answer the rules for values in memory, and reading their rows back.
//!
//! Each value has a formula of its own, since its fields count as they are. But their subqueries are
//! the same few *lookups*. So the database answers each lookup for a table of the values' keys, and
//! the formulas are evaluated here.

use std::any::Any;
use std::cell::RefMut;
use std::ops::Range;

use hashbrown::HashMap;

use super::by_shape::{Call, Rules};
use super::caller::{Caller, Translation};
use super::compile::{Query, Requested};
use crate::decide::answers::Identity;
use crate::model::Permissioned;
use crate::model::any_model::{AnyModel, erase};
use crate::model::binding::Dialect;
use crate::model::user::PermissionUser;
use crate::rule::moment::Frozen;
use crate::sql::error::{MAX_VALUES, SqlError};
use crate::sql::fetched::{Fetched, Reader};
use crate::sql::formula::{Formula, Formulas, Node};
use crate::sql::parameters::{ValueRow, ValueRows};
use crate::sql::request::{AnswerColumn, Decision, Target, Wanted};
use crate::sql::translate::answers::Answerer;
use crate::sql::translate::shapes::{Shape, Shapes};
use crate::sql::translate::subject::Subject;
use crate::sql::write::template::Statement;

/// Each lookup is a column of the result, of which PostgreSQL allows 1,664.
const MAX_LOOKUPS: usize = 1000;

/// The numbers of the lookups that one query answers.
pub type Lookups = Range<usize>;

pub struct Batch {
    /// `None` if each answer is one lookup.
    formulas: Option<Formulas>,
    /// The number of each lookup.
    lookups: HashMap<AnswerColumn, usize>,
    shapes: Vec<ShapeAnswers>,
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

pub struct BatchQuery {
    /// One for each of the dialects that were asked for.
    pub statements: Vec<(Dialect, Statement)>,
    pub lookups: Lookups,
    /// Whether the same text is likely to be run again.
    pub may_be_kept: bool,
}

/// The answers that the values of one shape share, with what reads them.
type ShapeAnswers = (Vec<AnswerColumn>, Reader);

/// The queries for these values, and what turns their rows into answers.
pub fn related<M: Permissioned<User: PermissionUser<Id: Clone + Send + Sync>>>(
    caller: &Caller<'_, M::User>,
    values: &[M],
) -> Result<(Batch, Vec<BatchQuery>), SqlError> {
    let model = erase::<M>();
    if let [only] = values {
        return of_one(caller, only);
    }
    let translation = caller.translation(model.view())?;
    let moment = Frozen::for_user(caller.user);
    let values = values.iter().map(|value| value as &dyn Any);
    let is_repeatable = || !moment.has_unrepeatable_call();
    let (shapes, pending) = translate(
        &translation,
        model,
        caller.identity(),
        &values.collect::<Vec<_>>(),
        &is_repeatable,
    )?;
    Batch::new(translation, shapes, pending, caller.database.dialects)
}

/// One value's keys are bound where they are needed, which gives the best plan.
fn of_one<M: Permissioned<User: PermissionUser<Id: Clone + Send + Sync>>>(
    caller: &Caller<'_, M::User>,
    value: &M,
) -> Result<(Batch, Vec<BatchQuery>), SqlError> {
    let model = erase::<M>();
    let (query, reader) = caller.by_shape(&Call {
        model,
        purpose: ("related", [0; 2]),
        object: Some(value),
        wanted: &|_| (Target::of_alias("perm_value"), Wanted::Answers),
        translate: &|translation| {
            let answerer = Answerer::new(translation.translator(), model, caller.identity(), None);
            let (answers, reader) =
                answerer.answers(Subject::Value { value, table: M::__TABLE, is_stored: true })?;
            Ok(Rules { decision: Decision::of(Formula::TRUE), answers, reader: Some(reader) })
        },
    })?;
    let answers = query.request.answers.clone();
    let mut queries = Vec::new();
    if !answers.is_empty() {
        let statements = query.statements(caller.database.dialects)?;
        queries.push(BatchQuery { statements, lookups: 0..answers.len(), may_be_kept: true });
    }
    let batch = Batch {
        formulas: None,
        lookups: answers.iter().copied().zip(0..).collect(),
        found: vec![vec![None; answers.len()]],
        shapes: vec![(answers, reader.unwrap_or_default())],
        values: vec![Pending { shape: 0, row: 0 }],
    };
    Ok((batch, queries))
}

/// Translates one value of each shape. `is_repeatable` says whether each call so far would give the same
/// result again. If not, a shape may not stand for the value's translation.
fn translate(
    translation: &Translation<'_>,
    model: &'static dyn AnyModel,
    identity: Option<Identity>,
    values: &[&dyn Any],
    is_repeatable: &dyn Fn() -> bool,
) -> Result<(Vec<ShapeAnswers>, Vec<Pending>), SqlError> {
    let translator = translation.translator();
    let answerer = Answerer::new(translator, model, identity, None);
    let answers =
        |value| answerer.answers(Subject::Value { value, table: model.table(), is_stored: true });
    let rows = || {
        RefMut::map(
            translation.builder.bindings.value_rows.borrow_mut(),
            Option::get_or_insert_default,
        )
    };
    let begin = |value| {
        rows().begin(value);
        translator.memo.forget_subject();
    };
    let finder = Shapes::of_model(model);
    let key_columns = finder.as_ref().map(Shapes::key_columns).unwrap_or_default();
    let mut known = HashMap::<Shape, (usize, Vec<Option<usize>>)>::new();
    let mut shapes = Vec::new();
    let mut pending = Vec::new();
    for &value in values {
        begin(value);
        let found = finder.as_ref().and_then(|finder| finder.of(value, translator));
        let (shape, keys) = found.filter(|_| is_repeatable()).unzip();
        let number =
            if let Some((number, cells)) = shape.as_ref().and_then(|shape| known.get(shape)) {
                rows().set_keys(cells, keys.unwrap_or_default());
                *number
            } else {
                // Looking for its shape may have filled cells.
                begin(value);
                shapes.push(answers(value)?);
                if let (Some(shape), Some(cells), true) =
                    (shape, rows().key_cells(&key_columns), is_repeatable())
                {
                    known.insert(shape, (shapes.len() - 1, cells));
                }
                shapes.len() - 1
            };
        let row = if shapes[number].0.is_empty() { 0 } else { rows().end() };
        pending.push(Pending { shape: number, row });
    }
    Ok((shapes, pending))
}

impl Batch {
    fn new(
        translation: Translation<'_>,
        shapes: Vec<ShapeAnswers>,
        values: Vec<Pending>,
        dialects: &[Dialect],
    ) -> Result<(Self, Vec<BatchQuery>), SqlError> {
        let formulas = translation.builder.nodes.formulas.take();
        let mut lookups = HashMap::new();
        let mut columns = Vec::new();
        let mut add = |lookup| {
            lookups.entry(lookup).or_insert_with(|| {
                columns.push(lookup);
                columns.len() - 1
            });
        };
        for answer in shapes.iter().flat_map(|(answers, _)| answers) {
            each_lookup(&formulas, *answer, &mut add);
        }
        let rows = translation.builder.bindings.value_rows.take().unwrap_or_default().into_rows();
        let value_columns = translation.builder.nodes.value_columns.take();
        let column_count = value_columns.len();
        let wanted = Wanted::AnswersOfMany { columns: value_columns, is_large: rows.len() > 1000 };
        let target = Target::of_alias("perm_value");
        let mut query = translation.finish(target, Decision::of(Formula::TRUE), Vec::new(), wanted);
        let mut queries = Vec::new();
        for (index, answers) in columns.chunks(MAX_LOOKUPS).enumerate() {
            // The request is the cache key, so it leaves out the formulas of single values.
            let mut request = Box::new(query.request.into_request());
            request.answers = answers.to_vec();
            let roots = request.answers.iter_mut().map(|answer| &mut answer.holds);
            request.graph = formulas.only(roots).into_graph();
            query.request = Requested::Own(request);
            let lookups = index * MAX_LOOKUPS..index * MAX_LOOKUPS + answers.len();
            queries.extend(for_all_rows(&mut query, &lookups, (&rows, column_count), dialects)?);
        }
        let found = vec![vec![None; lookups.len()]; rows.len().max(1)];
        Ok((Self { formulas: Some(formulas), lookups, shapes, values, found }, queries))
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

    fn holds(&self, answer: AnswerColumn, found: &[Option<bool>]) -> Option<bool> {
        if let Some(column) = self.lookups.get(&answer) {
            return found[*column];
        }
        let part = |holds: &Formula| self.holds(AnswerColumn { holds: *holds, ..answer }, found);
        match &self.formulas.as_ref()?[answer.holds] {
            Node::All(parts) => parts.iter().try_fold(true, |all, it| Some(all && part(it)?)),
            Node::Any(parts) => parts.iter().try_fold(false, |any, it| Some(any || part(it)?)),
            Node::Not(inner) => Some(!self.holds(answer.negated(*inner), found)?),
            _ => None,
        }
    }
}

impl AnswerColumn {
    /// What is under a negation counts the other way.
    fn negated(self, holds: Formula) -> Self {
        Self { holds, is_deny: !self.is_deny }
    }
}

fn each_lookup(formulas: &Formulas, answer: AnswerColumn, visit: &mut impl FnMut(AnswerColumn)) {
    match &formulas[answer.holds] {
        Node::All(parts) | Node::Any(parts) => {
            parts
                .iter()
                .for_each(|&holds| each_lookup(formulas, AnswerColumn { holds, ..answer }, visit));
        }
        Node::Not(inner) => each_lookup(formulas, answer.negated(*inner), visit),
        _ => visit(answer),
    }
}

/// As few queries as the limit on bound values allows.
fn for_all_rows(
    query: &mut Query<'_>,
    lookups: &Lookups,
    (rows, column_count): (&[ValueRow], usize),
    dialects: &[Dialect],
) -> Result<Vec<BatchQuery>, SqlError> {
    let mut query = |first: usize, rows: &[ValueRow], padded_len: Option<usize>| {
        let table = ValueRows { first, rows: rows.to_vec(), padded_len };
        let may_be_kept =
            padded_len.is_some() || dialects == [Dialect::Sqlite] && table.fits_json();
        query.parameters.value_rows = table;
        let statements = query.statements(dialects)?;
        Ok(BatchQuery { statements, lookups: lookups.clone(), may_be_kept })
    };
    if let Some(padded) = padded_len(rows.len(), dialects) {
        match query(0, rows, Some(padded)) {
            Err(error) if error == SqlError::too_many_values() => {}
            query => return Ok(vec![query?]),
        }
    }
    let for_one_row =
        query(0, &rows[..1], None)?.statements.iter().map(|it| it.1.values.len()).max();
    let capacity = 1 + (MAX_VALUES - for_one_row.unwrap_or(0)) / column_count.max(1);
    rows.chunks(capacity)
        .enumerate()
        .map(|(index, chunk)| query(index * capacity, chunk, None))
        .collect()
}

/// A query is padded to one of a few sizes, so that it is worth keeping prepared. `None` if it is too large for that.
/// PostgreSQL has more sizes, since sqlx has to keep every statement there.
fn padded_len(len: usize, dialects: &[Dialect]) -> Option<usize> {
    let power = len.next_power_of_two();
    match len {
        ..=256 => Some(power.min(len.next_multiple_of(16))),
        ..=4096 if dialects == [Dialect::Postgres] => Some(len.next_multiple_of(power / 4)),
        _ => None,
    }
}

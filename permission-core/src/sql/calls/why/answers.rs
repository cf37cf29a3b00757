//! What the database has said for one explanation, and the query for what it has not.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;
use std::sync::Arc;

use hashbrown::HashMap;

use super::objects::{Object, Place};
use crate::audit::descent::MAX_ASKED;
use crate::model::table::Table;
use crate::rule::truth::Truth;
use crate::sql::SqlError;
use crate::sql::calls::caller::Translation;
use crate::sql::calls::check::query_of;
use crate::sql::calls::compile::Query;
use crate::sql::formula::Formula;
use crate::sql::request::{AnswerColumn, Chain, Decision, Target, Wanted};
use crate::sql::resolve::predicate::Predicate;
use crate::sql::translate::decision::{Gaps, Translator};
use crate::sql::translate::nodes::{Scalar, Translated, product};
use crate::sql::translate::subject::Subject;

/// Past this many queries, an explanation leaves out the objects that need another.
const MAX_QUERIES: usize = 400;

/// For each row, the truth of each test.
type Truths = Arc<Vec<Vec<Truth>>>;

/// The formulas of some tests of one subject.
pub type Tests<'a> = &'a dyn Fn(Translator<'_>, Subject<'_>) -> Vec<Translated>;

/// The state of one explanation between its queries.
#[derive(Default)]
pub struct Inquiry {
    known: HashMap<String, Truths>,
    query_count: usize,
    /// What the running query is about, and where its rows have each test.
    pending: Option<(String, Vec<Flag>)>,
}

/// A query whose rows the explanation needs. Its columns are integers.
pub struct Wish<'u>(pub Query<'u>);

/// Where the truth of one test comes from.
#[derive(Clone, Copy)]
enum Flag {
    Known(Truth),
    /// The next column. Unless that is 1, the test has this truth.
    Column(Truth),
}

/// Answers tests during one run of the explanation.
pub struct Oracle<'a, 'u> {
    inquiry: RefCell<&'a mut Inquiry>,
    translation: &'a dyn Fn() -> Result<Translation<'u>, SqlError>,
    /// Once there is one, the rest of the run counts for nothing.
    wish: RefCell<Option<Result<Wish<'u>, SqlError>>>,
    visit_count: Cell<usize>,
}

impl Inquiry {
    /// Takes the rows of the last [`Wish`].
    pub fn record(&mut self, rows: &[Vec<i64>]) {
        let Some((about, flags)) = self.pending.take() else { return };
        let width = flags.iter().filter(|flag| matches!(flag, Flag::Column(_))).count();
        let rows = rows.iter().map(|row| truths(&flags, &row[row.len().saturating_sub(width)..]));
        self.known.insert(about, Arc::new(rows.collect()));
        self.query_count += 1;
    }
}

fn truths(flags: &[Flag], columns: &[i64]) -> Vec<Truth> {
    let mut columns = columns.iter();
    let each = flags.iter().map(|flag| match *flag {
        Flag::Column(_) if columns.next() == Some(&1) => Truth::Yes,
        Flag::Known(truth) | Flag::Column(truth) => truth,
    });
    each.collect()
}

/// A text that tells the predicate from all others of its object.
pub fn label(predicate: Predicate) -> String {
    match predicate {
        Predicate::Role(role) => format!("is {}", role.name),
        Predicate::Permission(perm) => format!("has {perm}"),
        Predicate::Denied(..) | Predicate::Under(..) => format!("denies {}", predicate.perm()),
    }
}

impl<'a, 'u> Oracle<'a, 'u> {
    pub fn new(
        inquiry: &'a mut Inquiry,
        translation: &'a dyn Fn() -> Result<Translation<'u>, SqlError>,
    ) -> Self {
        Self {
            inquiry: RefCell::new(inquiry),
            translation,
            wish: RefCell::new(None),
            visit_count: Cell::new(0),
        }
    }

    pub fn take_wish(&self) -> Result<Option<Wish<'u>>, SqlError> {
        self.wish.take().transpose()
    }

    /// Counts one step of the walk.
    pub fn may_go_on(&self) -> ControlFlow<()> {
        self.visit_count.update(|count| count + 1);
        match self.wish.borrow().is_none() && self.visit_count.get() < 8 * MAX_ASKED {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        }
    }

    /// The truths of the tests that belong to a report on one object.
    pub fn about(
        &self,
        object: &Object<'_>,
        predicate: Predicate,
        tests: Tests<'_>,
    ) -> Option<Vec<Truth>> {
        let about = format!("{} {}", object.path, label(predicate));
        self.rows(about, &object.place, predicate.model().table(), tests).first().cloned()
    }

    /// The truths for each object at the place. There are none until the database has given them.
    pub fn rows(
        &self,
        about: String,
        place: &Place<'_>,
        table: &'static Table,
        tests: Tests<'_>,
    ) -> Truths {
        let inquiry = &mut **self.inquiry.borrow_mut();
        if let Some(known) = inquiry.known.get(&about) {
            return known.clone();
        } else if self.wish.borrow().is_some() {
            return Truths::default();
        }
        match self.query(place, table, tests) {
            Ok((None, flags)) => {
                let rows = flags.iter().map(|flags| truths(flags, &[]));
                return inquiry.known.entry(about).or_insert(Arc::new(rows.collect())).clone();
            }
            Ok(_) if inquiry.query_count == MAX_QUERIES => {
                inquiry.known.insert(about, Truths::default());
            }
            Ok((Some(query), flags)) => {
                inquiry.pending = Some((about, flags.unwrap_or_default()));
                self.wish.replace(Some(Ok(Wish(query))));
            }
            Err(error) => _ = self.wish.replace(Some(Err(error))),
        }
        Truths::default()
    }

    /// There is no query if memory has the answer, and no flags if that is that there is no object.
    fn query(
        &self,
        place: &Place<'_>,
        table: &'static Table,
        tests: Tests<'_>,
    ) -> Result<(Option<Query<'u>>, Option<Vec<Flag>>), SqlError> {
        let translation = (self.translation)()?;
        let subject = match *place {
            Place::Value { value, is_stored } => Subject::Value { value, table, is_stored },
            Place::Rows { .. } => Subject::own_row(table),
        };
        let (flags, answers) = translate(translation.translator(), subject, tests);
        let Place::Rows { value, fields, links } = place else {
            return Ok((query_of(translation, answers), Some(flags)));
        };
        let builder = &translation.builder;
        let parts = fields.iter().map(|field| builder.bindings.bind_key(*value, true, field));
        let (Some(key), Some(last)) =
            (product(parts.collect::<Result<Vec<_>, _>>()?).pop(), links.last())
        else {
            return Ok((None, None));
        };
        let start = builder.nodes.term(&Scalar::of_parts(key.into_iter()));
        // The subject may be a struct that is flattened into the row.
        let target = Target::of_source(last.source, table.primary_key().ok());
        let wanted =
            Wanted::Reached(Chain { start, links: links.clone(), limit: MAX_ASKED as u64 });
        Ok((
            Some(translation.finish(target, Decision::of(Formula::TRUE), answers, wanted)),
            Some(flags),
        ))
    }
}

/// A test with no SQL form is undecided, unless its other rules say yes.
fn translate(
    translator: Translator<'_>,
    subject: Subject<'_>,
    tests: Tests<'_>,
) -> (Vec<Flag>, Vec<AnswerColumn>) {
    let exact = tests(translator, subject);
    let mut lenient = Vec::new();
    if exact.iter().any(Result::is_err) {
        translator.memo.forget_errors();
        lenient = tests(Translator { gaps: Some(&Gaps::default()), ..translator }, subject);
    }
    let mut answers = Vec::new();
    let flags = exact.iter().enumerate().map(|(index, exact)| {
        let (holds, otherwise) = match (exact, lenient.get(index)) {
            (Ok(holds), _) => (*holds, Truth::No),
            (_, Some(Ok(holds))) => (*holds, Truth::NOT_LOADED),
            _ => (Formula::FALSE, Truth::NOT_LOADED),
        };
        match holds {
            Formula::TRUE => Flag::Known(Truth::Yes),
            Formula::FALSE => Flag::Known(otherwise),
            _ => {
                answers.push(AnswerColumn { holds, is_deny: false });
                Flag::Column(otherwise)
            }
        }
    });
    (flags.collect(), answers)
}

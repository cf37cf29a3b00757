//! Calls that take fields of a row, which SQL cannot run.
//!
//! A check can run them once the row is fetched. So a rule that has both such a test and a relation
//! is translated once for each result of the test, and the check picks the answer that applies.

use super::clauses::Scene;
use super::needs::Needs;
use super::nodes::{Row, Translated};
use super::paths::End;
use super::{Subject, Translator, users};
use crate::decide::answers::Assumption;
use crate::model::table::Table;
use crate::rule::description::{Call, Clause, Path, QuestionTest, Root};
use crate::rule::truth::Truth;
use crate::sql::formula::Formula;
use crate::sql::{SqlError, values};

/// Each of these tests doubles the columns of a rule.
const MAX_ASSUMED: usize = 4;

#[derive(Default)]
pub struct Assumptions {
    /// The table of the fetched row, while one of its rules is being answered.
    table: Option<&'static Table>,
    /// Each with the address of its clause.
    made: Vec<(usize, Assumption)>,
    /// The first test that was met and is not among those.
    wanted: Option<(usize, Assumption)>,
    /// Whether any test was met, so that a formula of the row may be right for only one case.
    was_met: bool,
}

/// What is assumed, and the translation. That is `None` if it needs a call that nobody can run.
type Case<T> = (Vec<Assumption>, Option<T>);

impl Translator<'_> {
    /// Runs `translate` for each way in which the tests that it meets on the row can turn out.
    pub(super) fn in_each_case<T>(
        &self,
        table: &'static Table,
        translate: impl Fn() -> Result<T, SqlError>,
    ) -> Result<Vec<Case<T>>, SqlError> {
        let (mut open, mut cases) = (vec![Vec::new()], Vec::new());
        while let Some(made) = open.pop() {
            let was_met = self.assumptions.borrow().was_met;
            if was_met {
                self.goals.borrow_mut().forget_subject();
            }
            self.assumptions.replace(Assumptions {
                table: Some(table),
                made,
                wanted: None,
                was_met,
            });
            let translated = translate();
            let Assumptions { made, wanted, was_met, .. } = self.assumptions.take();
            self.assumptions.borrow_mut().was_met = was_met;
            if let Some((address, test)) = wanted.filter(|_| made.len() < MAX_ASSUMED) {
                let with = |holds| {
                    [&made[..], &[(address, Assumption { holds, ..test.clone() })]].concat()
                };
                open.extend([with(true), with(false)]);
                continue;
            }
            let translated = match translated {
                Err(SqlError::Call { .. }) => None,
                translated => Some(translated?),
            };
            cases.push((made.into_iter().map(|it| it.1).collect(), translated));
        }
        Ok(cases)
    }
}

impl Scene<'_, '_> {
    pub(super) fn with_call(&self, clause: &Clause, test: &QuestionTest) -> Translated {
        let mut assumptions = self.translator.assumptions.borrow_mut();
        assumptions.was_met = true;
        if let (Subject::Row(Row::OWN, table), Some(fetched)) = (self.subject, assumptions.table)
            && table.identity == fetched.identity
            && !Needs::of(clause).related_rows
        {
            let (address, perm) = (std::ptr::from_ref(clause).addr(), self.question.perm);
            match assumptions.made.iter().find(|it| (it.0, it.1.perm) == (address, perm)) {
                Some((_, made)) => return Ok(Formula::constant(made.holds)),
                None => {
                    let wanted = Assumption { test: test.clone(), perm, holds: true };
                    assumptions.wanted.get_or_insert((address, wanted));
                }
            }
        }
        drop(assumptions);
        self.clause(clause)
    }

    /// Runs the call, and gives its result to `from`.
    pub(super) fn call(
        &self,
        call: &Call,
        path: &Path,
        from: &dyn Fn(End<'_>) -> Translated,
    ) -> Translated {
        let takes_user = call.arguments.iter().any(|it| matches!(it.operand.path.root, Root::User));
        if takes_user && self.translator.user_row.get().is_some() {
            return Err(users::needs_a_loaded_user(path.text, "is a call that takes the user"));
        }
        let is_skipped = |path: &Path| {
            matches!(path.root, Root::Object)
                && self.subject.skipped_fields().any(|it| it == path.steps[0].field)
        };
        let mut formula = Ok(Formula::FALSE);
        let is_stored = call.reads_object;
        let truth = match call.arguments.iter().any(|it| is_skipped(&it.operand.path)) {
            true => Truth::NO_OBJECT,
            false => (call.run)(&self.question, &mut |value| {
                formula = from(End::Value { value, is_stored, field: None });
            }),
        };
        match truth {
            Truth::Yes | Truth::No => formula,
            _ if call.reads_object => {
                Err(SqlError::Call { model: self.subject.table().owner, call: path.text })
            }
            _ => Err(values::not_loaded(path.text)),
        }
    }
}

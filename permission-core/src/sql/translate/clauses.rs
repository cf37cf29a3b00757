//! The formula of each kind of clause.

use std::any::Any;

use super::comparisons::{mirrored, with_values};
use super::goals::Goal;
use super::paths::{Ask, End, Field, is_a_struct};
use super::{Subject, Translator};
use crate::model::binding::Holds;
use crate::rule::any_rule::AnyQuestion;
use crate::rule::description::{
    Clause, Comparison, Custom, Opener, Operand, PairTest, Path, Reach, Root, Who,
};
use crate::rule::truth::Truth;
use crate::sql::formula::{Formula, Kind, Term};
use crate::sql::storage::Place;
use crate::sql::{SqlError, values};

/// What a clause is translated about.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub translator: &'a Translator<'a>,
    pub question: AnyQuestion<'a>,
    pub subject: Subject<'a>,
    /// The element of the innermost `any`, and the scene outside it.
    element: Option<(End<'a>, &'a Scene<'a>)>,
}

impl<'a> Scene<'a> {
    pub fn new(
        translator: &'a Translator<'a>,
        question: AnyQuestion<'a>,
        subject: Subject<'a>,
    ) -> Self {
        Self { translator, question, subject, element: None }
    }

    pub fn variable(&self, outward: usize) -> Option<End<'a>> {
        let (element, outer) = self.element?;
        if outward == 0 { Some(element) } else { outer.variable(outward - 1) }
    }

    pub fn clause(&self, clause: &Clause) -> Formula {
        let user = self.question.user;
        match clause {
            Clause::All(parts) => Formula::all(parts.iter().map(|part| self.clause(part))),
            Clause::Any(parts) => Formula::any(parts.iter().map(|part| self.clause(part))),
            Clause::Not(inner) => self.clause(inner).not(),
            Clause::Who(who) => Formula::Constant(match (who, user) {
                (Who::Anyone, _) | (Who::Authenticated, Some(_)) => true,
                (_, None) => false,
                (Who::Staff, Some(user)) => user.is_a_staff_member(),
                (Who::InGroup(names), Some(user)) => {
                    names.iter().any(|name| user.is_in_the_group(name))
                }
            }),
            Clause::Oneself => self.is_user(self.subject),
            Clause::NamesUser { path, holds_id, names } => self.names_user(path, *holds_id, names),
            Clause::IsTrue(operand, test) => self.unary(&operand.path, &**test, &|end| {
                self.terms(end, operand, &|term| Kind::IsTrue(term).into())
            }),
            Clause::IsSome(operand, test) => {
                self.unary(&operand.path, &**test, &|end| self.is_some(end, operand))
            }
            Clause::Compare { left, comparison, right, holds } => {
                // Inside the other side's subquery, values in memory become one list.
                if self.is_in_memory(&left.path) {
                    self.compare(right, mirrored(*comparison), left, &|a, b| holds(b, a))
                } else {
                    self.compare(left, *comparison, right, &**holds)
                }
            }
            Clause::SomeElement { of, open, clause } => self.some_element(of, *open, clause),
            Clause::HasRole(..) | Clause::Custom(_) if user.is_none() => Formula::FALSE,
            Clause::HasRole(reach, role) => self.ask(reach, Goal::Role(*role)),
            Clause::Via(reach, pairs) => {
                let related = pairs.iter().find(|(own, _)| *own == self.question.perm.index());
                related.map_or(Formula::FALSE, |(_, perm)| self.ask(reach, Goal::Permission(*perm)))
            }
            Clause::Custom(custom) => self.custom(custom).into(),
        }
    }

    fn ask(&self, Reach { path, model, open }: &Reach, goal: Goal) -> Formula {
        self.follow(path, &|end| self.structs(end, path, model.table(), *open, Ask::Goal(goal)))
    }

    fn custom(&self, custom: &Custom) -> Result<Formula, SqlError> {
        let model = self.subject.table().owner;
        match custom {
            Custom::Handler(handler) => Err(SqlError::CustomHandler { model, handler }),
            Custom::Backend(backend) => Err(SqlError::CustomBackend { backend }),
            Custom::Logic(logic) => {
                let row = if let Subject::Row(row, _) = self.subject { Some(row) } else { None };
                let condition = row
                    .and_then(|row| logic.condition(&self.question, &self.translator.alias(row)));
                condition
                    .map(|it| Kind::Custom(it.into()).into())
                    .ok_or_else(|| SqlError::CustomLogic { model, logic: logic.text() })
            }
        }
    }

    fn is_in_memory(&self, path: &Path) -> bool {
        match path.root {
            Root::Object => matches!(self.subject, Subject::Value { .. }),
            Root::Element(outward) => matches!(self.variable(outward), Some(End::Value { .. })),
            _ => true,
        }
    }

    /// A test of one path: `in_memory` where that decides, else `in_database`.
    fn unary(
        &self,
        path: &Path,
        in_memory: &dyn Fn(&dyn Any) -> Truth,
        in_database: &dyn Fn(End<'_>) -> Result<Formula, SqlError>,
    ) -> Formula {
        self.follow(path, &|end| match if let End::Value { value, .. } = end {
            in_memory(value)
        } else {
            Truth::NOT_LOADED
        } {
            Truth::Unknown(_) => in_database(end).into(),
            truth => Formula::Constant(truth.is_yes()),
        })
    }

    /// Tests the plain values that the database has for an end.
    pub fn terms(
        &self,
        end: End<'_>,
        operand: &Operand,
        test: &dyn Fn(Term) -> Formula,
    ) -> Result<Formula, SqlError> {
        match end {
            End::Term(term) => Ok(test(term.clone())),
            _ => self.values(end.field(&operand.path)?, false, test),
        }
    }

    fn is_some(&self, end: End<'_>, operand: &Operand) -> Result<Formula, SqlError> {
        let target = match (end, operand.leaves.holds) {
            (End::Row(_), _) => return Ok(Formula::TRUE),
            (End::Field(Field { step, .. }), Holds::Relation(Some(target)))
                if step.table.embeds(step.field, target) =>
            {
                return Ok(Formula::TRUE);
            }
            (_, Holds::Relation(target)) => target,
            _ => return self.terms(end, operand, &is_present),
        };
        let field = end.field(&operand.path)?;
        match target.filter(|target| field.step.looks_up(field.path, target)) {
            Some(target) => self.enter(field, target, Ask::Each(&|_| Formula::TRUE)),
            None => self.values(field, true, &is_present),
        }
    }

    fn some_element(&self, of: &Operand, open: Opener, clause: &Clause) -> Formula {
        let with =
            |element: End<'_>| Scene { element: Some((element, self)), ..*self }.clause(clause);
        self.follow(&of.path, &|end| {
            if let Holds::Relation(Some(table)) = of.leaves.holds {
                return self.structs(end, &of.path, table, open, Ask::Each(&|it| with(it.into())));
            }
            let mut parts = Vec::new();
            let is_complete = matches!(end, End::Value { value, is_stored, .. }
                if open(value, &mut |value| parts.push(with(End::Value { value, is_stored, field: None }))));
            if !is_complete {
                let each = |term: Term| Formula::all([is_present(term.clone()), with(End::Term(&term))]);
                parts.push(match of.leaves.holds {
                    Holds::Relation(_) => Formula::Unsupported(is_a_struct(of.path.text)),
                    _ => self.terms(end, of, &each).into(),
                });
            }
            Formula::any(parts)
        })
    }

    fn is_user(&self, subject: Subject<'_>) -> Formula {
        match (self.question.user, subject) {
            (None, _) => Formula::FALSE,
            (Some(user), Subject::Value { value, .. }) => {
                Formula::Constant(user.is_the_same_as(value))
            }
            (Some(user), Subject::Row(_, table)) => match user.id_field() {
                Some((_, id)) => {
                    self.stored(subject, table.column_of(id), &|it| self.holds_user_id(it)).into()
                }
                None => Formula::Unsupported(SqlError::unsupported(
                    "oneself",
                    "needs the column of the user's id; derive `PermissionUser`",
                )),
            },
        }
    }

    fn names_user(&self, path: &Path, holds_id: bool, names: &PairTest) -> Formula {
        let Some(user) = self.question.user else { return Formula::FALSE };
        self.unary(path, &|end| names(end, user), &|end| {
            let field = end.field(path)?;
            match user.id_field() {
                Some((users, id))
                    if !holds_id
                        && (users.key != Some(id)
                            || matches!(field.step.place(path.text, true)?, Place::Reverse(_))) =>
                {
                    self.enter(field, users, Ask::Each(&|row| self.is_user(row)))
                }
                _ => self.values(field, !holds_id, &|term| self.holds_user_id(term)),
            }
        })
    }

    fn holds_user_id(&self, left: Term) -> Formula {
        let Some(asker) = &self.translator.asker else { return Formula::FALSE };
        let ids = values::checked("the user's id", Ok(vec![asker.id.clone()]));
        ids.map(|ids| with_values(left, Comparison::Equal, ids, asker.class, true)).into()
    }
}

fn is_present(term: Term) -> Formula {
    match term {
        Term::Column(column) => Kind::IsPresent(column).into(),
        Term::Value(_) => Formula::TRUE,
    }
}

//! The formula of each kind of clause.

use std::any::{Any, TypeId};

use super::comparisons::{Given, mirrored};
use super::goals::Goal;
use super::nodes::{Stored, Translated};
use super::paths::{Ask, End, Field, is_a_struct};
use super::{Subject, Translator};
use crate::model::binding::Holds;
use crate::rule::any_rule::AnyQuestion;
use crate::rule::description::{
    Clause, Comparison, Custom, Opener, Operand, PairTest, Path, Reach, Root, Who,
};
use crate::rule::truth::Truth;
use crate::sql::formula::{Formula, Node};
use crate::sql::parameters::Foreign;
use crate::sql::{SqlError, values};

/// Stands for the id among the user's fields. No field has this name.
const USER_ID: &str = "the user's id";

/// What a clause is translated about.
#[derive(Clone, Copy)]
pub struct Scene<'a, 'u> {
    pub translator: &'a Translator<'u>,
    pub question: AnyQuestion<'a>,
    pub subject: Subject<'a>,
    /// The element of the innermost `any`, and the scene outside it.
    element: Option<(End<'a>, &'a Scene<'a, 'u>)>,
}

impl<'a, 'u> Scene<'a, 'u> {
    pub fn new(
        translator: &'a Translator<'u>,
        question: AnyQuestion<'a>,
        subject: Subject<'a>,
    ) -> Self {
        Self { translator, question, subject, element: None }
    }

    pub fn variable(&self, outward: usize) -> Option<End<'a>> {
        let (element, outer) = self.element?;
        if outward == 0 { Some(element) } else { outer.variable(outward - 1) }
    }

    pub fn clause(&self, clause: &Clause) -> Translated {
        let (translator, user) = (self.translator, self.question.user);
        if let Some(formula) = translator.user_row.get().and_then(|user| user.clause(self, clause))
        {
            return formula;
        }
        match clause {
            Clause::All(parts) => translator.all(parts.iter().map(|part| self.clause(part))),
            Clause::Any(parts) => translator.any(parts.iter().map(|part| self.clause(part))),
            Clause::Not(inner) => translator.not(self.clause(inner)),
            Clause::Who(who) => Ok(Formula::constant(match (who, user) {
                (Who::Anyone, _) | (Who::Authenticated, Some(_)) => true,
                (_, None) => false,
                (Who::Staff, Some(user)) => user.is_a_staff_member(),
                (Who::InGroup(names), Some(user)) => {
                    names.iter().any(|name| user.is_in_the_group(name))
                }
            })),
            Clause::Oneself => self.is_user(self.subject),
            Clause::NamesUser { path, holds_id, names } => self.names_user(path, *holds_id, names),
            Clause::IsTrue(operand, test) => self.unary(&operand.path, &**test, &|end| {
                self.terms(end, operand, &|it| translator.test(Node::IsTrue(translator.term(&it))))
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
            Clause::HasRole(..) | Clause::Custom(_) if !translator.has_user() => Ok(Formula::FALSE),
            Clause::HasRole(reach, role) => self.ask(reach, Goal::Role(*role)),
            Clause::Via(reach, pairs) => {
                match pairs.iter().find(|(own, _)| *own == self.question.perm.index()) {
                    Some((_, perm)) => self.ask(reach, Goal::Permission(*perm)),
                    None => Ok(Formula::FALSE),
                }
            }
            Clause::Within(reach) => self.ask(reach, Goal::Denied(reach.model, None)),
            Clause::WithCall(inner, test) => self.with_call(inner, test),
            Clause::Custom(custom) => self.custom(custom),
        }
    }

    pub fn ask(&self, Reach { path, model, open }: &Reach, goal: Goal) -> Translated {
        self.follow(path, &|end| self.structs(end, path, model.table(), *open, Ask::Goal(goal)))
    }

    fn custom(&self, custom: &Custom) -> Translated {
        let (translator, model) = (self.translator, self.subject.table().owner);
        match (custom, self.subject) {
            (Custom::Handler(handler), _) => Err(SqlError::CustomHandler { model, handler }),
            (Custom::Backend(backend), _) => Err(SqlError::CustomBackend { backend }),
            (Custom::Logic(logic), Subject::Row(row, table)) => {
                let mut parameters = translator.parameters.borrow_mut();
                let slot =
                    parameters.add_condition(Foreign::Logic(logic.clone(), self.question.perm));
                // The alias is not known yet, but whether the logic has a condition is.
                parameters.condition(slot, &table.name.unwrap_or(model).into())?;
                translator.test(Node::Custom(translator.distance_to(row), slot))
            }
            (Custom::Logic(logic), _) => Err(SqlError::CustomLogic { model, logic: logic.text() }),
        }
    }

    fn is_in_memory(&self, path: &Path) -> bool {
        match path.root {
            Root::Object => matches!(self.subject, Subject::Value { .. }),
            Root::Element(outward) => matches!(self.variable(outward), Some(End::Value { .. })),
            Root::User => self.translator.user_row.get().is_none(),
            _ => true,
        }
    }

    /// A test of one path: `in_memory` where that decides, else `in_database`.
    fn unary(
        &self,
        path: &Path,
        in_memory: &dyn Fn(&dyn Any) -> Truth,
        in_database: &dyn Fn(End<'_>) -> Translated,
    ) -> Translated {
        self.follow(path, &|end| {
            let End::Value { value, .. } = end else { return in_database(end) };
            match in_memory(value) {
                Truth::Unknown(_) => in_database(end),
                truth => Ok(Formula::constant(truth.is_yes())),
            }
        })
    }

    /// Tests the plain values that the database has for an end.
    pub fn terms(
        &self,
        end: End<'_>,
        operand: &Operand,
        test: &dyn Fn(Stored) -> Translated,
    ) -> Translated {
        match end {
            End::Stored(stored) => test(stored.clone()),
            _ => self.values(end.field(&operand.path)?, false, test),
        }
    }

    fn is_some(&self, end: End<'_>, operand: &Operand) -> Translated {
        let is_present = |stored| self.translator.is_present(stored);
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
            Some(target) => self.enter(field, target, Ask::Each(&|_| Ok(Formula::TRUE))),
            None => self.values(field, true, &is_present),
        }
    }

    fn some_element(&self, of: &Operand, open: Opener, clause: &Clause) -> Translated {
        let translator = self.translator;
        let with =
            |element: End<'_>| Scene { element: Some((element, self)), ..*self }.clause(clause);
        self.follow(&of.path, &|end| {
            if let Holds::Relation(Some(table)) = of.leaves.holds {
                return self.structs(end, &of.path, table, open, Ask::Each(&|it| with(it.into())));
            }
            let mut parts = Vec::new();
            let is_complete = match end {
                End::Value { value, is_stored, .. } => open(value, &mut |value| {
                    parts.push(with(End::Value { value, is_stored, field: None }));
                }),
                _ => false,
            };
            if !is_complete {
                let each = |it: Stored| {
                    translator.all([translator.is_present(it.clone()), with(End::Stored(&it))])
                };
                parts.push(match of.leaves.holds {
                    Holds::Relation(_) => Err(is_a_struct(of.path.text)),
                    _ => self.terms(end, of, &each),
                });
            }
            translator.any(parts)
        })
    }

    fn is_user(&self, subject: Subject<'_>) -> Translated {
        match (self.question.user, subject) {
            _ if !self.translator.has_user() => Ok(Formula::FALSE),
            (Some(user), Subject::Value { value, .. }) => {
                Ok(Formula::constant(user.is_the_same_as(value)))
            }
            _ => match self.question.perm.model().user_id().field {
                Some((_, id)) => {
                    let column = subject.table().column_of(id);
                    self.stored(subject, column.into(), &|it| self.holds_user_id(it))
                }
                None => Err(SqlError::unsupported(
                    "oneself",
                    "needs the column of the user's id; derive `PermissionUser`",
                )),
            },
        }
    }

    fn names_user(&self, path: &Path, holds_id: bool, names: &PairTest) -> Translated {
        if !self.translator.has_user() {
            return Ok(Formula::FALSE);
        }
        let names =
            |end: &dyn Any| self.question.user.map_or(Truth::NOT_LOADED, |it| names(end, it));
        self.unary(path, &names, &|end| {
            let field = end.field(path)?;
            match self.question.perm.model().user_id().field {
                Some((users, id)) if !holds_id && !field.step.holds_user_id(users, id) => {
                    self.enter(field, users, Ask::Each(&|row| self.is_user(row)))
                }
                _ => self.values(field, !holds_id, &|it| self.holds_user_id(it)),
            }
        })
    }

    fn holds_user_id(&self, left: Stored) -> Translated {
        if let Some(user) = self.translator.user_row.get() {
            return user.has_id(self.translator, &left);
        }
        let Some(actor) = &self.translator.actor else { return Ok(Formula::FALSE) };
        let values = values::checked(USER_ID, Ok(vec![actor.id.clone()]))?;
        let id = Given {
            values,
            class: actor.class,
            element_type: values::element_type(&actor.id),
            user_field: Some((USER_ID, TypeId::of::<()>())),
            is_users: true,
            of: None,
        };
        self.translator.compare_with_values(&left, Comparison::Equal, &id)
    }
}

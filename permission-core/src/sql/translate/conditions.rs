//! The formula of each kind of condition and test.

use std::any::Any;

use super::builder::Given;
use super::cases::Case;
use super::comparisons::compare;
use super::memo::Memo;
use super::memo::Memoized;
use super::nodes::{Scalar, Translated};
use super::paths::{End, EndTest, Paths, StructTest};
use super::subject::{Subject, User};
use super::users;
use crate::model::binding::Holds;
use crate::rule::any_rule::DenyId;
use crate::rule::description::{Custom, Opener, PairTest, Who};
use crate::rule::truth::Truth;
use crate::sql::SqlError;
use crate::sql::formula::{Formula, Node};
use crate::sql::parameters::External;
use crate::sql::resolve::columns::Column;
use crate::sql::resolve::predicate::{Ask, Asked, Predicate};
use crate::sql::resolve::storage::Destination;
use crate::sql::resolve::tree::{Condition, Ending, Location, Operand, Path, Test, TestKind};

/// Translates the condition of one rule, for one subject.
#[derive(Clone, Copy)]
pub struct Conditions<'a> {
    pub paths: Paths<'a>,
    pub memo: &'a Memo,
    pub case: Option<&'a Case>,
    /// For a `within`: the one deny that is to count.
    pub only_deny: Option<DenyId>,
    /// Translates the rules of a predicate that the condition asks.
    pub translate: &'a dyn Fn(Predicate, Subject<'_>) -> Translated,
}

impl Conditions<'_> {
    pub fn condition(&self, condition: &Condition) -> Translated {
        let Paths { builder, subject, perm, .. } = self.paths;
        let nodes = &builder.nodes;
        match condition {
            Condition::All(parts) => nodes.all(parts.iter().map(|part| self.condition(part))),
            Condition::Any(parts) => nodes.any(parts.iter().map(|part| self.condition(part))),
            Condition::Not(inner) => nodes.not(self.condition(inner)),
            Condition::WithCall(call) => {
                self.memo.note_call();
                self.memo.trace.give_up();
                match self.case.and_then(|case| case.result_of(call, subject, perm)) {
                    Some(holds) => Ok(Formula::constant(holds)),
                    None => self.condition(&call.condition),
                }
            }
            Condition::Test(test) => {
                self.memo.trace.around(test, perm, subject, || self.test(test))
            }
        }
    }

    pub fn test(&self, test: &Test) -> Translated {
        let paths = &self.paths;
        let nodes = &paths.builder.nodes;
        match &test.kind {
            _ if matches!(paths.user, User::Unknown) && !asks_about_rows(test) => nodes.unknown(),
            TestKind::Who(who) => self.who(who),
            TestKind::IsUser(_)
            | TestKind::NamesUser { .. }
            | TestKind::Custom(_)
            | TestKind::Ask { ask: Ask { asked: Asked::Role(_), .. }, .. }
                if paths.user.is_no_person() =>
            {
                Ok(Formula::FALSE)
            }
            TestKind::IsUser(id) => self.is_user(paths.subject, id),
            TestKind::NamesUser { path, id, names } => self.names_user(path, id, names),
            TestKind::IsTrue(Operand { path, .. }, test) => {
                self.unary(path, &**test, &|end| paths.scalars(end, path, &|it| nodes.is_true(it)))
            }
            TestKind::IsSome(Operand { path, .. }, test) => {
                self.unary(path, &**test, &|end| self.is_some(end, path))
            }
            TestKind::Compare { left, comparison, right, holds } => {
                compare(paths, (left, *comparison, right), holds)
            }
            TestKind::SomeElement { of, open, condition } => {
                self.some_element(of, *open, condition)
            }
            TestKind::Ask { path, open, ask } => {
                let each = ask.predicates(paths.perm).map(|it| match (it, self.only_deny) {
                    (Predicate::Denied(perm, _), only @ Some(_)) => Predicate::Denied(perm, only),
                    _ => it,
                });
                nodes.any(each.map(|it| self.ask(path, *open, it)))
            }
            TestKind::Custom(custom) => self.custom(custom),
        }
    }

    fn ask(&self, path: &Path, open: Opener, predicate: Predicate) -> Translated {
        let translate = &|subject: Subject<'_>| (self.translate)(predicate, subject);
        let nodes = &self.paths.builder.nodes;
        self.paths.ask(path, open, Memoized { memo: self.memo, nodes, predicate, translate })
    }

    fn who(&self, who: &Who) -> Translated {
        let builder = self.paths.builder;
        Ok(Formula::constant(match (who, self.paths.user) {
            (Who::Anyone, _) => true,
            (Who::Principal(kind), User::OtherKind(it)) => it.kind_of_principal() == Some(*kind),
            (Who::Principal(_), _) | (_, User::Anonymous | User::OtherKind(_) | User::Unknown) => {
                false
            }
            (Who::Authenticated, _) => true,
            (Who::Staff, User::Loaded(actor)) => actor.user.is_a_staff_member(),
            (Who::Staff, User::Row(users)) => return users::is_set(builder, &users.is_staff),
            (Who::InGroup(names), User::Loaded(actor)) => {
                names.iter().any(|name| actor.user.is_in_the_group(name))
            }
            (Who::InGroup(names), User::Row(users)) => {
                return users::has_name(builder, users, &users.groups, names);
            }
        }))
    }

    fn custom(&self, custom: &Custom) -> Translated {
        let Paths { builder, subject, user, perm, .. } = self.paths;
        let model = subject.table().owner;
        match (custom, subject) {
            (Custom::Handler(handler), _) => Err(SqlError::CustomHandler { model, handler }),
            (Custom::Backend(backend), _) => Err(SqlError::CustomBackend { backend }),
            (Custom::Logic(logic), _) if matches!(user, User::Row(_)) => {
                let what = format!("has the logic `{}`", logic.text());
                Err(SqlError::needs_loaded_user(model, &what))
            }
            (Custom::Logic(logic), Subject::Row(row, table)) => {
                let condition = External::Logic(logic.clone(), perm);
                // The alias is not known yet, but whether the logic has a condition is.
                condition.on(user.loaded(), &table.name.unwrap_or(model).into())?;
                let slot = builder.bindings.parameters.borrow_mut().add_condition(condition);
                builder.nodes.test(Node::Custom(builder.nodes.distance_to(row), slot))
            }
            (Custom::Logic(logic), _) => Err(SqlError::CustomLogic { model, logic: logic.text() }),
        }
    }

    /// A test of one path: `in_memory` where that decides, else `in_database`.
    fn unary(
        &self,
        path: &Path,
        in_memory: &dyn Fn(&dyn Any) -> Truth,
        in_database: EndTest<'_>,
    ) -> Translated {
        self.paths.follow(path, &|end| {
            let End::Value { value, .. } = end else { return in_database(end) };
            match in_memory(value) {
                Truth::Unknown(_) => in_database(end),
                truth => Ok(Formula::constant(truth.is_yes())),
            }
        })
    }

    fn is_some(&self, end: End<'_>, path: &Path) -> Translated {
        let builder = self.paths.builder;
        let is_present = |scalar: &Scalar| builder.nodes.is_present(scalar);
        match end {
            End::Row(_) => Ok(Formula::TRUE),
            End::Scalar(scalar) => is_present(scalar),
            _ => match end.destination(path)? {
                (_, Destination::Embedded) => Ok(Formula::TRUE),
                (of, Destination::Rows(join)) => builder.join(of, join, &|_| Ok(Formula::TRUE)),
                (of, Destination::Values(values)) => builder.values(of, values, &is_present),
            },
        }
    }

    fn some_element(&self, of: &Operand, open: Opener, condition: &Condition) -> Translated {
        let (paths, path) = (&self.paths, &of.path);
        let nodes = &paths.builder.nodes;
        let with = |element: End<'_>| {
            let paths = Paths { element: Some((element, paths)), ..*paths };
            Conditions { paths, ..*self }.condition(condition)
        };
        paths.follow(path, &|end| {
            if let Holds::Relation(Some(table)) = of.binder.holds {
                let each = |element: Subject<'_>| with(element.into());
                return paths.structs(end, path, (table, open), StructTest::Each(&each));
            }
            let mut parts = Vec::new();
            let is_loaded = match end {
                End::Value { value, is_stored, .. } => open(value, &mut |value| {
                    parts.push(with(End::Value { value, is_stored, field: None }));
                }),
                _ => false,
            };
            if !is_loaded {
                parts.push(paths.scalars(end, path, &|element| {
                    nodes.all([nodes.is_present(element), with(End::Scalar(element))])
                }));
            }
            nodes.any(parts)
        })
    }

    fn is_user(&self, subject: Subject<'_>, id: &Result<Column, SqlError>) -> Translated {
        if let (Some(user), Subject::Value { value, .. }) = (self.paths.user.loaded(), subject) {
            return Ok(Formula::constant(user.is_the_same_as(value)));
        }
        let id = id.as_ref().map_err(Clone::clone)?;
        self.paths.builder.column(subject, id, &|id| self.is_user_id(id))
    }

    fn names_user(
        &self,
        path: &Path,
        id: &Result<Column, SqlError>,
        names: &PairTest,
    ) -> Translated {
        let Paths { builder, user, .. } = self.paths;
        let names =
            |end: &dyn Any| user.loaded().map_or(Truth::NOT_LOADED, |user| names(end, user));
        self.unary(path, &names, &|end| match end.destination(path)? {
            (of, Destination::Rows(join)) => {
                builder.join(of, join, &|row| self.is_user(Subject::Row(row, join.table), id))
            }
            _ => self.paths.scalars(end, path, &|id| self.is_user_id(id)),
        })
    }

    fn is_user_id(&self, id: &Scalar) -> Translated {
        let builder = self.paths.builder;
        match self.paths.user {
            User::Anonymous | User::OtherKind(_) | User::Unknown => Ok(Formula::FALSE),
            User::Loaded(actor) => builder.equals(id, &Given::user_id(&actor.id, actor.class)?),
            User::Row(users) => users::has_id(builder, users, id),
        }
    }
}

/// Whether the test leads to other rules, on objects that are not in the user's memory.
fn asks_about_rows(test: &Test) -> bool {
    let ends_in_memory = |path: &Path| matches!(path.ending, Ending::At(Location::Memory));
    !test.reads.asks.is_empty() && !test.kind.paths().iter().any(|(path, _)| ends_in_memory(path))
}

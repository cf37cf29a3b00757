//! Telling which of many values have the same formulas, without translating each.
//!
//! A value's *shape* is all that translation takes from it, apart from its keys: the result of each
//! test that memory decides, and which keys it has. A page of rows has few shapes.

use std::any::Any;
use std::mem::Discriminant;
use std::rc::Rc;

use sea_query::Value;

use super::answers::Known;
use super::clauses::Scene;
use super::needs::Needs;
use super::{Subject, Translator, descriptions};
use crate::model::any_model::AnyModel;
use crate::model::binding::{Bound, Leaves};
use crate::perm::Permission;
use crate::rule::RuleKind;
use crate::rule::any_rule::Rule;
use crate::rule::description::{Clause, Path, Root};
use crate::rule::truth::Truth;
use crate::sql::formula::Formula;
use crate::sql::values;

#[derive(PartialEq, Eq, Hash)]
pub struct Shape {
    /// Whether a skipped field is empty, and the result of each test.
    results: Vec<bool>,
    /// The kind of each link's key, if it holds one.
    keys: Vec<Option<Option<Discriminant<Value>>>>,
}

/// A rule that may need related rows, or a role that one asks of the object itself.
pub type Asked = (Rc<Clause>, Permission);

/// Finds the shapes of one model's values.
pub struct Shapes<'a> {
    model: &'static dyn AnyModel,
    /// Whether memory may decide a rule by a foreign key that holds a user's id.
    has_key_tests: bool,
    tests: Vec<(&'a Clause, Permission)>,
    /// How to bind each of the table's links.
    leaves: Vec<Leaves>,
}

impl<'a> Shapes<'a> {
    /// What [`new`](Self::new) borrows.
    pub fn asked(
        translator: &Translator<'_>,
        model: &'static dyn AnyModel,
        known: &mut Known,
    ) -> Vec<Asked> {
        let mut asked = Vec::<Asked>::new();
        _ = translator.each_question(model, known, |rule, perm, needs, _| {
            asked.extend(
                needs.may_be_unloaded().then(|| (translator.description(rule, perm), perm)),
            );
            Ok::<_, ()>(())
        });
        let (mut done, mut roles) = (0, Vec::new());
        while let Some((clause, _)) = asked.get(done).cloned() {
            each_test(&clause, &mut |test| {
                if let Clause::HasRole(reach, role) = test
                    && is_the_object(&reach.path)
                    && !roles.contains(&role.name)
                {
                    roles.push(role.name);
                    asked.push((
                        descriptions::of_role(role),
                        Permission(&role.model.info().perms[0]),
                    ));
                }
            });
            done += 1;
        }
        asked
    }

    /// `None` if some test may read both the value's fields and related rows.
    pub fn new(model: &'static dyn AnyModel, asked: &'a [Asked]) -> Option<Self> {
        let (mut tests, mut is_mixed, mut has_key_tests) = (Vec::new(), false, false);
        for (clause, perm) in asked {
            each_test(clause, &mut |test| match test {
                Clause::HasRole(reach, _) if is_the_object(&reach.path) => {}
                _ if reads_only_keys(test) => has_key_tests |= tests_a_key(test),
                _ if matches!(test, Clause::Via(..) | Clause::Within(_))
                    || Needs::of(test).related_rows =>
                {
                    is_mixed = true
                }
                _ => tests.push((test, *perm)),
            });
        }
        let leaves = model.table().links.iter().map(|link| (link.leaves)());
        (!is_mixed).then(|| Self { model, has_key_tests, tests, leaves: leaves.collect() })
    }

    /// The value's shape, and what each of the table's links holds. `None` if memory leaves a test open.
    pub fn of(
        &self,
        value: &dyn Any,
        translator: &Translator<'_>,
    ) -> Option<(Shape, Vec<Option<Bound>>)> {
        let subject = Subject::Value { value, table: self.model.table(), is_stored: true };
        let mut shape = Vec::with_capacity(self.tests.len() + 1);
        shape.push(subject.skipped_fields().next().is_some());
        for (test, perm) in &self.tests {
            let result =
                Scene::new(translator, translator.question(*perm, subject), subject).clause(test);
            shape.push(result.ok().filter(|it| it.is_constant())? == Formula::TRUE);
        }
        if self.has_key_tests {
            self.add_rule_results(&mut shape, subject, translator);
        }
        let keys = self.model.table().links.iter().zip(&self.leaves).map(|(link, leaves)| {
            let bound = leaves.bind((link.read)(value)?, translator.dialect);
            let mut bound = values::checked(link.field, bound).ok()?;
            (bound.len() <= 1).then(|| bound.pop())
        });
        let keys: Vec<_> = keys.collect::<Option<_>>()?;
        let kinds = keys.iter().map(|key: &Option<Bound>| key.as_ref().map(Bound::kind)).collect();
        Some((Shape { results: shape, keys: kinds }, keys))
    }

    /// What memory says of each rule and role. Translation takes that at its word.
    fn add_rule_results(
        &self,
        shape: &mut Vec<bool>,
        subject: Subject<'_>,
        translator: &Translator<'_>,
    ) {
        let mut add = |rule: &Rule<'_>, perm| {
            let truth = rule.test.test(&translator.question(perm, subject));
            shape.extend([truth == Truth::Yes, truth == Truth::No]);
        };
        self.model.each_declared(&mut |rule| {
            if rule.info.kind == RuleKind::Role {
                add(rule, self.model.view());
            }
        });
        self.model.slot().read(|changes| {
            for perm in self.model.permissions() {
                changes.each_rule_for(perm, &mut |rule| {
                    if rule.follows_paths() {
                        add(rule, perm);
                    }
                });
            }
        });
    }
}

/// Visits what is inside the clause's `&&`, `||` and `!`.
fn each_test<'a>(clause: &'a Clause, visit: &mut impl FnMut(&'a Clause)) {
    match clause {
        Clause::All(parts) | Clause::Any(parts) => {
            parts.iter().for_each(|part| each_test(part, visit))
        }
        Clause::Not(inner) | Clause::WithCall(inner, _) => each_test(inner, visit),
        test => visit(test),
    }
}

/// Whether it compares the user that the object's own foreign key leads to.
fn tests_a_key(clause: &Clause) -> bool {
    let is_key = |path: &Path| {
        matches!(path.root, Root::Object) && path.ends_at_users && path.steps.len() == 2
    };
    match clause {
        Clause::All(parts) | Clause::Any(parts) => parts.iter().any(tests_a_key),
        Clause::Not(inner) | Clause::WithCall(inner, _) => tests_a_key(inner),
        Clause::SomeElement { clause, .. } => tests_a_key(clause),
        Clause::NamesUser { path, .. } => path.steps.len() == 1,
        _ => clause.paths().iter().any(|(path, _)| is_key(path)),
    }
}

fn is_the_object(path: &Path) -> bool {
    matches!(path.root, Root::Object) && path.steps.is_empty()
}

/// Whether it reads the object only through relations that the struct has no field for.
fn reads_only_keys(clause: &Clause) -> bool {
    let leaves_the_object = |path: &Path| match (&path.root, path.steps.first()) {
        (Root::Object, Some(step)) => step.has_no_field(),
        (Root::Call(call), _) => !call.reads_object,
        (root, _) => !matches!(root, Root::Object),
    };
    match clause {
        Clause::Who(_) => true,
        Clause::Oneself | Clause::Custom(_) => false,
        Clause::All(parts) | Clause::Any(parts) => parts.iter().all(reads_only_keys),
        Clause::Not(inner) | Clause::WithCall(inner, _) => reads_only_keys(inner),
        Clause::NamesUser { path, .. } => leaves_the_object(path),
        Clause::IsTrue(it, _) | Clause::IsSome(it, _) => leaves_the_object(&it.path),
        Clause::Compare { left, right, .. } => {
            leaves_the_object(&left.path) && leaves_the_object(&right.path)
        }
        Clause::SomeElement { of, clause, .. } => {
            leaves_the_object(&of.path) && reads_only_keys(clause)
        }
        Clause::HasRole(reach, _) | Clause::Via(reach, _) | Clause::Within(reach) => {
            leaves_the_object(&reach.path)
        }
    }
}

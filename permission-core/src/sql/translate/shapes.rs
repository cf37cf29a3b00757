//! Telling which of many values have the same formulas, without translating each.
//!
//! A value's *shape* is all that translation takes from it, apart from its keys: the result of each
//! test that memory decides, and which keys it has. A page of rows has few shapes.

use std::any::Any;
use std::mem::Discriminant;
use std::rc::Rc;

use sea_query::Value;

use super::answers::each_question;
use super::decision::Translator;
use super::subject::Subject;
use crate::model::any_model::AnyModel;
use crate::model::binding::Bound;
use crate::perm::Permission;
use crate::rule::RuleKind;
use crate::rule::any_rule::Rule;
use crate::rule::truth::Truth;
use crate::sql::formula::Formula;
use crate::sql::resolve::columns::KeyField;
use crate::sql::resolve::predicate::{Ask, Asked, Reach, reachable};
use crate::sql::resolve::tree::{Test, TestKind};
use crate::sql::resolve::{self, reads_in_row};

#[derive(PartialEq, Eq, Hash)]
pub struct Shape {
    /// Whether a skipped field is empty, and the result of each test.
    results: Vec<bool>,
    /// The kind of value in each key field, if it holds one.
    keys: Vec<Option<Option<Discriminant<Value>>>>,
}

/// Finds the shapes of one model's values.
pub struct Shapes {
    model: &'static dyn AnyModel,
    /// The tests that read the value's own fields.
    tests: Vec<(Rc<Test>, Permission)>,
    /// The fields by which the other tests find related rows.
    key_fields: Vec<KeyField>,
    /// Whether memory may decide a rule by a foreign key that holds a user's id.
    has_user_key: bool,
}

impl Shapes {
    /// `None` if the formulas may depend on more of a value than a shape tells.
    pub fn of_model(model: &'static dyn AnyModel) -> Option<Self> {
        let mut rules = Vec::new();
        let mut compares_user_with_value = false;
        each_question(model, u64::MAX, |rule, perm, facts| {
            compares_user_with_value |= facts.user_inputs.compared_with_object.is_some();
            let rule = resolve::rule(rule, model);
            for role in reachable(&rule.reads.asks, perm, |ask, _| is_own_role(ask)) {
                rules.extend(role.rules.into_iter().map(|role| (role, model.view())));
            }
            rules.push((rule, perm));
        });
        let mut shapes =
            Self { model, tests: Vec::new(), key_fields: Vec::new(), has_user_key: false };
        for (rule, perm) in rules {
            for test in rule.tests.iter().filter(|test| !test.is_in_closure) {
                shapes.add_test(test, perm)?;
            }
        }
        (!compares_user_with_value).then_some(shapes)
    }

    /// `None` for a test that may read both the value's fields and related rows.
    fn add_test(&mut self, test: &Rc<Test>, perm: Permission) -> Option<()> {
        match &test.kind {
            TestKind::Ask { ask, .. } if is_own_role(ask) => {}
            _ if !test.reads.own_fields => {
                self.has_user_key |= test.reads.user_key;
                for field in &test.reads.key_fields {
                    if self.key_fields.iter().all(|known| known.column != field.column) {
                        self.key_fields.push(field.clone());
                    }
                }
            }
            TestKind::Ask { ask: Ask { asked: Asked::Via(_) | Asked::Within(_), .. }, .. } => {
                return None;
            }
            _ if reads_in_row(&test.reads, perm).related_rows => return None,
            _ if self.tests.iter().any(|(known, of)| Rc::ptr_eq(known, test) && *of == perm) => {}
            _ => self.tests.push((test.clone(), perm)),
        }
        Some(())
    }

    pub fn key_columns(&self) -> Vec<&'static str> {
        self.key_fields.iter().map(|field| field.column).collect()
    }

    /// The value's shape, and what each key field holds. `None` if memory leaves a test open.
    pub fn of(
        &self,
        value: &dyn Any,
        translator: Translator<'_>,
    ) -> Option<(Shape, Vec<Option<Bound>>)> {
        let subject = Subject::Value { value, table: self.model.table(), is_stored: true };
        let mut results = Vec::with_capacity(self.tests.len() + 1);
        results.push(subject.has_empty_field(&|_| true));
        for (test, perm) in &self.tests {
            let result =
                translator.with_conditions(*perm, subject, |conditions| conditions.test(test));
            results.push(result.ok().filter(|formula| formula.is_constant())? == Formula::TRUE);
        }
        if self.has_user_key {
            self.add_rule_results(&mut results, subject, translator);
        }
        let keys = self.key_fields.iter().map(|field| {
            let mut values = translator.builder.bindings.key_values(value, field).ok()?;
            (values.len() <= 1).then(|| values.pop())
        });
        let keys: Vec<_> = keys.collect::<Option<_>>()?;
        let kinds = keys.iter().map(|key: &Option<Bound>| key.as_ref().map(Bound::kind)).collect();
        Some((Shape { results, keys: kinds }, keys))
    }

    /// Adds what memory says of each rule and role. Translation takes that at its word.
    fn add_rule_results(
        &self,
        results: &mut Vec<bool>,
        subject: Subject<'_>,
        translator: Translator<'_>,
    ) {
        let mut add = |rule: &Rule<'_>, perm| {
            let truth = rule.test.test(&translator.user.question(perm, subject));
            results.extend([truth == Truth::Yes, truth == Truth::No]);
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

fn is_own_role(ask: &Ask) -> bool {
    matches!(ask, Ask { asked: Asked::Role(_), reach: Reach::Object, .. })
}

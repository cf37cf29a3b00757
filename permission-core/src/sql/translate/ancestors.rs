//! The denies that `within` takes from an object's ancestors.

use super::clauses::Scene;
use super::goals::Goal;
use super::nodes::Translated;
use super::{Subject, Translator, descriptions};
use crate::model::any_model::AnyModel;
use crate::perm::Permission;
use crate::rule::any_rule::{DenyId, Rule};
use crate::rule::description::Clause;
use crate::rule::truth::Truth;

impl Translator<'_> {
    /// Whether a deny of `view` holds on the subject or above it. With `only`, no other deny counts.
    pub(super) fn is_denied(
        &self,
        model: &'static dyn AnyModel,
        only: Option<DenyId>,
        subject: Subject<'_>,
    ) -> Translated {
        let (view, mut denies) = (model.view(), Vec::new());
        model.each_deny_of_view(&mut |rule| match only {
            Some(deny) if rule.is_within() => denies.push(self.inherits(rule, view, deny, subject)),
            Some(deny) if deny != (model.model_type(), rule.info.position) => {}
            _ => denies.push(self.rule(rule, view, subject)),
        });
        self.any(denies)
    }

    /// Whether the rule, which is a `within`, holds by this one deny.
    pub(super) fn inherits(
        &self,
        rule: &Rule<'_>,
        perm: Permission,
        deny: DenyId,
        subject: Subject<'_>,
    ) -> Translated {
        let question = self.question(perm, subject);
        // A yes in memory may come from another deny.
        let in_memory = question.scope.object.map(|_| rule.holds(&question));
        self.unless_settled(in_memory.filter(|it| *it != Truth::Yes), subject, || {
            let scene = Scene::new(self, question, subject);
            match &*descriptions::of_rule(rule, perm) {
                Clause::Within(reach) => scene.ask(reach, Goal::Denied(reach.model, Some(deny))),
                clause => scene.clause(clause),
            }
        })
    }
}

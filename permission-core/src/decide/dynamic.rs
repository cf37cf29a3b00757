//! The type-erased decision. It works for any model, and takes every run-time change into account.

use std::any::Any;

use super::{Case, Naming, Outcome, Scope, Step, in_order, outright};
use crate::model::user::AnyUser;
use crate::perm::Permission;
use crate::reason::Reason;
use crate::registry::changes::Changes;
use crate::rule::any_rule::AnyQuestion;
use crate::rule::refusal;
use crate::rule::truth::Truth;

pub(crate) fn decide_dynamic(
    user: Option<&dyn AnyUser>,
    perm: Permission,
    scope: Scope<'_, dyn Any>,
    naming: Naming,
) -> Outcome {
    let question = fitting_question(user, perm, scope)?;
    perm.model()
        .slot()
        .read(|changes| in_order(&Dynamic { question, changes }, user.is_some(), naming))
}

/// Builds the question. Fails if the user or the object has the wrong type for the permission's model.
pub(crate) fn fitting_question<'a>(
    user: Option<&'a dyn AnyUser>,
    perm: Permission,
    scope: Scope<'a, dyn Any>,
) -> Result<AnyQuestion<'a>, &'static Reason> {
    if user.is_some_and(|user| (user as &dyn Any).type_id() != perm.model().user_type()) {
        return Err(&Reason::WrongUserType);
    }
    if scope.object.is_some_and(|object| !perm.applies_to(object)) {
        // Only `has_perm_on_any` gets here, and it shows no reason.
        return Err(&Reason::NotGranted);
    }
    Ok(AnyQuestion { principal: user.filter(|user| user.is_an_active_user()), perm, scope })
}

pub(crate) struct Dynamic<'a> {
    pub question: AnyQuestion<'a>,
    pub changes: &'a Changes,
}

impl Dynamic<'_> {
    /// Like [`Case::outright`], but the caller says whether the question has an object.
    pub fn outright_if(&self, has_object: bool) -> Option<Step> {
        outright(self.question.person()?, self.question.perm, self.grants_count(has_object))
    }

    /// Whether some deny holds. Unlike [`Case::refusal`], it passes over those that cannot be decided.
    pub fn is_surely_denied(&self) -> bool {
        let mut is_denied = false;
        self.question
            .perm
            .each_deny(&mut |rule| is_denied = is_denied || rule.holds(&self.question).is_yes());
        is_denied
    }

    /// Whether anything grants the permission, whatever the denies say.
    pub fn is_granted(&self) -> Truth {
        let outright = Truth::from(self.outright().is_some());
        outright.or(|| self.rules_grant()).or(|| self.backend_grants().into())
    }

    /// Whether the user's and their groups' `Grants` can give the permission.
    pub fn grants_count(&self, has_object: bool) -> bool {
        !(self.is_contested() || has_object && self.question.perm.model().info().django_compat)
    }
}

impl Case for Dynamic<'_> {
    fn has_user(&self) -> bool {
        self.question.principal.is_some()
    }

    fn is_contested(&self) -> bool {
        self.question.perm.is_in(self.changes.contested)
    }

    fn is_out_of_scope(&self) -> bool {
        self.question.principal.is_some_and(|user| !user.has_scope_for(self.question.perm))
    }

    fn refusal(&self) -> Option<&'static Reason> {
        let mut first = None;
        self.question.perm.model().each_declared(&mut |rule| {
            first =
                first.or_else(|| refusal(rule.info.kind.refusal()?, rule.holds(&self.question)));
        });
        first
    }

    fn outright(&self) -> Option<Step> {
        self.outright_if(self.question.scope.object.is_some())
    }

    fn rules_grant(&self) -> Truth {
        self.changes.rules_grant(&self.question)
    }

    fn backend_grants(&self) -> bool {
        self.changes.backend_grants(&self.question)
    }
}

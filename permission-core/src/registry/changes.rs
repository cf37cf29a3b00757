//! How a model differs from its declaration.

use std::sync::Arc;

use super::handler::AddedHandler;
use super::slot::State;
use crate::decide::{Policy, Question};
use crate::rule::truth::{Truth, any_of};
use crate::rule::{Rule, RuleInfo, RuleKind, Rules};
use crate::{BackendId, LogicId, Perm, Permissioned};

pub(crate) struct Changes<M: Permissioned> {
    /// One bit for each permission whose string another model claims too.
    pub contested: u64,
    /// The positions of the declared rules that were removed.
    pub removed: Vec<usize>,
    pub added: Vec<(LogicId, Arc<dyn Rule<M>>)>,
    pub handler: Option<AddedHandler<M>>,
    pub backends: Vec<(BackendId, Arc<dyn Rule<M>>)>,
}

impl<M: Permissioned> Changes<M> {
    pub const NONE: Self = Self {
        contested: 0,
        removed: Vec::new(),
        added: Vec::new(),
        handler: None,
        backends: Vec::new(),
    };

    #[inline]
    pub fn state(&self) -> State {
        let declaration_stands = self.contested == 0
            && self.removed.is_empty()
            && self.handler.is_none()
            && self.backends.is_empty();
        match (declaration_stands, self.added.is_empty()) {
            (true, true) => State::AsDeclared,
            (true, false) => State::Added,
            (false, _) => State::Changed,
        }
    }

    /// What is left to ask after the declared rules, for a check that saw [`State::Added`].
    #[inline(always)]
    pub fn additions_grant(&self, question: Question<'_, M>) -> Truth {
        match self.state() {
            // Another thread has changed more since.
            State::Changed => self.rules_grant(question),
            _ => any_holds(&self.added, question),
        }
    }

    #[inline]
    pub fn keeps(&self, declared: &RuleInfo) -> bool {
        !self.removed.contains(&declared.position)
    }

    /// What the logical handler answers.
    pub fn logics_grant(&self, question: Question<'_, M>) -> Truth {
        match M::__rules().grants(question, &|rule| self.keeps(rule)) {
            Truth::Yes => Truth::Yes,
            declared => declared.or_known(any_holds(&self.added, question)),
        }
    }

    /// Visits all that a decision on `perm` can consult: denies first, backends last.
    pub fn each_rule_for(&self, perm: Perm<M>, visit: &mut dyn FnMut(&dyn Rule<M>)) {
        let mut visit = |rule: &dyn Rule<M>| {
            if rule.lists(perm) {
                visit(rule);
            }
        };
        M::__rules().each(&mut |rule| {
            if rule.info().kind == RuleKind::Deny {
                visit(rule);
            }
        });
        match &self.handler {
            Some(handler) if !handler.perms.contains(perm) => {}
            Some(AddedHandler { custom: Some(custom), .. }) => visit(&**custom),
            _ => {
                M::__rules().each(&mut |rule| {
                    if rule.info().kind != RuleKind::Deny && self.keeps(rule.info()) {
                        visit(rule);
                    }
                });
                self.added.iter().for_each(|(_, rule)| visit(&**rule));
            }
        }
        self.backends.iter().for_each(|(_, backend)| visit(&**backend));
    }
}

#[inline(always)]
fn any_holds<M: Permissioned, Id>(
    rules: &[(Id, Arc<dyn Rule<M>>)],
    question: Question<'_, M>,
) -> Truth {
    any_of(rules.iter(), |(_, rule)| rule.holds(question))
}

impl<M: Permissioned> Policy<M> for Changes<M> {
    #[inline]
    fn is_contested(&self, perm: Perm<M>) -> bool {
        perm.is_in(self.contested)
    }

    #[inline(never)]
    fn rules_grant(&self, question: Question<'_, M>) -> Truth {
        match &self.handler {
            Some(handler) if !handler.perms.contains(question.perm) => Truth::No,
            Some(AddedHandler { custom: Some(custom), .. }) => custom.holds(question),
            _ => self.logics_grant(question),
        }
    }

    #[inline(always)]
    fn backend_grants(&self, question: Question<'_, M>) -> bool {
        any_holds(&self.backends, question).is_yes()
    }
}

impl<M: Permissioned> Clone for Changes<M> {
    fn clone(&self) -> Self {
        Self {
            contested: self.contested,
            removed: self.removed.clone(),
            added: self.added.clone(),
            handler: self.handler.clone(),
            backends: self.backends.clone(),
        }
    }
}

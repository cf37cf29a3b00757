//! A model's run-time changes: added and removed rules, its handler and its backends.

use std::sync::atomic::{AtomicU64, Ordering};

use super::slot::State;
use crate::perm::Permission;
use crate::rule::any_rule::{AddedRule, AnyQuestion, Rule};
use crate::rule::truth::{Truth, any_of};

/// One logic that [`add_permission_logic`](crate::extend::add_permission_logic) added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LogicId(u64);

impl LogicId {
    pub(crate) fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// One backend that [`add_backend`](crate::extend::add_backend) added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BackendId(pub(crate) u64);

#[derive(Clone)]
pub(crate) struct AddedHandler {
    pub name: &'static str,
    /// One bit for each permission that it handles.
    pub actions: u64,
    /// `None` for a logical handler, which leaves the rules visible to SQL and explanations.
    pub custom: Option<AddedRule>,
}

#[derive(Clone)]
pub(crate) struct Changes {
    /// One bit for each *contested* permission: one whose string another model has too.
    pub contested: u64,
    /// The positions of the declared rules that were removed.
    pub removed: Vec<usize>,
    pub added: Vec<(LogicId, AddedRule)>,
    /// The ids of the added rules that are also in the chain of `BlockRules`, even if removed since.
    pub chained: Vec<LogicId>,
    pub handler: Option<AddedHandler>,
    pub backends: Vec<(BackendId, AddedRule)>,
}

impl Changes {
    pub const NONE: Self = Self {
        contested: 0,
        removed: Vec::new(),
        added: Vec::new(),
        chained: Vec::new(),
        handler: None,
        backends: Vec::new(),
    };

    #[inline]
    fn declaration_stands(&self) -> bool {
        self.contested == 0
            && self.removed.is_empty()
            && self.handler.is_none()
            && self.backends.is_empty()
    }

    pub fn state(&self) -> State {
        match (self.declaration_stands(), self.added.is_empty()) {
            (true, true) => State::AsDeclared,
            (true, false) if self.added.iter().map(|(id, _)| id).eq(&self.chained) => State::Blocks,
            (true, false) => State::Added,
            (false, _) => State::Changed,
        }
    }

    /// Evaluates the added rules, for a check that saw [`State::Added`] and has evaluated the declared ones.
    #[inline]
    pub fn additions_grant(&self, question: &AnyQuestion<'_>) -> Truth {
        if !self.declaration_stands() {
            // Another thread has made other changes since the check read the state.
            return self.rules_grant(question);
        }
        any_of(self.added.iter(), |(_, rule)| rule.get().holds(question))
    }

    /// The answer of the model's handler, or of its rules and logics if it has no custom handler.
    pub fn rules_grant(&self, question: &AnyQuestion<'_>) -> Truth {
        match &self.handler {
            Some(handler) if !question.perm.is_in(handler.actions) => Truth::No,
            Some(AddedHandler { custom: Some(custom), .. }) => custom.get().holds(question),
            _ => self.logics_grant(question),
        }
    }

    /// The answer of the granting rules and logics, as the default handler gives it.
    pub fn logics_grant(&self, question: &AnyQuestion<'_>) -> Truth {
        let mut truth = Truth::No;
        self.each_logic(question.perm, &mut |rule| {
            if !truth.is_yes() {
                truth = truth.or_known(rule.holds(question));
            }
        });
        truth
    }

    pub fn backend_grants(&self, question: &AnyQuestion<'_>) -> bool {
        self.backends.iter().any(|(_, backend)| backend.get().holds(question).is_yes())
    }

    /// Visits all that a decision on `perm` can consult: denies first, backends last.
    pub fn each_rule_for(&self, perm: Permission, visit: &mut dyn FnMut(&Rule<'_>)) {
        let mut visit = |rule: &Rule<'_>| {
            if rule.lists(perm) {
                visit(rule);
            }
        };
        perm.model().each_declared(&mut |rule| {
            if rule.is_deny() {
                visit(rule);
            }
        });
        match &self.handler {
            Some(handler) if !perm.is_in(handler.actions) => {}
            Some(AddedHandler { custom: Some(custom), .. }) => visit(&custom.get()),
            _ => self.each_logic(perm, &mut visit),
        }
        self.backends.iter().for_each(|(_, backend)| visit(&backend.get()));
    }

    /// Visits the granting rules that were declared and not removed, then the added ones.
    fn each_logic(&self, perm: Permission, visit: &mut dyn FnMut(&Rule<'_>)) {
        perm.model().each_declared(&mut |rule| {
            if !rule.is_deny() && !self.removed.contains(&rule.info.position) {
                visit(rule);
            }
        });
        self.added.iter().for_each(|(_, rule)| visit(&rule.get()));
    }
}

//! Rules whose model is known only at run time.
//!
//! Everything but the inlined check reads rules in this form, so that it is
//! compiled once and not once for each model.

use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::description::Clause;
use super::truth::Truth;
use super::{RuleInfo, RuleKind, Test, for_target};
use crate::decide::{Question, Scope};
use crate::model::user::AnyUser;
use crate::model::{Permissioned, Site};
use crate::perm::{Permission, perm};
use crate::reason::Reason;

/// A type-erased [`Question`]. Its user and object have the types that the permission's model expects.
#[derive(Clone, Copy)]
pub struct AnyQuestion<'a> {
    /// Whoever asks, of any kind. `None` for anonymous and for inactive users.
    pub principal: Option<&'a dyn AnyUser>,
    pub perm: Permission,
    pub scope: Scope<'a, dyn Any>,
}

impl<'a> AnyQuestion<'a> {
    /// The principal, if that is a person.
    #[inline]
    pub(crate) fn person(&self) -> Option<&'a dyn AnyUser> {
        self.principal.filter(|user| user.kind_of_principal().is_none())
    }

    #[inline(always)]
    pub(crate) fn typed<M: Permissioned>(&self) -> Option<Question<'a, M>> {
        let principal = match self.principal {
            Some(user) => Some((user as &dyn Any).downcast_ref()?),
            None => None,
        };
        let object = match self.scope.object {
            Some(object) => Some(object.downcast_ref()?),
            None => None,
        };
        Some(Question {
            principal,
            perm: perm(self.perm.index()),
            scope: Scope { object, wide: self.scope.wide, answers: self.scope.answers },
            element: None,
        })
    }
}

impl<'a, M: Permissioned> From<Question<'a, M>> for AnyQuestion<'a> {
    #[inline(always)]
    fn from(Question { principal, perm, scope, .. }: Question<'a, M>) -> Self {
        Self {
            principal: principal.map(|user| user as _),
            perm: perm.into(),
            scope: scope.erased(),
        }
    }
}

/// The properties of a test that wraps a `PermissionLogic`.
pub struct LogicFacts {
    /// One bit for each permission that the logic is asked about.
    pub actions: u64,
    /// [`RuleKind::Logic`], or the kind of the built-in logic that it is.
    pub kind: RuleKind,
    pub ty: TypeId,
}

pub trait AnyTest: Send + Sync {
    fn test(&self, question: &AnyQuestion<'_>) -> Truth;

    fn logic(&self) -> Option<LogicFacts> {
        None
    }

    fn describe(&self) -> Clause;
}

pub(super) struct Erased<M, T>(pub T, PhantomData<fn() -> M>);

impl<M, T> Erased<M, T> {
    #[inline(always)]
    pub fn new(test: T) -> Self {
        Self(test, PhantomData)
    }
}

impl<M: Permissioned, T: Test<M>> AnyTest for Erased<M, T> {
    fn test(&self, question: &AnyQuestion<'_>) -> Truth {
        match question.typed() {
            Some(question) => self.0.test(question),
            None => Truth::Unknown(&Reason::WrongUserType),
        }
    }

    fn logic(&self) -> Option<LogicFacts> {
        self.0.logic()
    }

    fn describe(&self) -> Clause {
        self.0.describe()
    }
}

/// Tells a rule from the others of its model.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum RuleId {
    /// A rule on the struct, identified by its position there.
    Declared(usize),
    Added(usize),
}

/// Tells a deny from all others: its model, and its position among that model's rules.
pub(crate) type DenyId = (TypeId, usize);

static NEXT_ADDED: AtomicUsize = AtomicUsize::new(0);

impl RuleId {
    /// The number of the next added rule. No rule that exists now has this number or a higher one.
    #[cfg(feature = "_dialects")]
    pub(crate) fn next_added() -> usize {
        NEXT_ADDED.load(Ordering::Relaxed)
    }
}

/// One rule, handler or backend, wherever it came from.
pub struct Rule<'a> {
    pub id: RuleId,
    pub info: &'a RuleInfo,
    pub text: &'a str,
    pub reads_object: bool,
    pub test: &'a dyn AnyTest,
}

impl Rule<'_> {
    /// Whether the rule lists the permission and holds.
    #[inline]
    pub(crate) fn holds(&self, question: &AnyQuestion<'_>) -> Truth {
        if !question.perm.is_in(self.info.actions) {
            return Truth::No;
        }
        match self.answered(question) {
            Some(truth) => truth,
            None if question.scope.object.is_some() => self.test.test(question),
            None => self.holds_without_object(question),
        }
    }

    fn holds_without_object(&self, question: &AnyQuestion<'_>) -> Truth {
        let is_compat = || question.perm.model().info().django_compat;
        let (has_user, wide) = (question.person().is_some(), question.scope.without_object());
        for_target(self.info.kind, self.reads_object, has_user, wide, is_compat, || {
            self.test.test(question)
        })
    }

    #[inline]
    fn answered(&self, question: &AnyQuestion<'_>) -> Option<Truth> {
        question.scope.answers?.get(question, self)
    }

    pub(crate) fn lists(&self, perm: Permission) -> bool {
        perm.is_in(self.info.actions)
            && self.test.logic().is_none_or(|logic| perm.is_in(logic.actions))
    }

    /// Whether the rule reads the object through paths. Custom code does not.
    pub(crate) fn follows_paths(&self) -> bool {
        let kind = self.test.logic().map(|logic| logic.kind);
        self.reads_object || matches!(kind, Some(RuleKind::Author | RuleKind::Collaborators))
    }

    pub(crate) fn is_deny(&self) -> bool {
        self.info.kind.refusal().is_some()
    }

    pub(crate) fn is_within(&self) -> bool {
        matches!(self.info.kind, RuleKind::Within(_))
    }
}

/// A rule that is made at run time.
#[derive(Clone)]
pub struct AddedRule {
    id: RuleId,
    info: RuleInfo,
    text: Arc<str>,
    reads_object: bool,
    test: Arc<dyn AnyTest>,
}

impl AddedRule {
    pub(crate) fn new<M: Permissioned, T: Test<M>>(info: RuleInfo, text: &str, test: T) -> Self {
        let test = Arc::new(Erased::<M, T>::new(test));
        Self { reads_object: T::READS_OBJECT, ..Self::of_any(info, text, test) }
    }

    /// Wraps a test for use inside another rule, which supplies the text and the source location.
    pub(crate) fn unnamed<M: Permissioned>(kind: RuleKind, test: impl Test<M>) -> Self {
        Self::new(RuleInfo::of_every_action(kind, Site::of_caller()), "", test)
    }

    pub(crate) fn of_any(info: RuleInfo, text: &str, test: Arc<dyn AnyTest>) -> Self {
        let id = RuleId::Added(NEXT_ADDED.fetch_add(1, Ordering::Relaxed));
        Self { id, info, text: text.into(), reads_object: false, test }
    }

    #[inline]
    pub(crate) fn get(&self) -> Rule<'_> {
        Rule {
            id: self.id,
            info: &self.info,
            text: &self.text,
            reads_object: self.reads_object,
            test: &*self.test,
        }
    }
}

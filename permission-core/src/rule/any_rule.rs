//! Rules whose model is known only at run time.
//!
//! Everything but the inlined check reads rules in this form, so that it is
//! compiled once and not once for each model.

use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::sync::Arc;

use super::truth::Truth;
use super::{RuleInfo, RuleKind, Test, in_scope};
use crate::decide::{Question, Scope};
use crate::model::Site;
use crate::model::user::AnyUser;
use crate::perm::perm;
#[cfg(feature = "sea-query")]
use crate::sql::{AnySqlQuestion, Pred};
use crate::{Perm, Permission, Permissioned, Reason};

/// A [`Question`] whose user and object have been found to fit the permission's model.
#[derive(Clone, Copy)]
pub struct AnyQuestion<'a> {
    /// `None` for anonymous and for inactive users.
    pub user: Option<&'a dyn AnyUser>,
    pub perm: Permission,
    pub scope: Scope<'a, dyn Any>,
}

impl<'a> AnyQuestion<'a> {
    #[inline(always)]
    pub(crate) fn typed<M: Permissioned>(&self) -> Option<Question<'a, M>> {
        let user = match self.user {
            Some(user) => Some((user as &dyn Any).downcast_ref()?),
            None => None,
        };
        let object = match self.scope.object {
            Some(object) => Some(object.downcast_ref()?),
            None => None,
        };
        Some(Question {
            user,
            perm: perm(self.perm.index()),
            scope: Scope { object, wide: self.scope.wide },
        })
    }
}

impl<'a, M: Permissioned> From<Question<'a, M>> for AnyQuestion<'a> {
    #[inline(always)]
    fn from(Question { user, perm, scope }: Question<'a, M>) -> Self {
        Self { user: user.map(|user| user as _), perm: perm.into(), scope: scope.erased() }
    }
}

/// What a test that is a `PermissionLogic` says about itself.
pub struct LogicFacts {
    /// One bit for each permission that it is asked about.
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

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &AnySqlQuestion<'_>) -> Pred;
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

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &AnySqlQuestion<'_>) -> Pred {
        question.typed().map(|question| self.0.sql(&question)).into()
    }
}

/// One rule, handler or backend, wherever it came from.
#[derive(Clone, Copy)]
pub struct Rule<'a> {
    pub info: &'a RuleInfo,
    pub text: &'a str,
    pub reads_object: bool,
    pub test: &'a dyn AnyTest,
}

impl Rule<'_> {
    /// Whether it lists the permission and holds.
    pub(crate) fn holds(self, question: &AnyQuestion<'_>) -> Truth {
        if !question.perm.is_in(self.info.actions) {
            return Truth::No;
        }
        let is_compat = || question.perm.model().info().django_compat;
        let (has_user, wide) = (question.user.is_some(), question.scope.without_object());
        in_scope(self.info.kind, self.reads_object, has_user, wide, is_compat, || {
            self.test.test(question)
        })
    }

    pub(crate) fn lists(self, perm: Permission) -> bool {
        perm.is_in(self.info.actions)
            && self.test.logic().is_none_or(|logic| perm.is_in(logic.actions))
    }

    pub(crate) fn is_deny(self) -> bool {
        self.info.kind == RuleKind::Deny
    }
}

/// A rule that is made at run time.
#[derive(Clone)]
pub struct AddedRule {
    info: RuleInfo,
    text: Arc<str>,
    reads_object: bool,
    test: Arc<dyn AnyTest>,
    /// The same rule as an [`ObjectCheck`], if it was made for one model.
    check: Option<Arc<dyn Any + Send + Sync>>,
}

/// A rule's answer about an object. It needs one downcast, where an [`AnyQuestion`] needs two
/// and a trip through memory.
type ObjectCheck<M> =
    Box<dyn Fn(Option<&<M as Permissioned>::User>, Perm<M>, &M) -> Truth + Send + Sync>;

impl AddedRule {
    pub(crate) fn new<M: Permissioned, T: Test<M>>(info: RuleInfo, text: &str, test: T) -> Self {
        let test = Arc::new(Erased::<M, T>::new(test));
        let shared = test.clone();
        let check: ObjectCheck<M> = Box::new(move |user, perm, object| {
            let question = Question { user, perm, scope: Scope::of(object) };
            if perm.is_in(info.actions) { shared.0.test(question) } else { Truth::No }
        });
        Self {
            reads_object: T::READS_OBJECT,
            check: Some(Arc::new(check)),
            ..Self::of_any(info, text, test)
        }
    }

    /// A test for use inside another rule, which has the text and the place.
    pub(crate) fn unnamed<M: Permissioned>(kind: RuleKind, test: impl Test<M>) -> Self {
        Self::new(RuleInfo::of_every_action(kind, Site::of_caller()), "", test)
    }

    pub(crate) fn of_any(info: RuleInfo, text: &str, test: Arc<dyn AnyTest>) -> Self {
        Self { info, text: text.into(), reads_object: false, test, check: None }
    }

    #[inline(always)]
    pub(crate) fn holds<M: Permissioned>(&self, question: Question<'_, M>) -> Truth {
        let check = self.check.as_deref().and_then(|check| check.downcast_ref::<ObjectCheck<M>>());
        match (check, question.scope.object) {
            (Some(check), Some(object)) => check(question.user, question.perm, object),
            _ => self.get().holds(&question.into()),
        }
    }

    #[inline]
    pub(crate) fn get(&self) -> Rule<'_> {
        Rule {
            info: &self.info,
            text: &self.text,
            reads_object: self.reads_object,
            test: &*self.test,
        }
    }
}

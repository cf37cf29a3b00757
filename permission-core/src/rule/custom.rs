//! A [`PermissionLogic`] as a node of the rule tree.

use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::sync::OnceLock;

use super::truth::Truth;
use super::{RuleKind, Test};
use crate::decide::{Question, Wide};
#[cfg(feature = "sea-query")]
use crate::sea_query::{Pred, SqlQuestion};
use crate::{BuiltinLogic, Perm, PermissionLogic, Permissioned};

/// Where a logic's value is kept.
pub(crate) trait Source<L>: Send + Sync + 'static {
    fn get(&self) -> &L;
}

pub(crate) struct Owned<L>(L);

impl<L: Send + Sync + 'static> Source<L> for Owned<L> {
    #[inline(always)]
    fn get(&self) -> &L {
        &self.0
    }
}

/// The value of a `logic(EXPR)`, whose type a static cannot name.
pub struct LogicCell(OnceLock<Box<dyn Any + Send + Sync>>);

impl LogicCell {
    #[expect(clippy::new_without_default, reason = "only statics hold one")]
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }
}

struct Lazy<F>(&'static LogicCell, F);

impl<L: Send + Sync + 'static, F: Fn() -> L + Send + Sync + 'static> Source<L> for Lazy<F> {
    #[inline]
    fn get(&self) -> &L {
        let value = self.0.0.get_or_init(|| Box::new((self.1)()));
        value.downcast_ref().expect("each `logic(EXPR)` has a cell of its own")
    }
}

pub(crate) struct Logic<S, L>(S, PhantomData<fn() -> L>);

/// `logic(EXPR)`. The expression is evaluated once, when it is first needed.
#[inline(always)]
pub fn logic<M: Permissioned, L: PermissionLogic<M>>(
    cell: &'static LogicCell,
    make: impl Fn() -> L + Send + Sync + 'static,
) -> impl Test<M> {
    Logic(Lazy(cell, make), PhantomData)
}

impl<L> Logic<Owned<L>, L> {
    pub(crate) fn owned(logic: L) -> Self {
        Self(Owned(logic), PhantomData)
    }
}

impl<S: Source<L>, L: 'static> Logic<S, L> {
    /// A built-in logic knows more than the public trait can say.
    #[inline(always)]
    fn builtin<M: Permissioned>(&self) -> Option<&BuiltinLogic<M>> {
        (self.0.get() as &dyn Any).downcast_ref()
    }
}

impl<M: Permissioned, S: Source<L>, L: PermissionLogic<M>> Test<M> for Logic<S, L> {
    const READS_OBJECT: bool = false;

    #[inline]
    fn test(&self, question: Question<'_, M>) -> Truth {
        let (logic, perm) = (self.0.get(), question.perm);
        let Some(user) = question.user.filter(|_| self.lists(perm)) else {
            return Truth::No;
        };
        match self.builtin() {
            Some(builtin) => builtin.holds(question),
            None if question.is_about(Wide::Some) => logic.could_have_perm(user, perm).into(),
            None => logic.has_perm(user, perm, question.object()).into(),
        }
    }

    #[inline]
    fn lists(&self, perm: Perm<M>) -> bool {
        self.0.get().perms().contains(perm)
    }

    fn stands_for(&self) -> Option<RuleKind> {
        self.builtin::<M>().map(BuiltinLogic::kind)
    }

    fn logic_type(&self) -> Option<TypeId> {
        Some(TypeId::of::<L>())
    }

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred {
        match self.builtin() {
            Some(builtin) => builtin.sql(question),
            None => question.logic(self.0.get()),
        }
    }
}

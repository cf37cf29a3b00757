//! A [`PermissionLogic`] as a node of the rule tree.

use std::any::{Any, TypeId};
use std::sync::{Arc, OnceLock};

use super::truth::Truth;
use super::{Rule, RuleKind, Test, unnamed};
use crate::decide::{Question, Wide};
#[cfg(feature = "sea-query")]
use crate::sea_query::{Pred, SqlQuestion};
use crate::{BuiltinLogic, Perm, PermissionLogic, Permissioned};

pub(crate) struct Logic<L>(pub L);

impl<L: 'static> Logic<L> {
    /// A built-in logic knows more than the public trait can say.
    #[inline(always)]
    fn builtin<M: Permissioned>(&self) -> Option<&BuiltinLogic<M>> {
        (&self.0 as &dyn Any).downcast_ref()
    }
}

impl<M: Permissioned, L: PermissionLogic<M>> Test<M> for Logic<L> {
    const READS_OBJECT: bool = false;

    #[inline]
    fn test(&self, question: Question<'_, M>) -> Truth {
        let (logic, perm) = (&self.0, question.perm);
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
        self.0.perms().contains(perm)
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
            None => question.logic(&self.0),
        }
    }
}

/// The value of a `logic(EXPR)`, without its type, which a static cannot name.
pub type LogicCell<M> = OnceLock<Arc<dyn Rule<M>>>;

pub fn keep_logic<M: Permissioned>(logic: impl PermissionLogic<M>) -> Arc<dyn Rule<M>> {
    unnamed(RuleKind::Logic, Logic(logic))
}

struct Declared<M: Permissioned, F>(&'static LogicCell<M>, F);

/// `logic(EXPR)`. `make` calls [`keep_logic`], once, when the logic is first needed.
#[inline(always)]
pub fn logic<M: Permissioned>(
    cell: &'static LogicCell<M>,
    make: impl Fn() -> Arc<dyn Rule<M>> + Send + Sync + 'static,
) -> impl Test<M> {
    Declared(cell, make)
}

impl<M: Permissioned, F: Fn() -> Arc<dyn Rule<M>>> Declared<M, F> {
    #[inline]
    fn get(&self) -> &dyn Rule<M> {
        &**self.0.get_or_init(&self.1)
    }
}

impl<M, F> Test<M> for Declared<M, F>
where
    M: Permissioned,
    F: Fn() -> Arc<dyn Rule<M>> + Send + Sync + 'static,
{
    const READS_OBJECT: bool = false;

    #[inline]
    fn test(&self, question: Question<'_, M>) -> Truth {
        self.get().holds(question)
    }

    fn lists(&self, perm: Perm<M>) -> bool {
        self.get().lists(perm)
    }

    fn stands_for(&self) -> Option<RuleKind> {
        Some(self.get().kind())
    }

    fn logic_type(&self) -> Option<TypeId> {
        self.get().logic_type()
    }

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred {
        self.get().sql(question)
    }
}

//! A [`PermissionLogic`] as a node of the rule tree.

use std::any::{Any, TypeId};
use std::sync::{Arc, OnceLock};

use super::builtin::BuiltinLogic;
use super::logic::{PermissionLogic, erase_logic};
use crate::decide::Question;
use crate::model::Permissioned;
use crate::rule::any_rule::{AddedRule, LogicFacts};
use crate::rule::description::{Clause, Custom};
use crate::rule::trail::Fuel;
use crate::rule::truth::Truth;
use crate::rule::{RuleKind, Test};

pub(crate) struct Logic<L>(pub Arc<L>);

impl<L: 'static> Logic<L> {
    /// A built-in logic knows more than the public trait can say.
    #[inline(always)]
    fn builtin<M: Permissioned>(&self) -> Option<&BuiltinLogic<M>> {
        (&*self.0 as &dyn Any).downcast_ref()
    }
}

impl<M: Permissioned, L: PermissionLogic<M>> Test<M> for Logic<L> {
    const READS_OBJECT: bool = false;

    #[inline]
    fn test(&self, question: Question<'_, M>) -> Truth {
        let (logic, perm) = (&self.0, question.perm);
        let Some(user) = question.person().filter(|_| logic.perms().contains(perm)) else {
            return Truth::No;
        };
        match self.builtin() {
            Some(builtin) => builtin.holds(question),
            None if question.scope.is_some_object() => logic.could_have_perm(user, perm).into(),
            None => logic.has_perm(user, perm, question.scope.object).into(),
        }
    }

    fn logic(&self) -> Option<LogicFacts> {
        let kind = self.builtin::<M>().map_or(RuleKind::Logic, BuiltinLogic::kind);
        Some(LogicFacts { actions: self.0.perms().bits(), kind, ty: TypeId::of::<L>() })
    }

    #[inline]
    fn ends_within<F: Fuel>(&self) -> bool {
        false
    }

    fn describe(&self) -> Clause {
        match self.builtin::<M>() {
            Some(builtin) => builtin.clause(),
            None => Clause::Custom(Custom::Logic(erase_logic(self.0.clone()))),
        }
    }
}

/// The value of a `logic(EXPR)`, without its type, which a static cannot name.
pub type LogicCell = OnceLock<AddedRule>;

pub fn keep_logic<M: Permissioned>(logic: impl PermissionLogic<M>) -> AddedRule {
    AddedRule::unnamed(RuleKind::Logic, Logic(Arc::new(logic)))
}

struct Lazy(&'static LogicCell, fn() -> AddedRule);

/// `logic(EXPR)`. `make` calls [`keep_logic`], once, when the logic is first needed.
#[inline(always)]
pub fn logic<M: Permissioned>(cell: &'static LogicCell, make: fn() -> AddedRule) -> impl Test<M> {
    Lazy(cell, make)
}

impl<M: Permissioned> Test<M> for Lazy {
    const READS_OBJECT: bool = false;

    #[inline]
    fn test(&self, question: Question<'_, M>) -> Truth {
        self.0.get_or_init(self.1).get().holds(&question.into())
    }

    fn logic(&self) -> Option<LogicFacts> {
        self.0.get_or_init(self.1).get().test.logic()
    }

    #[inline]
    fn ends_within<F: Fuel>(&self) -> bool {
        false
    }

    fn describe(&self) -> Clause {
        self.0.get_or_init(self.1).get().test.describe()
    }
}

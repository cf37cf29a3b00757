//! The fast path: a decision that is compiled for one model, so that its declared rules are inlined.
//!
//! It applies while the only run-time changes to the model are added rules.

use super::{
    Case, ModelWide, Naming, Outcome, Question, Scope, Step, decide_dynamic, in_order, outright,
};
use crate::model::Permissioned;
use crate::model::user::PermissionUser;
use crate::perm::Perm;
#[cfg(optimized)]
use crate::perm::perm;
use crate::reason::Reason;
use crate::registry::slot::State;
use crate::rule::Rules;
use crate::rule::truth::Truth;

#[cfg_attr(optimized, inline(always))]
pub(crate) fn decide<M: Permissioned>(
    user: Option<&M::User>,
    perm: Perm<M>,
    scope: Scope<'_, M>,
    naming: Naming,
) -> Outcome {
    // In a debug build, go there directly: the calls in between would use stack at each level of a `via`.
    if scope.answers.is_some() || cfg!(not(optimized)) && M::__slot().state() == State::Changed {
        return decide_erased(user, perm, scope, naming);
    }
    if M::__slot().state() != State::AsDeclared {
        unlikely();
        return decide_changed(user, perm, scope.object, scope.wide, naming);
    }
    as_state::<M, DECLARED>(user, perm, scope, naming)
}

/// Like `decide`, for a `via` that has already seen that the model has no run-time changes.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn decide_as_declared<M: Permissioned>(
    user: Option<&M::User>,
    perm: Perm<M>,
    object: &M,
) -> Outcome {
    as_state::<M, DECLARED>(user, perm, Scope::of(object), Naming::Delegated)
}

#[cold]
#[inline]
fn unlikely() {}

/// Decides for a model with run-time changes. It is not `#[cold]`, since every model that has a
/// `permission_logics!` block comes here. Its arguments fit in registers.
#[inline(never)]
fn decide_changed<M: Permissioned>(
    user: Option<&M::User>,
    perm: Perm<M>,
    object: Option<&M>,
    wide: ModelWide,
    naming: Naming,
) -> Outcome {
    match (M::__slot().state(), object) {
        (State::Blocks, Some(object)) => {
            as_state::<M, BLOCKS>(user, perm, Scope::of(object), naming)
        }
        _ => decide_with_additions(user, perm, object, wide, naming),
    }
}

#[inline(never)]
fn decide_with_additions<M: Permissioned>(
    user: Option<&M::User>,
    perm: Perm<M>,
    object: Option<&M>,
    wide: ModelWide,
    naming: Naming,
) -> Outcome {
    let scope = Scope { object, ..wide.into() };
    if M::__slot().state() == State::Changed {
        return decide_erased(user, perm, scope, naming);
    }
    as_state::<M, ADDED>(user, perm, scope, naming)
}

#[inline(always)]
fn decide_erased<M: Permissioned>(
    user: Option<&M::User>,
    perm: Perm<M>,
    scope: Scope<'_, M>,
    naming: Naming,
) -> Outcome {
    decide_dynamic(user.map(|user| user as _), perm.into(), scope.erased(), naming)
}

const DECLARED: u8 = State::AsDeclared as u8;
const BLOCKS: u8 = State::Blocks as u8;
const ADDED: u8 = State::Added as u8;

#[cfg_attr(optimized, inline(always))]
fn as_state<M: Permissioned, const STATE: u8>(
    user: Option<&M::User>,
    perm: Perm<M>,
    scope: Scope<'_, M>,
    naming: Naming,
) -> Outcome {
    in_order(&Inlined::<M, STATE>(Question::new(user, perm, scope)), user.is_some(), naming)
}

/// Evaluates the granting rules, specialized by action: one jump on the action is mispredicted less
/// often than a test for each rule. Debug builds skip the jump, which would only cost stack there.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn grants_by_action<M: Permissioned, R: Rules<M>>(
    rules: impl Fn() -> R,
    question: Question<'_, M>,
) -> Truth {
    #[cfg(not(optimized))]
    return rules().grants(question);
    #[cfg(optimized)]
    match question.perm.index() {
        0 => rules().grants(Question { perm: perm(0), ..question }),
        1 => rules().grants(Question { perm: perm(1), ..question }),
        2 => rules().grants(Question { perm: perm(2), ..question }),
        _ if const { M::__INFO.perms.len() == 4 } => {
            rules().grants(Question { perm: perm(3), ..question })
        }
        _ => rules().grants(question),
    }
}

struct Inlined<'a, M: Permissioned, const STATE: u8>(Question<'a, M>);

impl<M: Permissioned, const STATE: u8> Inlined<'_, M, STATE> {
    /// Evaluates the rules that are not declared on the struct: those of blocks, and added logics.
    #[cfg_attr(optimized, inline(always))]
    fn others_grant(&self) -> Truth {
        let Question { principal, perm, scope, .. } = self.0;
        match (STATE, scope.object) {
            (BLOCKS, Some(object)) => M::__statics().blocks_grant(principal, perm, object),
            _ => M::__slot().read(|changes| changes.additions_grant(&self.0.into())),
        }
    }
}

impl<M: Permissioned, const STATE: u8> Case for Inlined<'_, M, STATE> {
    #[inline(always)]
    fn has_user(&self) -> bool {
        self.0.principal.is_some()
    }

    #[inline(always)]
    fn is_contested(&self) -> bool {
        false
    }

    #[inline(always)]
    fn is_out_of_scope(&self) -> bool {
        self.0.principal.is_some_and(|user| !user.scopes_allow(self.0.perm.into()))
    }

    #[cfg_attr(optimized, inline(always))]
    fn refusal(&self) -> Option<&'static Reason> {
        M::__rules().refusal(self.0)
    }

    #[inline(always)]
    fn outright(&self) -> Option<Step> {
        let Question { perm, scope, .. } = self.0;
        outright(
            self.0.person()?,
            perm.into(),
            !(M::__INFO.django_compat && scope.object.is_some()),
        )
    }

    #[cfg_attr(optimized, inline(always))]
    fn rules_grant(&self) -> Truth {
        match grants_by_action(M::__rules, self.0) {
            declared if STATE == DECLARED || declared.is_yes() => declared,
            declared => declared.or_known(self.others_grant()),
        }
    }

    #[inline(always)]
    fn backend_grants(&self) -> bool {
        false
    }
}

//! A decision that is compiled for its model, where the declaration still stands.

use super::{Case, Naming, Outcome, Question, Scope, decide_dynamic, in_order, outright};
use crate::perm::perm;
use crate::registry::slot::State;
use crate::rule::Rules;
use crate::rule::truth::Truth;
use crate::{Perm, Permissioned, Reason, Step};

#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn decide<M: Permissioned>(
    user: Option<&M::User>,
    perm: Perm<M>,
    scope: Scope<'_, M>,
    naming: Naming,
) -> Outcome {
    if M::__slot().state() != State::AsDeclared {
        unlikely();
        return decide_changed(user, perm, scope, naming);
    }
    in_order(&Inlined::<M, false>(Question::new(user, perm, scope)), user.is_some(), naming)
}

#[cold]
#[inline(always)]
fn unlikely() {}

/// Not cold, since every model that a `permission_logics!` block names comes here.
#[inline(never)]
fn decide_changed<M: Permissioned>(
    user: Option<&M::User>,
    perm: Perm<M>,
    scope: Scope<'_, M>,
    naming: Naming,
) -> Outcome {
    if M::__slot().state() == State::Changed {
        return decide_dynamic(user.map(|user| user as _), perm.into(), scope.erased(), naming);
    }
    in_order(&Inlined::<M, true>(Question::new(user, perm, scope)), user.is_some(), naming)
}

struct Inlined<'a, M: Permissioned, const HAS_ADDITIONS: bool>(Question<'a, M>);

impl<M: Permissioned, const HAS_ADDITIONS: bool> Case for Inlined<'_, M, HAS_ADDITIONS> {
    #[inline(always)]
    fn has_user(&self) -> bool {
        self.0.user.is_some()
    }

    #[inline(always)]
    fn is_contested(&self) -> bool {
        false
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn refusal(&self) -> Option<&'static Reason> {
        M::__rules().refusal(self.0)
    }

    #[inline(always)]
    fn outright(&self) -> Option<Step> {
        let Question { user, perm, scope } = self.0;
        outright(user?, perm.into(), !(M::__INFO.django_compat && scope.object.is_some()))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn rules_grant(&self) -> Truth {
        let question = self.0;
        // One jump on the action is mispredicted less often than a test for each rule.
        let declared = match question.perm.index() {
            0 => M::__rules().grants(Question { perm: perm(0), ..question }),
            1 => M::__rules().grants(Question { perm: perm(1), ..question }),
            2 => M::__rules().grants(Question { perm: perm(2), ..question }),
            _ if const { M::__INFO.perms.len() == 4 } => {
                M::__rules().grants(Question { perm: perm(3), ..question })
            }
            _ => M::__rules().grants(question),
        };
        if HAS_ADDITIONS && !declared.is_yes() {
            return declared
                .or_known(M::__slot().read(|changes| changes.additions_grant(question)));
        }
        declared
    }

    #[inline(always)]
    fn backend_grants(&self) -> bool {
        false
    }
}

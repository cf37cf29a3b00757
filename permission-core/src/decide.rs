//! The order in which a question is decided. Every entry point ends here.

use crate::perm::perm;
use crate::registry::changes::Changes;
use crate::registry::slot::State;
use crate::rule::Rules;
use crate::rule::truth::Truth;
use crate::{Perm, PermissionUser, Permissioned, Reason, Step};

/// The step that said yes, or the reason for no.
pub type Outcome = Result<Step, &'static Reason>;

/// How the caller named the permission. A string that two models claim means neither.
#[derive(Clone, Copy, PartialEq)]
pub enum Naming {
    Typed,
    Text,
}

/// What a question without an object is about.
#[derive(Clone, Copy, PartialEq)]
pub enum Wide {
    /// Every object: `require_perm` and guards.
    Every,
    /// Every object, but with the shortcut of `django_compat`: `has_perm`.
    EveryOrCompat,
    /// Some object: `could_have_perm`.
    Some,
}

/// It is two registers wide, which an enum of the same meaning would not be.
pub struct Scope<'a, M: ?Sized> {
    pub object: Option<&'a M>,
    /// What the question is about if there is no object.
    pub wide: Wide,
}

impl<'a, M: ?Sized> Scope<'a, M> {
    #[inline(always)]
    pub fn of(object: &'a M) -> Self {
        Self::of_optional(Some(object))
    }

    /// No object means every object.
    #[inline(always)]
    pub fn of_optional(object: Option<&'a M>) -> Self {
        Self { object, wide: Wide::Every }
    }
}

impl<M: ?Sized> From<Wide> for Scope<'_, M> {
    #[inline(always)]
    fn from(wide: Wide) -> Self {
        Self { object: None, wide }
    }
}

impl<M: ?Sized> Clone for Scope<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M: ?Sized> Copy for Scope<'_, M> {}

pub struct Question<'a, M: Permissioned> {
    /// `None` for anonymous and for inactive users.
    pub user: Option<&'a M::User>,
    pub perm: Perm<M>,
    pub scope: Scope<'a, M>,
}

impl<'a, M: Permissioned> Question<'a, M> {
    #[inline(always)]
    pub(crate) fn new(user: Option<&'a M::User>, perm: Perm<M>, scope: Scope<'a, M>) -> Self {
        Self { user: user.filter(|user| user.is_active()), perm, scope }
    }

    #[inline(always)]
    pub(crate) fn object(self) -> Option<&'a M> {
        self.scope.object
    }

    #[inline(always)]
    pub(crate) fn is_about(self, wide: Wide) -> bool {
        self.scope.object.is_none() && self.scope.wide == wide
    }
}

impl<M: Permissioned> Clone for Question<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M: Permissioned> Copy for Question<'_, M> {}

/// The parts of a decision that can change at run time. Denies are not among them.
pub(crate) trait Policy<M: Permissioned> {
    /// Whether another model claims the permission's string too.
    fn is_contested(&self, perm: Perm<M>) -> bool;
    fn rules_grant(&self, question: Question<'_, M>) -> Truth;
    fn backend_grants(&self, question: Question<'_, M>) -> bool;
}

/// The policy of a model whose declaration stands, with at most some logics added.
struct Inlined {
    has_additions: bool,
}

impl<M: Permissioned> Policy<M> for Inlined {
    #[inline(always)]
    fn is_contested(&self, _: Perm<M>) -> bool {
        false
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn rules_grant(&self, question: Question<'_, M>) -> Truth {
        // One jump on the action is mispredicted less often than a test for each rule.
        macro_rules! with_constant_perm {
            ($($index:literal)*) => {
                match question.perm.index() {
                    $($index => M::__rules().grants(Question { perm: perm($index), ..question }, &|_| true),)*
                    _ if M::__INFO.perms.len() <= 4 => Truth::No,
                    _ => M::__rules().grants(question, &|_| true),
                }
            };
        }
        let declared = with_constant_perm!(0 1 2 3);
        if declared.is_yes() || !self.has_additions {
            return declared;
        }
        declared.or_known(additions_grant(question.user, question.perm, question.scope))
    }

    #[inline(always)]
    fn backend_grants(&self, _: Question<'_, M>) -> bool {
        false
    }
}

// Debug builds do not force inlining: it would make each level of a deep `via` use far more stack.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn decide<M: Permissioned>(
    user: Option<&M::User>,
    perm: Perm<M>,
    scope: Scope<'_, M>,
    naming: Naming,
) -> Outcome {
    match M::__slot().state() {
        State::Changed => decide_changed(user, perm, scope, naming),
        state => {
            in_order(user, perm, scope, naming, &Inlined { has_additions: state == State::Added })
        }
    }
}

#[cold]
#[inline(never)]
fn additions_grant<M: Permissioned>(
    user: Option<&M::User>,
    perm: Perm<M>,
    scope: Scope<'_, M>,
) -> Truth {
    M::__slot().read(|changes| changes.additions_grant(Question { user, perm, scope }))
}

#[cold]
#[inline(never)]
fn decide_changed<M: Permissioned>(
    user: Option<&M::User>,
    perm: Perm<M>,
    scope: Scope<'_, M>,
    naming: Naming,
) -> Outcome {
    M::__slot().read(|changes: &Changes<M>| in_order(user, perm, scope, naming, changes))
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn in_order<M: Permissioned>(
    asker: Option<&M::User>,
    perm: Perm<M>,
    scope: Scope<'_, M>,
    naming: Naming,
    policy: &impl Policy<M>,
) -> Outcome {
    let is_contested = policy.is_contested(perm);
    if is_contested && naming == Naming::Text {
        return Err(&Reason::Ambiguous);
    }
    let question = Question::new(asker, perm, scope);
    if let Some(reason) = M::__rules().refusal(question) {
        return Err(reason);
    }
    if let Some(user) = question.user
        && let Some(step) = outright(user, perm, question.object().is_some(), is_contested)
    {
        return Ok(step);
    }
    let rules = policy.rules_grant(question);
    if rules.is_yes() {
        return Ok(Step::Rule);
    }
    if policy.backend_grants(question) {
        return Ok(Step::Backend);
    }
    Err(match (rules, question.user, asker) {
        (Truth::Unknown(doubt), Some(_), _) => doubt,
        (Truth::Unknown(doubt), None, _) if !matches!(doubt, Reason::NoObject) => doubt,
        (_, Some(_), _) => &Reason::NotGranted,
        (_, None, Some(_)) => &Reason::Inactive,
        (_, None, None) => &Reason::Anonymous,
    })
}

/// The steps that say yes to an active user whatever the object holds.
#[inline(always)]
pub(crate) fn outright<M: Permissioned>(
    user: &M::User,
    perm: Perm<M>,
    has_object: bool,
    is_contested: bool,
) -> Option<Step> {
    if user.is_superuser() {
        return Some(Step::Superuser);
    }
    let grants_count = !(is_contested || M::__INFO.django_compat && has_object);
    (grants_count && user.has_grant(perm.into())).then_some(Step::Grants)
}

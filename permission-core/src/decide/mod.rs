//! The order of the steps that decide a check. Every check in memory ends in `in_order`. The SQL
//! compiler mirrors that order in `Translator::decide`.

pub(crate) mod answers;
mod dynamic;
mod inlined;
#[cfg(feature = "tracing")]
pub(crate) mod parties;
mod question;
pub(crate) mod refusal;
mod step;
#[allow(missing_docs, reason = "public only through `__private`")]
mod verdict;

pub use self::answers::Answers;
pub(crate) use self::dynamic::{Dynamic, decide_dynamic, fitting_question};
pub(crate) use self::inlined::{decide, decide_as_declared, grants_by_action};
pub use self::question::{Element, ModelWide, Question, Scope};
pub use self::step::Step;
pub use self::verdict::Verdict;
use crate::model::user::AnyUser;
use crate::perm::Permission;
use crate::reason::Reason;
use crate::rule::truth::Truth;

/// The step that said yes, or the reason for no.
pub type Outcome = Result<Step, &'static Reason>;

/// How the caller named the permission. It matters because a string that two models share is refused.
#[derive(Clone, Copy, PartialEq)]
pub enum Naming {
    Typed,
    Text,
    /// A `via` named the permission, not the caller.
    Delegated,
}

/// One question, with a method for each step of its decision. The inlined and the type-erased check
/// each implement it.
pub(crate) trait Case {
    /// Whether there is a principal, of any kind, who is active.
    fn has_user(&self) -> bool;

    /// Whether the permission is *contested*: another model has a permission with the same string.
    fn is_contested(&self) -> bool;

    /// Whether the user has scopes, and the permission is not among them.
    fn is_out_of_scope(&self) -> bool;

    /// The reason from the first `deny` that holds or cannot be decided.
    fn refusal(&self) -> Option<&'static Reason>;

    /// The step that grants the permission without any rule, if one does. See [`outright`].
    fn outright(&self) -> Option<Step>;

    fn rules_grant(&self) -> Truth;

    fn backend_grants(&self) -> bool;
}

// Debug builds do not force inlining: it would make each level of a deep `via` use far more stack.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn in_order(case: &impl Case, is_signed_in: bool, naming: Naming) -> Outcome {
    if case.is_contested() && naming == Naming::Text {
        return Err(&Reason::Ambiguous);
    }
    if naming != Naming::Delegated && case.is_out_of_scope() {
        return Err(&Reason::OutOfScope);
    }
    if let Some(reason) = case.refusal() {
        return Err(reason);
    }
    if let Some(step) = case.outright() {
        return Ok(step);
    }
    let rules = case.rules_grant();
    if rules.is_yes() {
        return Ok(Step::Rule);
    }
    if case.backend_grants() {
        return Ok(Step::Backend);
    }
    Err(match rules {
        Truth::Unknown(reason) if case.has_user() || !matches!(reason, Reason::NoObject) => reason,
        // A `via` ignores why the answer is no, so it always gets the same reason.
        _ if case.has_user() || naming == Naming::Delegated => &Reason::NotGranted,
        _ if is_signed_in => &Reason::Inactive,
        _ => &Reason::Anonymous,
    })
}

/// Grants *outright*, that is without any rule: to a superuser, or to a user whose `Grants` or groups
/// have the permission. `user` is an active person.
#[inline(always)]
fn outright(user: &(impl AnyUser + ?Sized), perm: Permission, grants_count: bool) -> Option<Step> {
    if user.is_a_superuser() {
        return Some(Step::Superuser);
    }
    (grants_count && user.was_granted(perm)).then_some(Step::Grants)
}

//! The rule tree.
//!
//! Generated code builds it from the functions of this module, as nested generic types. The optimizer
//! folds them into the check that a person would write. Each node also describes itself as plain data,
//! for explanations and SQL.
//!
//! A trait bound that a user's rule can violate is never on a builder function, where the compiler
//! would repeat the error for each enclosing call. It is on a helper that generated code calls inside a
//! closure. Those helpers take a tuple, so that the compiler does not infer one type from the other.

pub(crate) mod actor;
pub(crate) mod ancestors;
pub(crate) mod any_rule;
pub(crate) mod by_id;
pub(crate) mod call;
pub(crate) mod condition;
pub(crate) mod contains;
pub(crate) mod description;
pub(crate) mod element;
pub(crate) mod misleading;
pub(crate) mod mismatch;
pub(crate) mod moment;
pub(crate) mod operand;
pub(crate) mod path;
pub(crate) mod principal;
pub(crate) mod role;
pub(crate) mod target;
pub(crate) mod trail;
pub(crate) mod truth;
pub(crate) mod via;
pub(crate) mod within;

use self::any_rule::{AddedRule, Erased, LogicFacts, Rule, RuleId};
use self::description::Clause;
use self::trail::Fuel;
use self::truth::Truth;
use crate::decide::{ModelWide, Question};
use crate::model::comparison::Move;
use crate::model::{Permissioned, Site};
use crate::reason::Reason;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleKind {
    Author,
    Collaborators,
    GroupIn,
    Staff,
    Oneself,
    Authenticated,
    Anyone,
    Principal,
    Via,
    Logic,
    Role,
    /// A `deny`, with the reason that its refusal gives.
    Deny(&'static Reason),
    /// A `within`, which refuses as a deny does.
    Within(&'static Reason),
    Handler,
    Backend,
}

impl RuleKind {
    #[inline(always)]
    pub(crate) fn refusal(self) -> Option<&'static Reason> {
        if let Self::Deny(reason) | Self::Within(reason) = self { Some(reason) } else { None }
    }
}

#[derive(Clone, Copy)]
pub struct RuleInfo {
    pub kind: RuleKind,
    /// The rule as it was written.
    pub text: &'static str,
    /// One bit for each permission's index.
    pub actions: u64,
    /// The rule's index among the rules of the same struct or block.
    pub position: usize,
    pub site: Site,
}

impl RuleInfo {
    /// The info of a rule that is made at run time, and has its text elsewhere.
    pub(crate) fn of_every_action(kind: RuleKind, site: Site) -> Self {
        Self { kind, text: "", actions: u64::MAX, position: 0, site }
    }
}

/// The condition under which a rule applies: who the user is, a `when(..)`, or both.
pub trait Test<M: Permissioned>: Send + Sync + 'static {
    const READS_OBJECT: bool;

    fn test(&self, question: Question<'_, M>) -> Truth;

    #[inline(always)]
    fn logic(&self) -> Option<LogicFacts> {
        None
    }

    /// Whether evaluation is sure to nest at most `F` levels of `via` and `is`. If so, it needs no
    /// cycle check.
    #[inline(always)]
    fn ends_within<F: Fuel>(&self) -> bool {
        true
    }

    /// Whether a chain of `within`s that starts at this test is at most `F` long.
    #[inline(always)]
    fn climbs_at_most<F: Fuel>(&self) -> bool {
        true
    }

    /// For a `within`: the field by which `new` may have another parent than `old`.
    #[inline(always)]
    fn moved_by(&self, _old: &M, _new: &M) -> Option<Move> {
        None
    }

    fn describe(&self) -> Clause;
}

/// A model's declared rules: none, one rule, or a pair of lists.
pub trait Rules<M: Permissioned>: Send + Sync + 'static {
    /// The reason from the first `deny` that holds or cannot be decided.
    fn refusal(&self, question: Question<'_, M>) -> Option<&'static Reason>;

    fn grants(&self, question: Question<'_, M>) -> Truth;

    fn each(&self, visit: &mut dyn FnMut(&Rule<'_>));

    fn ends_within<F: Fuel>(&self) -> bool;

    fn climbs_at_most<F: Fuel>(&self) -> bool;

    /// The first field by which `new` may be `within` another parent than `old`.
    fn moved_by(&self, old: &M, new: &M) -> Option<Move>;

    fn add_to(self, added: &mut Vec<AddedRule>);
}

/// Runs a rule's test, and adjusts the result for a model-wide question. `wide` is `None` if there is
/// an object.
#[cfg_attr(optimized, inline(always))]
fn for_target(
    kind: RuleKind,
    reads_object: bool,
    has_user: bool,
    wide: Option<ModelWide>,
    is_compat: impl FnOnce() -> bool,
    test: impl FnOnce() -> Truth,
) -> Truth {
    let has_shortcut =
        matches!(kind, RuleKind::Author | RuleKind::Collaborators | RuleKind::Oneself);
    if has_shortcut && matches!(wide, Some(ModelWide::EveryOrCompat)) && is_compat() {
        return has_user.into();
    }
    // Even with no object, a `within` can tell that no ancestor's deny could hold.
    let needs_object = reads_object && !matches!(kind, RuleKind::Within(_));
    if needs_object && matches!(wide, Some(ModelWide::Every | ModelWide::EveryOrCompat)) {
        return Truth::NO_OBJECT;
    }
    match (test(), wide) {
        // Asked about some object, assume the best: an undecided grant holds, and an undecided deny does not.
        (Truth::Unknown(_), Some(ModelWide::Some)) => kind.refusal().is_none().into(),
        (truth, _) => truth,
    }
}

/// A deny refuses if it holds, and if it cannot be decided.
#[inline(always)]
pub(crate) fn refusal(denied: &'static Reason, holds: Truth) -> Option<&'static Reason> {
    match holds {
        Truth::No => None,
        Truth::Yes => Some(denied),
        Truth::Unknown(reason) => Some(reason),
    }
}

struct Declared<M, T> {
    info: &'static RuleInfo,
    test: Erased<M, T>,
}

#[inline(always)]
pub fn rule<M: Permissioned>(info: &'static RuleInfo, test: impl Test<M>) -> impl Rules<M> {
    Declared { info, test: Erased::new(test) }
}

impl<M: Permissioned, T: Test<M>> Declared<M, T> {
    #[cfg_attr(optimized, inline(always))]
    fn holds(&self, question: Question<'_, M>) -> Truth {
        if !question.perm.is_in(self.info.actions) {
            return Truth::No;
        }
        for_target(
            self.info.kind,
            T::READS_OBJECT,
            question.person().is_some(),
            question.scope.without_object(),
            || M::__INFO.django_compat,
            #[cfg_attr(optimized, inline(always))]
            || self.test.0.test(question),
        )
    }
}

impl<M: Permissioned, T: Test<M>> Rules<M> for Declared<M, T> {
    #[cfg_attr(optimized, inline(always))]
    fn refusal(&self, question: Question<'_, M>) -> Option<&'static Reason> {
        refusal(self.info.kind.refusal()?, self.holds(question))
    }

    #[cfg_attr(optimized, inline(always))]
    fn grants(&self, question: Question<'_, M>) -> Truth {
        if self.info.kind.refusal().is_some() { Truth::No } else { self.holds(question) }
    }

    #[inline]
    fn each(&self, visit: &mut dyn FnMut(&Rule<'_>)) {
        let Self { info, test } = self;
        visit(&Rule {
            id: RuleId::Declared(info.position),
            info,
            text: info.text,
            reads_object: T::READS_OBJECT,
            test,
        });
    }

    #[inline]
    fn ends_within<F: Fuel>(&self) -> bool {
        self.test.0.ends_within::<F>()
    }

    #[inline]
    fn climbs_at_most<F: Fuel>(&self) -> bool {
        self.test.0.climbs_at_most::<F>()
    }

    #[inline]
    fn moved_by(&self, old: &M, new: &M) -> Option<Move> {
        self.test.0.moved_by(old, new)
    }

    fn add_to(self, added: &mut Vec<AddedRule>) {
        added.push(AddedRule::new(*self.info, self.info.text, self.test.0));
    }
}

pub struct NoRules;

impl<M: Permissioned> Rules<M> for NoRules {
    #[inline(always)]
    fn refusal(&self, _: Question<'_, M>) -> Option<&'static Reason> {
        None
    }

    #[inline(always)]
    fn grants(&self, _: Question<'_, M>) -> Truth {
        Truth::No
    }

    fn each(&self, _: &mut dyn FnMut(&Rule<'_>)) {}

    #[inline]
    fn ends_within<F: Fuel>(&self) -> bool {
        true
    }

    #[inline]
    fn climbs_at_most<F: Fuel>(&self) -> bool {
        true
    }

    #[inline]
    fn moved_by(&self, _: &M, _: &M) -> Option<Move> {
        None
    }

    fn add_to(self, _: &mut Vec<AddedRule>) {}
}

impl<M: Permissioned, A: Rules<M>, B: Rules<M>> Rules<M> for (A, B) {
    #[cfg_attr(optimized, inline(always))]
    fn refusal(&self, question: Question<'_, M>) -> Option<&'static Reason> {
        match self.0.refusal(question) {
            None => self.1.refusal(question),
            refusal => refusal,
        }
    }

    #[cfg_attr(optimized, inline(always))]
    fn grants(&self, question: Question<'_, M>) -> Truth {
        match self.0.grants(question) {
            Truth::Yes => Truth::Yes,
            first => first.or_known(self.1.grants(question)),
        }
    }

    #[inline]
    fn each(&self, visit: &mut dyn FnMut(&Rule<'_>)) {
        self.0.each(visit);
        self.1.each(visit);
    }

    #[inline]
    fn ends_within<F: Fuel>(&self) -> bool {
        self.0.ends_within::<F>() && self.1.ends_within::<F>()
    }

    #[inline]
    fn climbs_at_most<F: Fuel>(&self) -> bool {
        self.0.climbs_at_most::<F>() && self.1.climbs_at_most::<F>()
    }

    #[inline]
    fn moved_by(&self, old: &M, new: &M) -> Option<Move> {
        Move::either(self.0.moved_by(old, new), self.1.moved_by(old, new))
    }

    fn add_to(self, added: &mut Vec<AddedRule>) {
        self.0.add_to(added);
        self.1.add_to(added);
    }
}

//! The rule tree.
//!
//! Generated code builds it from the functions of this module, as a nest of
//! small types. The optimizer folds the nest into the check that a person would
//! write. The same nest, seen as [`Rule`] objects, gives the explanation, the
//! manifest and the SQL.
//!
//! A bound that a user can get wrong is never on a builder, but on a function
//! that generated code calls inside a closure. On a builder, the compiler would
//! repeat the error for each call around it. Those functions take a tuple, so
//! that the compiler does not infer one type from the other.

pub(crate) mod actor;
pub(crate) mod condition;
pub(crate) mod custom;
pub(crate) mod literal;
pub(crate) mod operand;
pub(crate) mod path;
pub(crate) mod peel;
mod trail;
pub(crate) mod truth;
pub(crate) mod via;

use std::any::TypeId;
use std::sync::Arc;

use self::truth::Truth;
use crate::decide::{Question, Wide};
#[cfg(feature = "sea-query")]
use crate::sea_query::{Pred, SqlQuestion};
use crate::{Perm, Permissioned, Reason};

/// A place in the program's source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub file: &'static str,
    pub line: u32,
}

impl Site {
    #[track_caller]
    pub(crate) fn of_caller() -> Self {
        let caller = std::panic::Location::caller();
        Self { file: caller.file(), line: caller.line() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleKind {
    Author,
    Collaborators,
    GroupIn,
    Staff,
    Oneself,
    Authenticated,
    Anyone,
    Via,
    Logic,
    Deny,
    Handler,
    Backend,
}

#[derive(Clone, Copy)]
pub struct RuleInfo {
    pub kind: RuleKind,
    /// The rule as it was written.
    pub text: &'static str,
    /// What it refuses with, if it is a deny.
    pub refusal: Option<&'static Reason>,
    /// One bit for each permission's index.
    pub actions: u64,
    /// Its place among the rules that were declared with it.
    pub position: usize,
    pub site: Site,
}

/// What must hold for a rule to apply: who the user is, a condition, or both.
pub trait Test<M: Permissioned>: Send + Sync + 'static {
    const READS_OBJECT: bool;

    fn test(&self, question: Question<'_, M>) -> Truth;

    /// Whether it is asked about this permission, among those that its rule lists.
    #[inline(always)]
    fn lists(&self, _: Perm<M>) -> bool {
        true
    }

    /// The kind of the built-in logic that this is.
    fn stands_for(&self) -> Option<RuleKind> {
        None
    }

    /// The type of the custom logic that this is.
    fn logic_type(&self) -> Option<TypeId> {
        None
    }

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred;
}

/// One rule, whatever its type and wherever it came from.
pub trait Rule<M: Permissioned>: Send + Sync + 'static {
    fn info(&self) -> &RuleInfo;

    fn text(&self) -> &str;

    /// The kind that `remove_permission_logic` knows it by.
    fn kind(&self) -> RuleKind;

    fn lists(&self, perm: Perm<M>) -> bool;

    /// Whether it lists the permission and holds.
    fn holds(&self, question: Question<'_, M>) -> Truth;

    fn logic_type(&self) -> Option<TypeId>;

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred;
}

/// A model's declared rules: `()`, one rule, or a pair of lists.
pub trait Rules<M: Permissioned>: Send + Sync + 'static {
    /// The first `deny` that holds or cannot be decided.
    fn refusal(&self, question: Question<'_, M>) -> Option<&'static Reason>;

    /// Whether a rule that was not removed grants the permission.
    fn grants(&self, question: Question<'_, M>, is_kept: &impl Fn(&RuleInfo) -> bool) -> Truth;

    fn each(&self, visit: &mut dyn FnMut(&dyn Rule<M>));
}

/// A test with what is known about it. `I` is [`&RuleInfo`](RuleInfo) or [`AddedInfo`].
struct Node<I, T> {
    about: I,
    test: T,
}

trait About: Send + Sync + 'static {
    fn info(&self) -> &RuleInfo;

    fn text(&self) -> &str {
        self.info().text
    }
}

impl About for &'static RuleInfo {
    #[inline(always)]
    fn info(&self) -> &RuleInfo {
        self
    }
}

struct AddedInfo(RuleInfo, String);

impl About for AddedInfo {
    #[inline(always)]
    fn info(&self) -> &RuleInfo {
        &self.0
    }

    fn text(&self) -> &str {
        &self.1
    }
}

/// A test as an object, for use inside another rule, which has the text and the place.
pub(crate) fn unnamed<M: Permissioned>(kind: RuleKind, test: impl Test<M>) -> Arc<dyn Rule<M>> {
    added(kind, String::new(), Site::of_caller(), test)
}

/// A rule that is made at run time.
pub(crate) fn added<M: Permissioned>(
    kind: RuleKind,
    text: String,
    site: Site,
    test: impl Test<M>,
) -> Arc<dyn Rule<M>> {
    let info = RuleInfo { kind, text: "", refusal: None, actions: u64::MAX, position: 0, site };
    Arc::new(Node { about: AddedInfo(info, text), test })
}

#[inline(always)]
pub fn rule<M: Permissioned>(
    info: &'static RuleInfo,
    test: impl Test<M>,
) -> impl Rules<M> + Rule<M> {
    Node { about: info, test }
}

impl<M: Permissioned, I: About, T: Test<M>> Rule<M> for Node<I, T> {
    fn info(&self) -> &RuleInfo {
        self.about.info()
    }

    fn text(&self) -> &str {
        self.about.text()
    }

    fn kind(&self) -> RuleKind {
        self.test.stands_for().unwrap_or(self.about.info().kind)
    }

    fn lists(&self, perm: Perm<M>) -> bool {
        perm.is_in(self.about.info().actions) && self.test.lists(perm)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn holds(&self, question: Question<'_, M>) -> Truth {
        if !question.perm.is_in(self.about.info().actions) {
            return Truth::No;
        }
        let kind = self.about.info().kind;
        let takes_shortcut = M::__INFO.django_compat
            && matches!(kind, RuleKind::Author | RuleKind::Collaborators | RuleKind::Oneself);
        match (question.object(), question.scope.wide) {
            (None, Wide::EveryOrCompat) if takes_shortcut => question.user.is_some().into(),
            (None, Wide::Every | Wide::EveryOrCompat) if T::READS_OBJECT => Truth::NO_OBJECT,
            _ => match self.test.test(question) {
                // For some object a doubtful grant may hold, and a doubtful deny may not.
                Truth::Unknown(_) if question.is_about(Wide::Some) => {
                    (kind != RuleKind::Deny).into()
                }
                truth => truth,
            },
        }
    }

    fn logic_type(&self) -> Option<TypeId> {
        self.test.logic_type()
    }

    #[cfg(feature = "sea-query")]
    fn sql(&self, question: &SqlQuestion<'_, M>) -> Pred {
        self.test.sql(question)
    }
}

impl<M: Permissioned, T: Test<M>> Rules<M> for Node<&'static RuleInfo, T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn refusal(&self, question: Question<'_, M>) -> Option<&'static Reason> {
        let refusal = self.about.refusal?;
        match self.holds(question) {
            Truth::No => None,
            Truth::Yes => Some(refusal),
            Truth::Unknown(doubt) => Some(doubt),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn grants(&self, question: Question<'_, M>, is_kept: &impl Fn(&RuleInfo) -> bool) -> Truth {
        let applies = self.about.kind != RuleKind::Deny && is_kept(self.about);
        if applies { self.holds(question) } else { Truth::No }
    }

    fn each(&self, visit: &mut dyn FnMut(&dyn Rule<M>)) {
        visit(self);
    }
}

impl<M: Permissioned> Rules<M> for () {
    #[inline(always)]
    fn refusal(&self, _: Question<'_, M>) -> Option<&'static Reason> {
        None
    }

    #[inline(always)]
    fn grants(&self, _: Question<'_, M>, _: &impl Fn(&RuleInfo) -> bool) -> Truth {
        Truth::No
    }

    fn each(&self, _: &mut dyn FnMut(&dyn Rule<M>)) {}
}

impl<M: Permissioned, A: Rules<M>, B: Rules<M>> Rules<M> for (A, B) {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn refusal(&self, question: Question<'_, M>) -> Option<&'static Reason> {
        match self.0.refusal(question) {
            None => self.1.refusal(question),
            refusal => refusal,
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn grants(&self, question: Question<'_, M>, is_kept: &impl Fn(&RuleInfo) -> bool) -> Truth {
        match self.0.grants(question, is_kept) {
            Truth::Yes => Truth::Yes,
            first => first.or_known(self.1.grants(question, is_kept)),
        }
    }

    fn each(&self, visit: &mut dyn FnMut(&dyn Rule<M>)) {
        self.0.each(visit);
        self.1.each(visit);
    }
}

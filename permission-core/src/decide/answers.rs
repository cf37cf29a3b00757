//! Rule results that the database computed for one row and one user. A check uses them in place of the
//! related rows, which are not loaded.

use std::any::Any;
use std::sync::Arc;

use crate::perm::Permission;
use crate::reason::Reason;
use crate::rule::any_rule::{AnyQuestion, DenyId, Rule, RuleId};
use crate::rule::description::QuestionTest;
use crate::rule::truth::Truth;

const NOT_LOADED: Truth = Truth::Unknown(&Reason::NotLoaded { path: "a related row" });

#[doc(hidden)]
#[derive(Clone)]
pub struct Answers {
    pub(crate) asked: Arc<Asked>,
    /// The value of each column that the query added.
    pub(crate) columns: Box<[bool]>,
}

/// The part of `Answers` that all rows of one query share: the user, and the rules that were evaluated.
#[derive(Default)]
pub(crate) struct Asked {
    /// `None` for the anonymous user.
    pub user: Option<Identity>,
    pub rules: Vec<AskedRule>,
    /// Set if the query left a field empty. Rules added at run time from this number on are newer than
    /// the query, so they have no answer and may read that field.
    pub first_unanswered_rule: Option<usize>,
}

#[cfg_attr(not(feature = "sea-query"), expect(dead_code))]
#[derive(Clone)]
pub(crate) enum Identity {
    /// The flags are part of the identity, since a `via` depends on them too.
    Person { id: Arc<dyn Any + Send + Sync>, is_staff: bool, is_superuser: bool },
    /// Another kind of principal. Rules know it only by its fields, which each answer watches.
    Kind(u8),
}

#[derive(Clone)]
pub(crate) struct AskedRule {
    pub rule: RuleId,
    /// One bit for each permission that this is the answer for.
    pub actions: u64,
    pub answer: Answer,
    /// For a `within`: the ancestors' denies, any of which also makes the rule hold. Each has its own
    /// answer, so that an explanation can name it.
    pub denies: Vec<(DenyId, Answer)>,
    /// The answer applies only to rows that meet these assumptions. Each other combination of results
    /// has an `AskedRule` of its own.
    pub assumptions: Vec<Assumption>,
    /// The answer counts only while all of these hold.
    pub user_tests: Arc<[IsUnchanged]>,
    /// Set if the rule, or one that it asks, has no SQL form. Then only a yes counts.
    pub gap: Option<&'static Reason>,
    /// The struct has a field for the relation, but the query loaded no related rows and so left it empty.
    pub has_empty_field: bool,
}

/// The assumed result of a test that SQL cannot run, such as a call of a Rust function.
#[derive(Clone)]
pub(crate) struct Assumption {
    pub test: QuestionTest,
    pub perm: Permission,
    pub holds: bool,
}

/// Tests that a value of the user which an answer depends on is unchanged. It allocates nothing.
pub(crate) type IsUnchanged = Box<dyn Fn(&AnyQuestion<'_>) -> bool + Send + Sync>;

#[cfg_attr(not(feature = "_dialects"), expect(dead_code))]
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Answer {
    Settled(bool),
    Column(usize),
}

impl Answers {
    /// The rule's result according to the database. `None` if the rule must be evaluated in memory.
    pub(crate) fn get(&self, question: &AnyQuestion<'_>, rule: &Rule<'_>) -> Option<Truth> {
        let perm = question.perm;
        let is_its_answer = |it: &&AskedRule| it.rule == rule.id && perm.is_in(it.actions);
        let mut cases = self.asked.rules.iter().filter(is_its_answer).peekable();
        let Some(has_empty_field) = cases.peek().map(|it| it.has_empty_field) else {
            let first = self.asked.first_unanswered_rule?;
            let is_new = matches!(rule.id, RuleId::Added(number) if number >= first);
            return (is_new && rule.lists(perm) && rule.follows_paths()).then_some(NOT_LOADED);
        };
        let is_so = |it: &Assumption| {
            (it.test)(&AnyQuestion { perm: it.perm, ..*question }) == it.holds.into()
        };
        let asked = cases.find(|case| case.assumptions.iter().all(is_so));
        let Some(asked) = asked.filter(|asked| self.is_current(asked, question)) else {
            return has_empty_field.then_some(NOT_LOADED);
        };
        let holds = self.holds(asked.answer)? || self.any_deny(asked, |_| true);
        let Some(gap) = asked.gap.filter(|_| !holds) else { return Some(holds.into()) };
        // The row's own fields may still decide the rule.
        Some(match if has_empty_field { NOT_LOADED } else { rule.test.test(question) } {
            Truth::Unknown(Reason::NotLoaded { .. }) => Truth::Unknown(gap),
            truth => truth,
        })
    }

    /// For a `within` that the database has answered, a function that tells whether an ancestor's deny holds.
    pub(crate) fn denies(
        &self,
        question: &AnyQuestion<'_>,
        rule: &Rule<'_>,
    ) -> Option<impl Fn(DenyId) -> bool> {
        let asked = self
            .asked
            .rules
            .iter()
            .find(|it| it.rule == rule.id && question.perm.is_in(it.actions))?;
        let holds = move |deny| self.any_deny(asked, |it| it == deny);
        (asked.gap.is_none() && self.is_current(asked, question)).then_some(holds)
    }

    fn holds(&self, answer: Answer) -> Option<bool> {
        match answer {
            Answer::Settled(holds) => Some(holds),
            Answer::Column(index) => self.columns.get(index).copied(),
        }
    }

    fn any_deny(&self, asked: &AskedRule, counts: impl Fn(DenyId) -> bool) -> bool {
        asked.denies.iter().any(|(deny, it)| counts(*deny) && self.holds(*it) != Some(false))
    }

    /// Whether the user, and each of their values that the answer depends on, is unchanged since the query.
    fn is_current(&self, asked: &AskedRule, question: &AnyQuestion<'_>) -> bool {
        let is_same_user = match (question.principal, &self.asked.user) {
            (Some(user), Some(Identity::Person { id, is_staff, is_superuser })) => {
                user.has_id(&**id)
                    && user.is_a_staff_member() == *is_staff
                    && user.is_a_superuser() == *is_superuser
            }
            (Some(user), Some(Identity::Kind(kind))) => user.kind_of_principal() == Some(*kind),
            (user, asked) => user.is_none() && asked.is_none(),
        };
        is_same_user && asked.user_tests.iter().all(|still_holds| still_holds(question))
    }
}

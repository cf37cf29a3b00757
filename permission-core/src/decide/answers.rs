//! What the database has said about one row, for one user.

use std::any::Any;
use std::sync::Arc;

use crate::decide::refusal::Reason;
use crate::perm::Permission;
use crate::rule::any_rule::{AnyQuestion, Rule, RuleId};
use crate::rule::description::QuestionTest;
use crate::rule::truth::Truth;
use crate::rule::within::DenyId;

const NOT_LOADED: Truth = Truth::Unknown(&Reason::NotLoaded { path: "a related row" });

#[doc(hidden)]
#[derive(Clone)]
pub struct Answers {
    pub(crate) asked: Arc<Asked>,
    /// The value of each column that the query added.
    pub(crate) columns: Box<[bool]>,
}

/// What the rows of one query share.
pub(crate) struct Asked {
    /// `None` for the anonymous user.
    pub user: Option<Identity>,
    pub rules: Vec<AskedRule>,
    /// If sqlx left a field empty: the number of the first rule added since, which may read it.
    pub blind_from: Option<usize>,
}

pub(crate) struct Identity {
    pub id: Box<dyn Any + Send + Sync>,
    /// A `via` asks about these too.
    pub is_staff: bool,
    pub is_superuser: bool,
}

pub(crate) struct AskedRule {
    pub rule: RuleId,
    /// One bit for each permission that this is the answer for.
    pub actions: u64,
    pub answer: Answer,
    /// A `within` also holds if one of these does. Each has its own answer, so that an explanation can name it.
    pub denies: Vec<(DenyId, Answer)>,
    /// The answer is for the rows on which these come out so. The rule has another for each other case.
    pub assumptions: Vec<Assumption>,
    pub premises: Arc<[Premise]>,
    /// Some custom code that could grant has no SQL form, so only a yes counts.
    pub is_partial: bool,
    /// The struct has a field for the relation, which a flat query leaves empty.
    pub has_empty_field: bool,
}

/// The result of a test that only a check can run.
#[derive(Clone)]
pub(crate) struct Assumption {
    pub test: QuestionTest,
    pub perm: Permission,
    pub holds: bool,
}

/// Says whether something of the user that an answer rests on is as it was. It allocates nothing.
pub(crate) type Premise = Box<dyn Fn(&AnyQuestion<'_>) -> bool + Send + Sync>;

#[cfg_attr(not(feature = "_dialects"), expect(dead_code))]
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Answer {
    Settled(bool),
    Column(usize),
}

impl Answers {
    /// `None` if the rule is to be asked in memory.
    pub(crate) fn get(&self, question: &AnyQuestion<'_>, rule: &Rule<'_>) -> Option<Truth> {
        let perm = question.perm;
        let is_its_answer = |it: &&AskedRule| it.rule == rule.id && perm.is_in(it.actions);
        let mut cases = self.asked.rules.iter().filter(is_its_answer).peekable();
        let Some(has_empty_field) = cases.peek().map(|it| it.has_empty_field) else {
            let first = self.asked.blind_from?;
            let is_new = matches!(rule.id, RuleId::Added(number) if number >= first);
            return (is_new && rule.lists(perm) && rule.follows_paths()).then_some(NOT_LOADED);
        };
        let is_so = |it: &Assumption| {
            (it.test)(&AnyQuestion { perm: it.perm, ..*question }) == it.holds.into()
        };
        if let Some(asked) = cases.find(|case| case.assumptions.iter().all(is_so)) {
            let holds = self.holds(asked.answer)? || self.any_deny(asked, |_| true);
            if (holds || !asked.is_partial) && self.is_current(asked, question) {
                return Some(holds.into());
            }
        }
        has_empty_field.then_some(NOT_LOADED)
    }

    /// For a `within` that the database has answered, a test of whether one deny above holds.
    pub(crate) fn denies(
        &self,
        question: &AnyQuestion<'_>,
        rule: &Rule<'_>,
    ) -> Option<impl Fn(DenyId) -> bool> {
        let asked = self.asked.rules.iter().find(|it| it.rule == rule.id)?;
        let holds = move |deny| self.any_deny(asked, |it| it == deny);
        (!asked.is_partial && self.is_current(asked, question)).then_some(holds)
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

    /// Whether the user is still the one that the answer was for.
    fn is_current(&self, asked: &AskedRule, question: &AnyQuestion<'_>) -> bool {
        let is_same_user = match (question.user, &self.asked.user) {
            (Some(user), Some(Identity { id, is_staff, is_superuser })) => {
                user.has_id(&**id)
                    && user.is_a_staff_member() == *is_staff
                    && user.is_a_superuser() == *is_superuser
            }
            (user, asked) => user.is_none() && asked.is_none(),
        };
        is_same_user && asked.premises.iter().all(|still_holds| still_holds(question))
    }
}

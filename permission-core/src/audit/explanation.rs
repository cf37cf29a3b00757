//! Explanations: why a check gave the answer that it did.

use std::any::Any;
use std::fmt;

use serde::Serialize;

use super::descent::Descent;
use crate::decide::{Case, Dynamic, Naming, Scope, Step, fitting_question, in_order};
use crate::model::user::AnyUser;
use crate::perm::Permission;
use crate::reason::Reason;
use crate::rule::truth::Truth;

/// An answer, the step that decided it, and each rule that lists the permission.
///
/// It shows rules, never field values. It does show the policy and source
/// paths, so keep it from users who should not see those. `Display` gives text
/// for people; the serde form is stable:
///
/// | key | value |
/// |---|---|
/// | `permission`, `allowed` | the string, and the answer |
/// | `step` | `permission`, `deny`, `superuser`, `grants`, `rule`, `backend` or `default` |
/// | `reason` | `null`, or an object whose `kind` is the [`Reason`] in snake case |
/// | `rules` | objects of `rule`, `file`, `line`, `denies`, and `held`: `yes`, `no` or `undecided` |
/// | `asked`, in a rule that asked something | objects of `object`, `question` (a permission, a role, or `deny` for an ancestor), `held`, and that question's `rules` |
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Explanation {
    permission: String,
    allowed: bool,
    step: Step,
    reason: Option<Reason>,
    rules: Vec<RuleReport>,
    #[serde(skip)]
    is_user_inactive: bool,
}

/// One rule, handler or backend in an [`Explanation`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RuleReport {
    /// The rule as it was written.
    pub rule: String,
    /// The file that declares or adds the rule.
    pub file: &'static str,
    /// The line in that file.
    pub line: u32,
    /// Whether the rule is a `deny` or a `within`.
    pub denies: bool,
    /// Whether the rule held.
    pub held: Held,
    /// The objects that the rule's `via`, `is` or `within` asked about. In serde the key is left out if
    /// there are none.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub asked: Vec<AskedReport>,
}

/// The question that a `via`, an `is` or a `within` asked about one object, and its answer.
///
/// Reports nest 8 deep, and an explanation has at most 100. Each path shows at most 5 objects,
/// those that said yes first.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct AskedReport {
    /// The path to the object, such as `self`, `parent` or `seats[2].team`.
    pub object: String,
    /// The permission's string, the role's name, or for a `within` the word `deny`.
    pub question: &'static str,
    /// The answer.
    pub held: Held,
    /// The rules behind the answer: those of the permission or the role, or the ancestor's denies.
    pub rules: Vec<RuleReport>,
}

/// Whether a rule held. In serde it is `"yes"`, `"no"` or `"undecided"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Held {
    /// The rule held.
    Yes,
    /// The rule did not hold.
    No,
    /// The rule needs an object or a relation that was not there, or its recursion met a limit or a cycle.
    Undecided,
}

impl Held {
    pub(crate) fn of(truth: Truth) -> Self {
        match truth {
            Truth::Yes => Self::Yes,
            Truth::No => Self::No,
            Truth::Unknown(_) => Self::Undecided,
        }
    }

    fn as_str(self) -> &'static str {
        match self {
            Self::Yes => "yes",
            Self::No => "no",
            Self::Undecided => "undecided",
        }
    }
}

impl Explanation {
    /// The answer.
    pub fn allowed(&self) -> bool {
        self.allowed
    }

    /// The permission that was asked for.
    pub fn permission(&self) -> &str {
        &self.permission
    }

    /// The step that decided.
    pub fn step(&self) -> Step {
        self.step
    }

    /// Why the answer is no, if it is.
    pub fn reason(&self) -> Option<Reason> {
        self.reason
    }

    /// Each rule that lists the permission, including those that the decision did not need.
    pub fn rules(&self) -> &[RuleReport] {
        &self.rules
    }

    #[cfg(feature = "_dialects")]
    pub(crate) fn rules_mut(&mut self) -> &mut [RuleReport] {
        &mut self.rules
    }

    pub(crate) fn unresolved(permission: &str, reason: Reason) -> Self {
        Self {
            permission: permission.to_owned(),
            allowed: false,
            step: Step::Permission,
            reason: Some(reason),
            rules: Vec::new(),
            is_user_inactive: false,
        }
    }

    /// Runs the real decision for the answer, then evaluates each rule by itself for the reports.
    pub(crate) fn of(
        user: Option<&dyn AnyUser>,
        perm: Permission,
        scope: Scope<'_, dyn Any>,
        naming: Naming,
    ) -> Self {
        let question = match fitting_question(user, perm, scope) {
            Ok(question) => question,
            Err(reason) => return Self::unresolved(perm.as_str(), *reason),
        };
        perm.model().slot().read(|changes| {
            let case = Dynamic { question, changes };
            let outcome = in_order(&case, user.is_some(), naming);
            let step = match outcome {
                Ok(step) => step,
                Err(reason @ Reason::Ambiguous) => return Self::unresolved(perm.as_str(), *reason),
                Err(Reason::OutOfScope) => Step::Deny,
                Err(_) if case.refusal().is_some() => Step::Deny,
                Err(_) => Step::Default,
            };
            let rules = Descent::default().rules(&question, 0);
            Self {
                permission: perm.as_str().to_owned(),
                allowed: outcome.is_ok(),
                step,
                reason: outcome.err().copied(),
                rules,
                is_user_inactive: user.is_some() && question.principal.is_none(),
            }
        })
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is ", self.permission.escape_debug())?;
        match (self.reason, self.step) {
            (Some(reason @ (Reason::Denied { .. } | Reason::OutOfScope)), _) => {
                write!(f, "denied: {reason}")?
            }
            (Some(reason), Step::Deny) => write!(f, "denied: a deny cannot be decided: {reason}")?,
            (Some(reason), _) => write!(f, "denied: {reason}")?,
            (None, Step::Superuser) => f.write_str("allowed: the user is a superuser")?,
            (None, Step::Grants) => {
                f.write_str("allowed: it is in the user's or a group's grants")?
            }
            (None, Step::Backend) => f.write_str("allowed: a backend grants it")?,
            (None, _) => f.write_str("allowed: a rule grants it")?,
        }
        // Another reason would hide why the rules found none of the user's fields.
        if self.is_user_inactive && self.reason.is_some_and(|it| it != Reason::Inactive) {
            f.write_str("; the user is inactive, and so counts as anonymous")?;
        }
        write_rules(f, &self.rules, 2)
    }
}

fn write_rules(f: &mut fmt::Formatter<'_>, rules: &[RuleReport], indent: usize) -> fmt::Result {
    for RuleReport { rule, file, line, held, asked, .. } in rules {
        write!(f, "\n{:indent$}{:<9}  {rule}  ({file}:{line})", "", held.as_str())?;
        for AskedReport { object, question, held, rules } in asked {
            write!(f, "\n{:indent$}  {:<9}  {question} of {object}", "", held.as_str())?;
            write_rules(f, rules, indent + 4)?;
        }
    }
    Ok(())
}

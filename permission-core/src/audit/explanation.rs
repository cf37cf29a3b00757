//! Why an answer came out as it did.

use std::any::Any;
use std::fmt;

use serde::Serialize;

use crate::decide::{Case, Dynamic, Naming, Scope, fitting_question, in_order};
use crate::model::user::AnyUser;
use crate::rule::any_rule::Rule;
use crate::rule::truth::Truth;
use crate::{Permission, Reason, Step};

/// An answer, the step that decided it, and each rule that lists the permission.
///
/// It shows rules, never field values. It does show the policy and source
/// paths, so keep it from users who should not see those. `Display` gives text
/// for people; the serde form is stable.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Explanation {
    permission: String,
    allowed: bool,
    step: Step,
    reason: Option<Reason>,
    rules: Vec<RuleReport>,
}

/// One rule, handler or backend in an [`Explanation`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RuleReport {
    /// The rule as it was written.
    pub rule: String,
    /// The file that declares or adds it.
    pub file: &'static str,
    /// The line in that file.
    pub line: u32,
    /// Whether it is a `deny`.
    pub denies: bool,
    /// Whether it held.
    pub held: Held,
}

/// Whether a rule held. In serde it is `"yes"`, `"no"` or `"undecided"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Held {
    /// It held.
    Yes,
    /// It did not.
    No,
    /// It needs an object or a relation that was not there, or `via` met a limit.
    Undecided,
}

impl RuleReport {
    fn new(rule: Rule<'_>, truth: Truth) -> Self {
        let held = match truth {
            Truth::Yes => Held::Yes,
            Truth::No => Held::No,
            Truth::Unknown(_) => Held::Undecided,
        };
        let (site, denies) = (rule.info.site, rule.is_deny());
        Self { rule: rule.text.to_owned(), file: site.file, line: site.line, denies, held }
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

    /// Each rule that lists the permission, also those that were not needed.
    pub fn rules(&self) -> &[RuleReport] {
        &self.rules
    }

    pub(crate) fn unresolved(permission: &str, reason: Reason) -> Self {
        Self {
            permission: permission.to_owned(),
            allowed: false,
            step: Step::Permission,
            reason: Some(reason),
            rules: Vec::new(),
        }
    }

    /// The answer is the real decision's. The rules are then asked one by one.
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
                Err(_) if case.refusal().is_some() => Step::Deny,
                Err(_) => Step::Default,
            };
            let mut rules = Vec::new();
            changes.each_rule_for(perm, &mut |rule| {
                rules.push(RuleReport::new(rule, rule.holds(&question)))
            });
            Self {
                permission: perm.as_str().to_owned(),
                allowed: outcome.is_ok(),
                step,
                reason: outcome.err().copied(),
                rules,
            }
        })
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is ", self.permission.escape_debug())?;
        match (self.reason, self.step) {
            (Some(reason @ Reason::Denied { .. }), _) => write!(f, "denied: {reason}")?,
            (Some(reason), Step::Deny) => write!(f, "denied: a deny cannot be decided: {reason}")?,
            (Some(reason), _) => write!(f, "denied: {reason}")?,
            (None, Step::Superuser) => f.write_str("allowed: the user is a superuser")?,
            (None, Step::Grants) => {
                f.write_str("allowed: it is in the user's or a group's grants")?
            }
            (None, Step::Backend) => f.write_str("allowed: a backend grants it")?,
            (None, _) => f.write_str("allowed: a rule grants it")?,
        }
        for RuleReport { rule, file, line, held, .. } in &self.rules {
            let held = match held {
                Held::Yes => "yes",
                Held::No => "no",
                Held::Undecided => "undecided",
            };
            write!(f, "\n  {held:<9}  {rule}  ({file}:{line})")?;
        }
        Ok(())
    }
}

//! The steps of a decision.

use serde::Serialize;

/// The step of a decision that settled it. In serde it is [`as_str`](Self::as_str).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Step {
    /// No: the permission is unknown, or not one for this object or user type.
    Permission,
    /// No: a `deny` holds or cannot be decided, or the user's scopes leave it out.
    Deny,
    /// Yes: the user is a superuser.
    Superuser,
    /// Yes: it is in the user's or a group's grants.
    Grants,
    /// Yes: a rule, a logic or the model's handler grants it.
    Rule,
    /// Yes: an added backend grants it.
    Backend,
    /// No: nothing grants it.
    Default,
}

impl Step {
    /// The variant's name in lower case.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Permission => "permission",
            Self::Deny => "deny",
            Self::Superuser => "superuser",
            Self::Grants => "grants",
            Self::Rule => "rule",
            Self::Backend => "backend",
            Self::Default => "default",
        }
    }
}

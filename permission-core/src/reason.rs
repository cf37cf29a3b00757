//! The reasons that a refusal can give.

use std::fmt;

use serde::Serialize;

/// Why the answer is no.
///
/// In serde it is an object whose `kind` is the variant's name in snake case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Reason {
    /// Nobody is signed in, and no `anyone` rule holds.
    Anonymous,
    /// The user is not active, and no `anyone` rule holds.
    Inactive,
    /// Nothing grants the permission.
    NotGranted,
    /// The answer depends on an object, and none was given.
    NoObject,
    /// No model has this permission.
    UnknownPermission {
        /// The known permission that is most like it.
        nearest: Option<&'static str>,
    },
    /// Two models claim this string, so it names neither.
    Ambiguous,
    /// The permission belongs to another model than the object's.
    WrongModel {
        /// The permission's struct.
        expected: &'static str,
        /// The object's struct.
        found: &'static str,
    },
    /// The permission's model has another user type.
    WrongUserType,
    /// A `deny` holds, here or on what the object is `within`.
    Denied {
        /// The rule, as it was written.
        rule: &'static str,
    },
    /// The answer depends on a relation that is not loaded.
    NotLoaded {
        /// The path that needs it. If SQL could load it but not run a call on it, this is the call.
        path: &'static str,
    },
    /// `via`, `is` or `within` went more than 256 objects deep, or through more than 100,000,
    /// or took more than 1.5 MiB of stack.
    TooDeep,
    /// A `via`, or a negated `is`, came back to an object that it was already asking about.
    Cycle,
    /// The user has scopes, and the permission is not among them.
    OutOfScope,
    /// The old and the new value of an update have different keys, or keys without `==`.
    KeyChanged,
    /// An update changes a foreign key, and the new value holds another parent than the one that it refers to.
    StaleParent,
    /// An update changes a field that `editable(..)` does not list, and that has no `write`.
    NotEditable,
    /// An update changes a field that has `generated`.
    Generated,
    /// The answer depends on a rule that needs the database and has no SQL form. `check_schema` reports
    /// such rules.
    NoSqlForm {
        /// What is in the way, as a `SqlError` says it.
        why: &'static str,
    },
}

impl Reason {
    /// The variant's name in snake case, such as `"not_granted"`.
    pub const fn kind(self) -> &'static str {
        match self {
            Self::Anonymous => "anonymous",
            Self::Inactive => "inactive",
            Self::NotGranted => "not_granted",
            Self::NoObject => "no_object",
            Self::UnknownPermission { .. } => "unknown_permission",
            Self::Ambiguous => "ambiguous",
            Self::WrongModel { .. } => "wrong_model",
            Self::WrongUserType => "wrong_user_type",
            Self::Denied { .. } => "denied",
            Self::NotLoaded { .. } => "not_loaded",
            Self::TooDeep => "too_deep",
            Self::Cycle => "cycle",
            Self::OutOfScope => "out_of_scope",
            Self::KeyChanged => "key_changed",
            Self::StaleParent => "stale_parent",
            Self::NotEditable => "not_editable",
            Self::Generated => "generated",
            Self::NoSqlForm { .. } => "no_sql_form",
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Anonymous => f.write_str("the user is anonymous"),
            Self::Inactive => f.write_str("the user is inactive"),
            Self::NotGranted => f.write_str("nothing grants it"),
            Self::NoObject => f.write_str("it depends on an object, and was asked without one"),
            Self::UnknownPermission { nearest: None } => f.write_str("no model has it"),
            Self::UnknownPermission { nearest: Some(nearest) } => {
                write!(f, "no model has it; did you mean {nearest:?}?")
            }
            Self::Ambiguous => f.write_str("two models claim this name"),
            Self::WrongModel { expected, found } => {
                write!(f, "it belongs to `{expected}`, but the object's type is `{found}`")
            }
            Self::WrongUserType => f.write_str("its model has another user type"),
            Self::Denied { rule } if rule.starts_with("within(") => {
                write!(f, "`{rule}` leads to a `deny` that holds")
            }
            Self::Denied { rule } => write!(f, "`{rule}` holds"),
            Self::NotLoaded { path } if path.ends_with(')') => write!(
                f,
                "`{path}` needs what is not loaded, and SQL cannot run it; load that, or store the result in a column"
            ),
            Self::NotLoaded { path } => write!(
                f,
                "`{path}` is not loaded; load it, or get the object from `fetch`, `list` or `fetch_related`"
            ),
            Self::TooDeep => {
                f.write_str("`via`, `is` or `within` goes too deep or through too many objects")
            }
            Self::Cycle => f.write_str("`via` runs in a cycle"),
            Self::OutOfScope => f.write_str("it is outside the user's scopes"),
            Self::KeyChanged => f.write_str("the new value's key does not equal the old one's"),
            Self::NotEditable => f.write_str(
                "it may not change; list it in `editable(..)`, or if it is hidden or a rule reads it, \
                 give it `#[permission(write = ACTION)]`",
            ),
            Self::Generated => f.write_str(
                "the database fills it; keep its old value, or replace `generated` by `write = ACTION`",
            ),
            Self::NoSqlForm { why } => write!(f, "the database cannot answer a rule: {why}"),
            Self::StaleParent => f.write_str(
                "the new value holds another parent than its foreign key refers to; load the new parent, \
                 or leave it not loaded and call `fetch_related`",
            ),
        }
    }
}

//! The error of a refused check.

use std::fmt;

use crate::perm::Permission;
use crate::reason::Reason;

/// A refusal: which permission, and why.
///
/// Its text is for developers and logs. It can name rules, so the web
/// integrations never put it in a response.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PermissionDenied {
    pub(crate) cause: Cause,
    pub(crate) is_anonymous: bool,
    pub(crate) options: &'static RefusalOptions,
}

/// The permission and the reason of a refusal. The usual case is two pointers, so it allocates nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    Decided(Permission, &'static Reason),
    /// The name did not resolve to a usable permission, or the refusal is about one field.
    Detailed(Box<Details>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Details {
    pub permission: String,
    pub reason: Reason,
    pub field: Option<&'static str>,
    /// Whether the field's action was refused on the new value, and not on the old one.
    pub is_of_new_value: bool,
}

/// The options of a guard that tell the web integrations how to respond to its refusal.
#[doc(hidden)]
#[derive(Debug, PartialEq, Eq)]
pub struct RefusalOptions {
    pub login_url: Option<&'static str>,
    pub raise_exception: bool,
    pub not_found: bool,
}

impl RefusalOptions {
    pub(crate) const NONE: Self =
        Self { login_url: None, raise_exception: false, not_found: false };
}

impl PermissionDenied {
    #[cfg(any(feature = "axum", feature = "actix-web"))]
    pub(crate) fn not_signed_in(reason: Reason) -> Self {
        let details =
            Details { permission: String::new(), reason, field: None, is_of_new_value: false };
        Self {
            cause: Cause::Detailed(Box::new(details)),
            is_anonymous: true,
            options: &RefusalOptions::NONE,
        }
    }

    /// The permission that was asked for.
    pub fn permission(&self) -> &str {
        match &self.cause {
            Cause::Decided(permission, _) => permission.as_str(),
            Cause::Detailed(details) => &details.permission,
        }
    }

    /// Why it was refused.
    pub fn reason(&self) -> Reason {
        match &self.cause {
            Cause::Decided(_, reason) => **reason,
            Cause::Detailed(details) => details.reason,
        }
    }

    /// The field whose new value was refused, as by [`require_change`](crate::HasPerm::require_change).
    pub fn field(&self) -> Option<&'static str> {
        match &self.cause {
            Cause::Decided(..) => None,
            Cause::Detailed(details) => details.field,
        }
    }

    #[cold]
    pub(crate) fn of_field(self, field: &'static str, is_of_new_value: bool) -> Self {
        let (permission, reason) = (self.permission().to_owned(), self.reason());
        let details = Details { permission, reason, field: Some(field), is_of_new_value };
        Self { cause: Cause::Detailed(Box::new(details)), ..self }
    }

    /// Whether the user was anonymous or inactive, whatever the reason.
    pub fn is_anonymous(&self) -> bool {
        self.is_anonymous
    }

    /// The `login_url` of the guard that refused.
    pub fn login_url(&self) -> Option<&'static str> {
        self.options.login_url
    }

    /// Whether the guard that refused has the option `raise_exception`.
    pub fn raise_exception(&self) -> bool {
        self.options.raise_exception
    }

    /// Whether the guard that refused has the option `not_found`.
    pub fn not_found(&self) -> bool {
        self.options.not_found
    }
}

impl fmt::Display for PermissionDenied {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Quoted and escaped, since an unknown permission can be anyone's text.
        write!(f, "permission {:?} denied", self.permission())?;
        if let Cause::Detailed(details) = &self.cause
            && let Some(field) = details.field
        {
            let value = if details.is_of_new_value { "the new value of " } else { "" };
            write!(f, " for {value}the field `{field}`")?;
        }
        f.write_str(": ")?;
        match self.reason() {
            // Without sqlx, omit the advice about `fetch` and `list`. Such programs may compare this text.
            Reason::NotLoaded { path } if !cfg!(feature = "_sqlx") => {
                write!(f, "`{path}` is not loaded")
            }
            reason => reason.fmt(f),
        }
    }
}

impl std::error::Error for PermissionDenied {}

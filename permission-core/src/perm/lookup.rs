//! Conversions between permission strings and the permissions that they name.

use std::fmt;

use super::set::PermSet;
use super::{Perm, Permission, spelling};
use crate::model::Permissioned;
use crate::reason::Reason;
use crate::registry::registry;

/// Why a string gave no permission.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PermError {
    /// The string is not of the form `app_label.codename`.
    Malformed {
        /// The string.
        name: String,
    },
    /// No such permission, action or app exists.
    Unknown {
        /// The string.
        name: String,
        /// The known name that is most like it.
        nearest: Option<&'static str>,
    },
    /// Two models have a permission with this string.
    Ambiguous {
        /// The string.
        name: String,
    },
}

impl PermError {
    fn unknown(name: &str, known: impl IntoIterator<Item = &'static str>) -> Self {
        Self::Unknown { name: name.to_owned(), nearest: spelling::nearest(name, known) }
    }
}

impl fmt::Display for PermError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Malformed { name } => {
                write!(f, "{name:?} is not of the form \"app_label.codename\"")
            }
            Self::Unknown { name, nearest: None } => write!(f, "{name:?} is unknown"),
            Self::Unknown { name, nearest: Some(nearest) } => {
                write!(f, "{name:?} is unknown; did you mean {nearest:?}?")
            }
            Self::Ambiguous { name } => write!(f, "two models claim {name:?}"),
        }
    }
}

impl std::error::Error for PermError {}

/// The string without its app label; the whole string if it has none.
///
/// ```
/// assert_eq!(permission_core::django::get_perm_codename("blog.add_article"), "add_article");
/// ```
pub fn get_perm_codename(perm: &str) -> &str {
    perm.split_once('.').map_or(perm, |(_, codename)| codename)
}

/// The permission that a string names.
///
/// # Errors
///
/// If the string is malformed, unknown, or claimed by two models.
pub fn perm_to_permission(perm: &str) -> Result<Permission, PermError> {
    registry().find(perm).ok_or_else(|| {
        let name = perm.to_owned();
        if perm.split_once('.').is_none_or(|(app, codename)| app.is_empty() || codename.is_empty())
        {
            return PermError::Malformed { name };
        }
        match registry().why_unresolved(perm) {
            Reason::UnknownPermission { nearest } => PermError::Unknown { name, nearest },
            _ => PermError::Ambiguous { name },
        }
    })
}

/// The string of a [`Permission`] or a [`Perm`](crate::Perm).
pub fn permission_to_perm(permission: impl Into<Permission>) -> &'static str {
    permission.into().as_str()
}

/// The string of one of a model's actions: `"blog.add_article"` for `"add"`.
///
/// # Errors
///
/// If the model has no such action.
pub fn get_full_permission_string<M: Permissioned>(
    action: &str,
) -> Result<&'static str, PermError> {
    perm_of_action::<M>(action).map(Perm::as_str)
}

pub(crate) fn perm_of_action<M: Permissioned>(action: &str) -> Result<Perm<M>, PermError> {
    let perms = get_model_perms::<M>();
    let found = perms.iter().find(|perm| perm.action() == action);
    found.ok_or_else(|| PermError::unknown(action, perms.iter().map(Perm::action)))
}

/// Every permission of a model.
pub fn get_model_perms<M: Permissioned>() -> PermSet<M> {
    PermSet::all()
}

/// Every permission of an app, ordered by model name.
///
/// # Errors
///
/// If no model has this app label.
pub fn get_app_perms(app: &str) -> Result<Vec<Permission>, PermError> {
    let permissions: Vec<_> = registry().permissions_of_app(app).collect();
    if permissions.is_empty() {
        return Err(PermError::unknown(app, registry().models().map(|model| model.info().app)));
    }
    Ok(permissions)
}

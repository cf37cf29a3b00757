//! The functions that templates call.

use minijinja::value::{Rest, Value};
use minijinja::{Error, ErrorKind};

use super::values::{AnyObject, Held, ask};
use crate::model::user::PermissionUser;
use crate::perm::Permission;
use crate::perm::lookup::perm_to_permission;

/// `has_perm(user, perm)` and `has_perm(user, perm, object)`.
pub(super) fn has_perm(arguments: Rest<Value>) -> Result<bool, Error> {
    let user_text = "the first argument of has_perm";
    match &arguments[..] {
        [user, perm] => check((user, user_text), perm, None),
        [user, perm, object] => {
            check((user, user_text), perm, Some((object, "the third argument of has_perm")))
        }
        _ => Err(invalid("write has_perm(user, perm) or has_perm(user, perm, object)".into())),
    }
}

/// `user has perm of object`. The rewriter appends the source text of the user and the object, for errors.
pub(super) fn has_operator(arguments: Rest<Value>) -> Result<bool, Error> {
    let quoted = |text: &Value| format!("`{text}`");
    match &arguments[..] {
        [user, perm, user_text] => check((user, &quoted(user_text)), perm, None),
        [user, perm, object, user_text, object_text] => {
            check((user, &quoted(user_text)), perm, Some((object, &quoted(object_text))))
        }
        _ => Err(invalid("write `user has perm` or `user has perm of object`".into())),
    }
}

/// A value, and its name in error messages.
type Named<'a> = (&'a Value, &'a str);

fn check((user, name): Named<'_>, perm: &Value, object: Option<Named<'_>>) -> Result<bool, Error> {
    let permission = match perm.as_str() {
        Some(text) => {
            perm_to_permission(text).map_err(|error| invalid(format!("permission {error}")))?
        }
        None => return Err(invalid(format!("a permission must be a string, not {}", perm.kind()))),
    };
    let object = object.map(|object| as_object(object, permission)).transpose()?;
    if user.is_none() {
        return Ok(ask(None::<&Nobody>, permission, object));
    }
    let held = user.downcast_object_ref::<Held>();
    held.and_then(|held| held.0.subject.has_perm(permission, object)).ok_or_else(|| {
        wrong_value(
            (user, name),
            permission,
            "a user; pass it as `permission_core::minijinja::user(..)`",
        )
    })
}

fn as_object<'a>(object: Named<'a>, permission: Permission) -> Result<AnyObject<'a>, Error> {
    match object.0.downcast_object_ref::<Held>() {
        Some(Held(held)) if held.is_model || permission.applies_to(held.subject.object().0) => {
            Ok(held.subject.object())
        }
        _ => Err(wrong_value(
            object,
            permission,
            "a model; pass it as `permission_core::minijinja::model(..)`",
        )),
    }
}

fn wrong_value((value, name): Named<'_>, permission: Permission, wanted: &str) -> Error {
    let context = format!("cannot check {permission:?}: {name} is");
    if value.is_undefined() {
        Error::new(ErrorKind::UndefinedError, format!("{context} undefined"))
    } else {
        invalid(format!("{context} not {wanted}"))
    }
}

fn invalid(message: String) -> Error {
    Error::new(ErrorKind::InvalidOperation, message)
}

/// The type of the anonymous user, who is anonymous for every model.
struct Nobody;

impl PermissionUser for Nobody {
    type Id = ();

    fn user_id(&self) -> &() {
        &()
    }
}

//! Mistakes in template conditions that read as one question but would answer another.
//!
//! The rewriter passes each suspected operand through [`FUNCTION`], since only its run-time value can
//! tell a permission or a model from an ordinary flag.

use minijinja::value::{Value, ValueKind};
use minijinja::{Error, ErrorKind};

use super::values::Held;
use crate::registry::registry;

pub(super) const FUNCTION: &str = "__has_operand";

pub(super) struct Mistake {
    /// The mistake's name in the rewritten template.
    pub name: &'static str,
    is_made_by: fn(&Value) -> bool,
    /// The part of the error message that follows the operand's text.
    advice: &'static str,
}

macro_rules! mistakes {
    ($($name:ident if $is_made_by:expr => $advice:expr;)*) => {
        $(pub(super) const $name: &Mistake =
            &Mistake { name: stringify!($name), is_made_by: $is_made_by, advice: $advice };)*

        const ALL: &[&Mistake] = &[$($name),*];
    };
}

mistakes! {
    LONE_STRING if |_| true =>
        "is not checked, and a string alone is always true; write `user has` before each permission";
    LONE_PERMISSION if is_permission =>
        "holds a permission that is not checked, and a string alone is always true; \
         write `user has` before each permission";
    LONE_MODEL if is_model =>
        "is not checked, and a model alone is always true; write `user has 'perm' of` before \
         each object, or test that it is there before the check";
    LONE_COLLECTION if |_| true =>
        "is always true; write `user has` before each permission, and join the checks by `and` or `or`";
    TWO_STRINGS if |_| true => ONE_PERMISSION;
    TWO_PERMISSIONS if is_permission => ONE_PERMISSION;
    TWO_OBJECTS if is_model =>
        "is not checked, since `of` takes one object; \
         write `user has 'perm' of a and user has 'perm' of b`";
    TWO_USERS if |value| value.downcast_object_ref::<Held>().is_some() =>
        "is not checked, since `has` takes one user; write `a has 'perm' and b has 'perm'`";
    TESTED_ANSWER if |_| true =>
        "is only true or false, so `is`, `in`, `<` and `>` do not apply to it; test the object \
         on its own, as in `a is not none and user has 'perm' of a`";
    COMPARED_ANSWER if |value| value.kind() != ValueKind::Bool =>
        "is compared with a check, which is only true or false; compare the object on its own, \
         as in `a != b and user has 'perm' of a`";
}

const ONE_PERMISSION: &str = "is joined to another permission, but `has` takes one; \
    write `user has` before each permission";

/// Gives the operand back, unless it makes the mistake.
pub(super) fn vet_operand(operand: Value, mistake: &str, text: &str) -> Result<Value, Error> {
    let message = match ALL.iter().find(|known| known.name == mistake) {
        Some(mistake) if !(mistake.is_made_by)(&operand) => return Ok(operand),
        Some(mistake) => format!("`{text}` {}", mistake.advice),
        None => format!("{FUNCTION} is only for rewritten templates"),
    };
    Err(Error::new(ErrorKind::InvalidOperation, message))
}

fn is_permission(value: &Value) -> bool {
    value.as_str().is_some_and(|text| registry().find(text).is_some())
}

fn is_model(value: &Value) -> bool {
    value.downcast_object_ref::<Held>().is_some_and(|held| held.0.is_model)
}

//! Permissions on single fields: hiding those that have `read`, and checking an update.

pub(crate) mod change;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod compare;
pub(crate) mod redacted;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod serialize;

use crate::model::ModelInfo;

/// A field that has `read` or `write`. Each is the index of one of its model's permissions.
#[doc(hidden)]
pub struct GuardedField {
    pub name: &'static str,
    pub read: Option<u8>,
    pub write: Option<u8>,
}

/// Whether a field that embeds this model has each kind of option that a field inside it has.
#[doc(hidden)]
pub const fn guards_as_much(embedded: Option<&ModelInfo>, has_read: bool, has_write: bool) -> bool {
    let Some(&ModelInfo { mut fields, .. }) = embedded else { return true };
    while let [field, rest @ ..] = fields {
        if field.read.is_some() && !has_read || field.write.is_some() && !has_write {
            return false;
        }
        fields = rest;
    }
    true
}

//! Permissions on single fields: hiding those that have `read`, and checking a write.

pub(crate) mod change;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod compare;
pub(crate) mod hidden;
pub(crate) mod redacted;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod serialize;

use crate::model::ModelInfo;

/// Whether a field that embeds a model is guarded enough: it needs `read` if a field of that model has
/// `read`, and likewise `write`.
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

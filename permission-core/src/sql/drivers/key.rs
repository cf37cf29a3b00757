//! The argument by which a call names one row.

use std::any::Any;

use crate::model::table::HasKey;

/// The type of the key of the model `M`, which has a `table`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not the key of `{M}`",
    note = "pass the type of its field `id` or `#[permission(key)]`; the model needs a `table` too"
)]
pub trait KeyOf<M>: Any {}

#[diagnostic::do_not_recommend]
impl<K: Any, M: HasKey<K>> KeyOf<M> for K {}

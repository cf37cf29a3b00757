//! The traits that tie a model to the type of its key.

use std::any::Any;

/// The model's key is one column, of the type `K`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no `table`, or no key of the type `{K}`",
    note = "the key is its field `id` or `#[permission(key)]`"
)]
pub trait HasKey<K> {}

/// The type of the key of the model `M`, which has a `table`. A key of several columns is a tuple.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not the key of `{M}`",
    note = "pass the type of its field `id` or `#[permission(key)]`, or a tuple if it marks several; \
            the model needs a `table` too"
)]
pub trait KeyOf<M>: Any {}

#[diagnostic::do_not_recommend]
impl<K: Any, M: HasKey<K>> KeyOf<M> for K {}

/// Makes an `R` for the type of the model's key, which may be too private for an associated type.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no `table`, or no key that a route can hold",
    note = "add `#[permission(table = \"...\")]`, and give the key `Deserialize`"
)]
pub trait KeyedBy<R> {
    fn for_key() -> R;
}

pub trait ForKey<K> {
    fn new() -> Self;
}

//! Support for the serializer that the derive generates for a model with `read` fields.

use serde::{Serialize, Serializer, ser};

/// A model that can be serialized without its hidden fields.
///
/// A model with both a `read` field and `Serialize` gets a compile error from the derive. It then
/// implements the unused `Redact<true>`, so that the compiler does not also report conflicting impls.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be serialized",
    note = "it has no field with `read`, so give it `#[derive(serde::Serialize)]`"
)]
pub trait Redact<const SHADOWED: bool = false> {
    /// `readable` has one bit for each action that the user has.
    #[doc(hidden)]
    fn __serialize<S: Serializer>(&self, readable: u64, serializer: S) -> Result<S::Ok, S::Error>;
}

/// A model that implements `Serialize` hides nothing.
#[diagnostic::do_not_recommend]
impl<M: Serialize> Redact for M {
    #[inline]
    fn __serialize<S: Serializer>(&self, _: u64, serializer: S) -> Result<S::Ok, S::Error> {
        self.serialize(serializer)
    }
}

/// A field's value, unless it is hidden.
pub struct Shown<'a, T>(Option<&'a T>);

impl<'a, T> Shown<'a, T> {
    #[inline(always)]
    pub fn new(is_readable: bool, value: &'a T) -> Self {
        Self(is_readable.then_some(value))
    }

    #[inline(always)]
    pub fn is_hidden_or(&self, is_skipped: impl FnOnce(&'a T) -> bool) -> bool {
        self.0.is_none_or(is_skipped)
    }

    /// The value. serde never asks for a hidden field, since it has skipped it.
    #[inline(always)]
    pub fn value<E: ser::Error>(&self) -> Result<&'a T, E> {
        self.0.ok_or_else(|| E::custom("the field is hidden"))
    }
}

#[diagnostic::on_unimplemented(
    message = "`redact` cannot write this field, since `{Self}` does not implement `Serialize`",
    note = "give the field `#[serde(skip)]`; if it holds a model with `read` fields, redact that one by itself"
)]
pub trait SerializeField: Serialize {}

#[diagnostic::do_not_recommend]
impl<T: Serialize> SerializeField for T {}

#[inline(always)]
pub fn serialize_field<T: SerializeField, S: Serializer>(
    value: &T,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    value.serialize(serializer)
}

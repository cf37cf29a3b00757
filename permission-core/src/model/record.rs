//! The traits that let a path such as `project__owner` go from a struct to its fields.

use super::binding::Binder;
use super::comparison::{Compared, Part};
use super::container::Container;
use super::names::Names;
use super::table::Table;
use crate::rule::truth::{Truth, any_item};

/// A *record*: a struct whose fields a path can name.
///
/// Both derives implement it. On a struct that has both, `PermissionUser` implements the unused
/// `Record<true>` instead, so that the two impls do not conflict.
pub trait Record<const SHADOWED: bool = false>: Sized + 'static {
    /// The *view struct*: a generated struct with a public reference to each field. Paths read its
    /// fields, so that the compiler can check them across modules and crates.
    type __Fields<'a>;

    const __TABLE: &'static Table;
    const __NAMES: Names;

    /// Whether it is a newtype of an id, which is one value of a column and no row.
    const __IS_ID: bool = false;

    fn __fields(&self) -> Self::__Fields<'_>;

    /// `Some` for a newtype of an id.
    fn __value_binder() -> Option<Binder<Self>> {
        None
    }

    fn __compare(&self, _new: &Self, _: Part<'_>) -> Compared {
        Compared::Unknown
    }

    /// The key, for audit events. A `generated` key has no text until the value is stored.
    #[cfg(feature = "tracing")]
    fn __key_text(&self, _is_stored: bool) -> Option<String> {
        None
    }
}

#[inline(always)]
pub fn view<R: Record>(record: &R) -> R::__Fields<'_> {
    record.__fields()
}

/// The default of `__IS_PERMISSIONED`, which sets `SHADOWED`. `Permissioned` overrides it with an
/// inherent constant.
pub trait NotPermissioned {
    const __IS_PERMISSIONED: bool = false;
}

impl<T> NotPermissioned for T {}

/// The type of a field that a path can continue through: a [`Record`] inside any containers. Each step
/// of a path from a struct to one of its fields is a *hop*.
#[diagnostic::on_unimplemented(
    message = "a path cannot continue through `{Self}`",
    label = "this path goes on past a field of that type",
    note = "add `#[derive(Permissioned)]` or `#[derive(PermissionUser)]` to the struct, or implement `Container` for the wrapper around it"
)]
pub trait Hop<const SHADOWED: bool = false> {
    type Target: Record<SHADOWED>;

    const IS_CONTAINER: bool = false;
    const TO_MANY: bool = false;

    fn __any<'a>(&'a self, test: &mut impl FnMut(&'a Self::Target) -> Truth) -> Truth;
}

#[diagnostic::do_not_recommend]
impl<C: Container<Item: Hop> + ?Sized> Hop for C {
    type Target = <C::Item as Hop>::Target;

    const IS_CONTAINER: bool = true;
    const TO_MANY: bool = C::MANY || <C::Item as Hop>::TO_MANY;

    #[inline]
    fn __any<'a>(&'a self, test: &mut impl FnMut(&'a Self::Target) -> Truth) -> Truth {
        any_item(self, |item| item.__any(test))
    }
}

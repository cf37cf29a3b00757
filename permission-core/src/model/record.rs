//! The structs that paths can enter.

use super::names::Names;
use crate::fields::compare::{Compared, Part};
use crate::model::container::Container;
use crate::model::table::Table;
use crate::rule::truth::{Truth, any_item};

/// A struct whose fields a path can name.
///
/// Both derives implement it. On a struct that has both, `PermissionUser`'s
/// impl steps aside as `Record<true>`.
pub trait Record<const SHADOWED: bool = false>: Sized + 'static {
    /// A struct of references to the fields, all public, so that the compiler
    /// checks a path across modules and crates.
    type __Fields<'a>;

    const __TABLE: &'static Table;
    const __NAMES: Names;

    fn __fields(&self) -> Self::__Fields<'_>;

    fn __compare(&self, new: &Self, part: Part) -> Compared;
}

#[inline(always)]
pub fn view<R: Record>(record: &R) -> R::__Fields<'_> {
    record.__fields()
}

/// Gives `SHADOWED` where `Permissioned` has not defined the inherent constant.
pub trait NotPermissioned {
    const __IS_PERMISSIONED: bool = false;
}

impl<T> NotPermissioned for T {}

/// A field that a path can continue from: a [`Record`] in any containers.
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

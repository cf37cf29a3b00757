//! Checks what the path of a `via`, an `is` or a `within` leads to, so that a mistake is reported once.
//!
//! The check is a constant. [`after`] returns the path only if that constant compiles. Otherwise the
//! path's type stays unknown, and the enclosing calls cause no further errors.

use std::marker::PhantomData;

use super::path::Path;
use crate::lint::TypeBool;
use crate::model::Permissioned;
use crate::model::names::Names;
use crate::model::record::{Hop, Record};

#[diagnostic::on_unimplemented(
    message = "`via` cannot ask `{Self}` about users of type `{U}`",
    label = "must lead to a model with the same user type",
    note = "add `#[derive(Permissioned)]` to it; to grant to the user in a field, write `author = \"field\"`"
)]
pub trait ModelFor<U> {
    const NAMES: Names;
    const TO_MANY: bool;
}

#[diagnostic::do_not_recommend]
impl<E: Hop<Target: ModelOf<U>>, U> ModelFor<U> for E {
    const NAMES: Names = <E::Target as Record>::__NAMES;
    const TO_MANY: bool = <E as Hop>::TO_MANY;
}

#[diagnostic::on_unimplemented(
    message = "`is` cannot ask `{Self}` about users of type `{U}`",
    label = "must lead to a model with the same user type",
    note = "only a struct with `#[derive(Permissioned)]` has roles"
)]
pub trait RolesFor<U>: ModelFor<U> {}

#[diagnostic::do_not_recommend]
impl<E: ModelFor<U>, U> RolesFor<U> for E {}

#[diagnostic::on_unimplemented(
    message = "`within` cannot take denies from `{Self}` for users of type `{U}`",
    label = "must lead to a model with the same user type",
    note = "add `#[derive(Permissioned)]` to it; for a key such as `org_id`, give that field `references` and write `within(org)`"
)]
pub trait ParentFor<U>: ModelFor<U> {}

#[diagnostic::do_not_recommend]
impl<E: ModelFor<U>, U> ParentFor<U> for E {}

/// A separate trait, so that a wrong user type gives the errors above and not an associated type mismatch.
trait ModelOf<U> {}

impl<M: Permissioned<User = U>, U> ModelOf<U> for M {}

pub struct Target<U, E>(PhantomData<fn(U, E)>);

pub const fn target<M: Permissioned, P: Path<M>>(_: fn() -> P) -> Target<M::User, P::End> {
    Target(PhantomData)
}

impl<U, E> Target<U, E> {
    pub const fn of_via(self) -> Names
    where
        E: ModelFor<U>,
    {
        E::NAMES
    }

    /// Whether the last field can hold several parents.
    pub const fn of_within(self) -> bool
    where
        E: ParentFor<U>,
    {
        E::TO_MANY
    }

    pub const fn of_parent(self) -> Names
    where
        E: ParentFor<U>,
    {
        E::NAMES
    }

    pub const fn of_is(self) -> Names
    where
        E: RolesFor<U>,
    {
        E::NAMES
    }
}

/// Passes a path on if a constant compiles. It has two impls, so that the compiler picks neither after
/// an error.
pub trait Compiles {
    type Then<P>;

    fn then<P>(path: P) -> Self::Then<P>;
}

impl Compiles for TypeBool<true> {
    type Then<P> = P;

    #[inline(always)]
    fn then<P>(path: P) -> P {
        path
    }
}

impl Compiles for TypeBool<false> {
    type Then<P> = ();

    fn then<P>(_: P) {}
}

#[inline(always)]
pub fn after<C: Compiles, P>(_check: C, path: P) -> C::Then<P> {
    C::then(path)
}

//! Finds the values inside a field's containers.
//!
//! No trait bound can say "not a container", so generated code calls a method on a *probe*, an empty
//! value that carries the field's concrete type. The probe dereferences to ever shallower depths, and
//! method lookup stops at the first one whose bounds hold (autoderef specialization).

use std::marker::PhantomData;
use std::ops::Deref;

use super::container::{Container, ContainerKind};
use crate::rule::truth::{Truth, any_item};

pub struct Zero;
pub struct Next<D>(PhantomData<D>);

pub type Four = Next<Next<Next<Next<Zero>>>>;
pub type Eight = Next<Next<Next<Next<Four>>>>;

/// A type with `D` containers around its values. To *peel* it is to look inside those containers, and
/// the values found there are its *leaves*: `Option<Vec<i64>>` has depth two, and `i64` leaves.
#[diagnostic::on_unimplemented(
    message = "`{Self}` nests more than 8 containers",
    note = "implement `Container` for a type that stands for several of them"
)]
pub trait Peel<D> {
    type Leaf: ?Sized;

    const IS_PLAIN: bool = false;
    const TO_MANY: bool;
    const IS_OPTIONAL_LIST: bool = false;

    fn any<'a>(&'a self, test: &mut impl FnMut(&'a Self::Leaf) -> Truth) -> Truth
    where
        Self::Leaf: 'a;
}

#[diagnostic::do_not_recommend]
impl<T: ?Sized> Peel<Zero> for T {
    type Leaf = T;

    const IS_PLAIN: bool = true;
    const TO_MANY: bool = false;

    #[inline(always)]
    fn any<'a>(&'a self, test: &mut impl FnMut(&'a T) -> Truth) -> Truth
    where
        T: 'a,
    {
        test(self)
    }
}

#[diagnostic::do_not_recommend]
impl<C: Container<Item: Peel<D>> + ?Sized, D> Peel<Next<D>> for C {
    type Leaf = <C::Item as Peel<D>>::Leaf;

    const TO_MANY: bool = C::MANY || <C::Item as Peel<D>>::TO_MANY;
    const IS_OPTIONAL_LIST: bool = match C::__KIND {
        ContainerKind::Option => <C::Item as Peel<D>>::TO_MANY,
        _ => <C::Item as Peel<D>>::IS_OPTIONAL_LIST,
    };

    #[inline]
    fn any<'a>(&'a self, test: &mut impl FnMut(&'a Self::Leaf) -> Truth) -> Truth
    where
        Self::Leaf: 'a,
    {
        any_item(self, |item| item.any(test))
    }
}

/// The probe. The return type of `probe.depth()` is the number of containers around `T`'s values.
pub struct DepthProbe<T: ?Sized>(PhantomData<fn(&T)>);

/// Whether a `T` can hold more than one value.
pub const fn holds_many<T: Peel<D>, D>(_depth: fn(DepthProbe<T>) -> PhantomData<D>) -> bool {
    T::TO_MANY
}

/// Whether the field is a container with some value inside.
pub fn holds_some<T: Peel<D>, D>(field: &T, _depth: fn(DepthProbe<T>) -> PhantomData<D>) -> bool {
    !T::IS_PLAIN && field.any(&mut |_| Truth::Yes).is_yes()
}

/// A depth that no type has, so that too many nested containers are a compile error.
pub struct TooManyContainers;

impl<T: Peel<Next<Eight>> + ?Sized> DepthProbe<T> {
    pub fn depth(&self) -> PhantomData<TooManyContainers> {
        PhantomData
    }

    pub fn element_depth(&self) -> PhantomData<TooManyContainers> {
        PhantomData
    }
}

/// The probe's level for common field types, which saves the compiler from trying the other depths.
pub struct Shortcut<T: ?Sized, D>(PhantomData<fn(&T, D)>);

pub trait Usual<D> {}

macro_rules! usual {
    ($($plain:ty)*) => {$(
        impl Usual<Zero> for $plain {}
        impl Usual<Next<Zero>> for Option<$plain> {}
    )*};
}

usual!(bool i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

impl Usual<Next<Zero>> for String {}
impl Usual<Next<Zero>> for &str {}

impl<T: Usual<D> + ?Sized, D> Shortcut<T, D> {
    pub fn depth(&self) -> PhantomData<D> {
        PhantomData
    }
}

/// A byte string, which counts as one value and not as a list. Otherwise two hashes with one byte in
/// common would be equal.
pub trait Bytes {}
impl Bytes for [u8] {}
impl Bytes for Vec<u8> {}
impl<const N: usize> Bytes for [u8; N] {}
impl Bytes for &[u8] {}
impl Bytes for Box<[u8]> {}
impl Bytes for std::rc::Rc<[u8]> {}
impl Bytes for std::sync::Arc<[u8]> {}
impl Bytes for std::borrow::Cow<'_, [u8]> {}

pub struct BytesAt<T: ?Sized, D>(PhantomData<fn(&T, D)>);

impl<T: Peel<D, Leaf: Bytes> + ?Sized, D> BytesAt<T, D> {
    pub fn depth(&self) -> PhantomData<D> {
        PhantomData
    }
}

// An element of `any` is the innermost value that has a size: a `String`, not its `str`.
impl<T: Peel<D, Leaf: Bytes + Sized> + ?Sized, D> BytesAt<T, D> {
    pub fn element_depth(&self) -> PhantomData<D> {
        PhantomData
    }
}

impl<T: Peel<D, Leaf: Sized> + ?Sized, D> ValuesAt<T, D> {
    pub fn element_depth(&self) -> PhantomData<D> {
        PhantomData
    }
}

pub struct ValuesAt<T: ?Sized, D>(PhantomData<fn(&T, D)>);

impl<T: Peel<D> + ?Sized, D> ValuesAt<T, D> {
    pub fn depth(&self) -> PhantomData<D> {
        PhantomData
    }
}

macro_rules! falls_back {
    ($([$($depth:ident)?] $from:ty => $to:ident<$next:ty>;)*) => {$(
        impl<T: ?Sized + 'static, $($depth: 'static)?> Deref for $from {
            type Target = $to<T, $next>;

            fn deref(&self) -> &Self::Target {
                &$to(PhantomData)
            }
        }
    )*};
}

falls_back! {
    [] DepthProbe<T> => Shortcut<Zero>;
    [] Shortcut<T, Zero> => Shortcut<Next<Zero>>;
    [] Shortcut<T, Next<Zero>> => BytesAt<Eight>;
    [D] BytesAt<T, Next<D>> => BytesAt<D>;
    [] BytesAt<T, Zero> => ValuesAt<Eight>;
    [D] ValuesAt<T, Next<D>> => ValuesAt<D>;
}

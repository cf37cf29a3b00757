//! *Probes*: compile-time questions about the type of a guarded function's parameter, for the lints.
//!
//! They use autoref specialization. Each is a method of two traits: method lookup takes the one on
//! [`Probe`] where its bounds hold, and otherwise [`Unproven`]'s. Unlike a constant, that works where
//! `Self` may be generic.

use std::borrow::Cow;
use std::cell::{Ref, RefCell, RefMut};
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::marker::PhantomData;
use std::ops::Deref;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::{Arc, Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::arguments::{Behind, Here, Maybe};
use crate::lint::TypeBool;
use crate::model::user::PermissionUser;
use crate::model::{AsModel, Claims};

/// A probe of the type `T`. `S` describes the type to look for in it.
pub struct Probe<T: ?Sized, S = ()>(PhantomData<fn(&T, S)>);

impl<T: ?Sized, S> Probe<T, S> {
    pub fn seeking(_: S) -> Self {
        Self(PhantomData)
    }

    pub fn of_value(_: &T, _: S) -> Self {
        Self(PhantomData)
    }
}

pub trait Seeks<T: ?Sized> {}

/// The guard's user value matches its own user type.
impl<U> Seeks<U> for Option<&U> {}

/// Matches the model that has the permission with this fingerprint (the hash of its string).
pub struct ModelWith<const PERMISSION: u64>;

impl<M: Claims<PERMISSION> + ?Sized, const PERMISSION: u64> Seeks<M> for ModelWith<PERMISSION> {}

/// The type contains a type that `S` matches. No type may fit two impls, or `I` is ambiguous.
pub trait Holds<S, I> {}

impl<T: ?Sized, S: Seeks<T>> Holds<S, Here> for T {}
impl<P: Deref<Target: Holds<S, I>>, S, I> Holds<S, Behind<I>> for P {}
impl<T: Holds<S, I>, S, I, const N: usize> Holds<S, Maybe<I>> for [T; N] {}

macro_rules! holders {
    ($([$($other:ident),*] $holder:ty;)*) => {$(
        impl<T: Holds<S, I>, S, I, $($other),*> Holds<S, Maybe<I>> for $holder {}
    )*};
}

holders! {
    [] Option<T>; [E] Result<T, E>; [] [T]; [] VecDeque<T>; [] BTreeSet<T>; [H] HashSet<T, H>;
    [K] BTreeMap<K, T>; [K, H] HashMap<K, T, H>; [] Mutex<T>; [] RwLock<T>; [] RefCell<T>;
}

/// A user value that the client cannot choose: bare, behind plain pointers, or set by the server.
pub trait Trusted<I> {}

impl<U: PermissionUser> Trusted<Here> for U {}

macro_rules! pointers {
    ($($pointer:ty),*) => {$(
        impl<T: Trusted<I>, I> Trusted<Behind<I>> for $pointer {}
    )*};
}

pointers! {
    &T, &mut T, Box<T>, Rc<T>, Arc<T>, Option<T>, Pin<T>,
    Ref<'_, T>, RefMut<'_, T>, MutexGuard<'_, T>, RwLockReadGuard<'_, T>, RwLockWriteGuard<'_, T>
}

impl<T: Trusted<I> + Clone, I> Trusted<Behind<I>> for Cow<'_, T> {}

/// The `I` of [`Trusted`] for an extractor whose value only the server can set.
#[cfg(any(feature = "actix-web", feature = "axum"))]
pub struct SetByServer;

/// An extractor whose value the client chooses.
pub trait ChosenByClient {}

/// An extractor of the route's parameters.
pub trait RouteParameters {}

/// An extractor that loads a row and refuses nobody.
pub trait UncheckedRow {}

pub struct AnyChosenByClient;
pub struct AnyRouteParameters;

impl<T: ChosenByClient + ?Sized> Seeks<T> for AnyChosenByClient {}
impl<T: RouteParameters + ?Sized> Seeks<T> for AnyRouteParameters {}

#[diagnostic::on_unimplemented(
    message = "`user` comes from `{Self}`, so the client chooses it",
    label = "this is not the signed-in user",
    note = "name the signed-in user with `user = EXPR`"
)]
pub trait SignedIn {}

impl TypeBool<true> {
    pub fn refuse_as_user<T: SignedIn + ?Sized>(self) {}
}

impl TypeBool<false> {
    pub fn refuse_as_user<T: ?Sized>(self) {}
}

macro_rules! probes {
    ($($name:ident<$($inferred:ident)?> $method:ident where [$($bounds:tt)*];)*) => {
        $(
            pub trait $name<$($inferred)?> {
                fn $method(&self) -> TypeBool<true> {
                    TypeBool
                }
            }

            impl<T: ?Sized, S, $($inferred)?> $name<$($inferred)?> for Probe<T, S> where $($bounds)* {}
        )*

        pub trait Unproven {
            $(fn $method(&self) -> TypeBool<false> {
                TypeBool
            })*
        }

        impl<T: ?Sized, S> Unproven for &Probe<T, S> {}

        /// The probe traits, for a glob import that brings no names into scope.
        pub mod methods {
            pub use super::{Unproven as _, $($name as _),*};
        }
    };
}

probes! {
    ProvenToHold<I> holds where [T: Holds<S, I>];
    ProvenTrusted<I> is_trusted where [T: Trusted<I>];
    ProvenObject<> is_object where [T: AsModel, S: Seeks<T::Model>];
    ProvenUnchecked<> is_unchecked_row where [T: UncheckedRow];
    ProvenSized<> is_sized where [T: Sized];
    ProvenUnpin<> is_unpin where [T: Unpin];
}

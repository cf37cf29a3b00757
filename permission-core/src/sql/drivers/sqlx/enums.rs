//! Telling, at compile time, an enum that PostgreSQL stores by name. sqlx has no trait for that, but any
//! number that it stores there takes more than one byte.

use std::marker::PhantomData;
use std::ops::Deref;

use crate::lint::TypeBool;
use crate::model::Permissioned;
use crate::model::nesting::{DepthProbe, Peel};
use crate::rule::path::Path;

/// Whether the type may be such an enum, and the type if it has a size.
type Found<T, const MAY_BE: bool> = (TypeBool<MAY_BE>, PhantomData<T>);

pub const fn is_stored_by_name<
    M: Permissioned,
    P: Path<M, End = E>,
    E: Peel<D>,
    D,
    T,
    const MAY_BE: bool,
>(
    _path: fn() -> P,
    _depth: fn(DepthProbe<E>) -> PhantomData<D>,
    _probe: fn(EnumProbe<E::Leaf>) -> Found<T, MAY_BE>,
) -> bool {
    MAY_BE && size_of::<T>() == 1
}

/// A type that converts for sea-query says by itself how it is stored.
pub struct EnumProbe<T: ?Sized, const LEVEL: u8 = 0>(PhantomData<fn(&T)>);

impl<T: Into<sea_query::Value>> EnumProbe<T> {
    pub fn is_enum(&self) -> Found<(), false> {
        (TypeBool, PhantomData)
    }
}

impl<T: sqlx::Type<sqlx::Postgres>> EnumProbe<T, 1> {
    pub fn is_enum(&self) -> Found<T, true> {
        (TypeBool, PhantomData)
    }
}

impl<T: ?Sized> EnumProbe<T, 2> {
    pub fn is_enum(&self) -> Found<(), false> {
        (TypeBool, PhantomData)
    }
}

impl<T: ?Sized + 'static> Deref for EnumProbe<T> {
    type Target = EnumProbe<T, 1>;

    fn deref(&self) -> &Self::Target {
        &EnumProbe(PhantomData)
    }
}

impl<T: ?Sized + 'static> Deref for EnumProbe<T, 1> {
    type Target = EnumProbe<T, 2>;

    fn deref(&self) -> &Self::Target {
        &EnumProbe(PhantomData)
    }
}

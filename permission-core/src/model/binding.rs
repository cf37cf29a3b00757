//! Finds out how to bind the values of a Rust type to an SQL statement.
//!
//! No trait bound can say "if it converts", so generated code calls a method on a *probe*, an empty
//! value that carries the concrete type. This is autoderef specialization: the probe dereferences to
//! levels with ever weaker bounds, and the first level whose bounds hold answers.

use std::any::Any;
use std::marker::PhantomData;

#[cfg(not(feature = "sea-query"))]
pub use self::without_sql::*;
#[cfg(feature = "sea-query")]
pub use crate::adapters::sea_query::*;
use crate::rule::truth::Truth;

pub struct BinderProbe<T: ?Sized, const LEVEL: u8 = 0>(pub(crate) PhantomData<fn(&T)>);

impl<T: ?Sized, const LEVEL: u8> BinderProbe<T, LEVEL> {
    pub const NEW: Self = Self(PhantomData);
}

/// Whether a test holds for any `T` inside the containers of the field at a path's end.
pub(crate) type AnyIn<T> = fn(&dyn Any, &mut dyn FnMut(&T) -> Truth) -> Truth;

/// The type of a literal number or character.
pub trait Number: Sized + 'static {
    fn binder() -> Binder<Self>;
}

macro_rules! numbers {
    ($($($number:ty),* => $bind:expr;)*) => {$($(
        impl Number for $number {
            fn binder() -> Binder<Self> {
                Binder::of_number(#[cfg(feature = "sea-query")] $bind)
            }
        }
    )*)*};
}

numbers! {
    i8, i16, i32, i64, u8, u16, u32, u64, f32, f64, char => |value| Some((*value).into());
    i128, u128, isize, usize => |value| i64::try_from(*value).ok().map(Into::into);
}

#[cfg(not(feature = "sea-query"))]
mod without_sql {
    use super::{AnyIn, BinderProbe, PhantomData};

    pub enum SqlAlias {}

    pub enum SqlCondition {}

    pub struct Binder<T: ?Sized>(PhantomData<fn(&T)>);

    pub struct FieldBinder;

    pub type ValueProbe<T> = BinderProbe<T>;

    impl FieldBinder {
        pub(crate) fn of_bits<F>(_: F) -> Self {
            Self
        }
    }

    impl<T: ?Sized> BinderProbe<T> {
        pub fn binder(&self) -> Binder<T> {
            Binder(PhantomData)
        }
    }

    impl<T: ?Sized> Binder<T> {
        pub(super) fn of_number() -> Self {
            Self(PhantomData)
        }

        pub(crate) fn for_field(self, _: AnyIn<T>) -> FieldBinder {
            FieldBinder
        }
    }
}

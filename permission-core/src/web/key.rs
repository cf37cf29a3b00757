//! Tells apart two failures to read an object's key: a route that does not fit the key's type (500),
//! and a URL with a bad value (400).

use std::any::type_name;
use std::fmt;

use serde::de::{self, DeserializeOwned, Deserializer, Visitor};
use serde::forward_to_deserialize_any;

use super::ObjectError;

/// Checks the key that a framework read from a route with this many parameters.
///
/// A wrong number of parameters is the programmer's fault, even if a key was read: actix-web fills a
/// tuple from the first parameters, which may name another object.
pub(crate) fn fitted_key<K: DeserializeOwned>(
    read: Result<K, String>,
    parameters: usize,
) -> Result<K, ObjectError> {
    let lacks_field = read.as_ref().is_err_and(|cause| cause.contains("missing field"));
    let wanted = match K::deserialize(ShapeProbe) {
        Err(Shape::Values(count)) if parameters != count => count,
        // Fields can be optional, so too few parameters are a fault only if serde reported a missing field.
        Err(Shape::Fields(count)) if parameters < count && lacks_field => count,
        _ => return read.map_err(ObjectError::BadKey),
    };
    let key = type_name::<K>();
    let fault = format!("the key `{key}` takes {wanted} of a route's parameters, not {parameters}");
    Err(ObjectError::failed(fault.into()))
}

/// Whether the key is read from one parameter, as all but tuples and structs are.
#[cfg(feature = "_sqlx")]
pub(super) fn is_one_value<K: DeserializeOwned>() -> bool {
    matches!(K::deserialize(ShapeProbe), Err(Shape::Values(1)))
}

/// How many route parameters a key type needs. [`ShapeProbe`], a fake deserializer, returns it as its error.
#[derive(Debug)]
enum Shape {
    Values(usize),
    Fields(usize),
    Any,
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl std::error::Error for Shape {}

impl de::Error for Shape {
    fn custom<T: fmt::Display>(_: T) -> Self {
        Self::Any
    }
}

struct ShapeProbe;

macro_rules! shapes {
    ($($method:ident($($name:tt: $type:ty),*) => $shape:expr;)*) => {$(
        fn $method<V: Visitor<'de>>(self, $($name: $type,)* _: V) -> Result<V::Value, Shape> {
            Err($shape)
        }
    )*};
}

impl<'de> Deserializer<'de> for ShapeProbe {
    type Error = Shape;

    shapes! {
        deserialize_any() => Shape::Values(1);
        deserialize_tuple(count: usize) => Shape::Values(count);
        deserialize_tuple_struct(_: &str, count: usize) => Shape::Values(count);
        deserialize_struct(_: &str, fields: &[&str]) => Shape::Fields(fields.len());
        deserialize_map() => Shape::Any;
        deserialize_seq() => Shape::Any;
        deserialize_unit() => Shape::Any;
        deserialize_unit_struct(_: &str) => Shape::Any;
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Shape> {
        visitor.visit_newtype_struct(self)
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf
        option enum identifier ignored_any
    }
}

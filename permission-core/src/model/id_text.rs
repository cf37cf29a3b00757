//! A user's id and an object's key as text, for audit events.
//!
//! Nothing requires `Display` of an id, so generated code calls a method on a *probe*: it takes `Display` if the
//! type has that, and else dereferences to a level that takes `Debug`, and then to one that gives nothing.

use std::any::Any;
use std::fmt::{Debug, Display};
use std::ops::Deref;

pub struct TextProbe<'a, T: ?Sized>(DebugProbe<'a, T>);

pub struct DebugProbe<'a, T: ?Sized>(NoText, &'a T);

pub struct NoText;

impl<'a, T: ?Sized> TextProbe<'a, T> {
    pub fn of(value: &'a T) -> Self {
        Self(DebugProbe(NoText, value))
    }
}

impl<T: Display + ?Sized> TextProbe<'_, T> {
    pub fn __text(&self) -> Option<String> {
        Some(self.0.1.to_string())
    }
}

impl<T: Debug + ?Sized> DebugProbe<'_, T> {
    pub fn __text(&self) -> Option<String> {
        Some(format!("{:?}", self.1))
    }
}

impl NoText {
    pub fn __text(&self) -> Option<String> {
        None
    }
}

impl<'a, T: ?Sized> Deref for TextProbe<'a, T> {
    type Target = DebugProbe<'a, T>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<T: ?Sized> Deref for DebugProbe<'_, T> {
    type Target = NoText;

    fn deref(&self) -> &NoText {
        &self.0
    }
}

/// A key of several columns is written as a tuple, with `?` for a part that has no text.
pub fn key_text(parts: &[Option<String>]) -> Option<String> {
    match parts {
        [only] => only.clone(),
        _ => {
            let parts = Vec::from_iter(parts.iter().map(|part| part.as_deref().unwrap_or("?")));
            Some(format!("({})", parts.join(", ")))
        }
    }
}

/// For a user type that is not derived, where no probe can see the id's type.
pub(crate) fn text_of_usual_id(id: &dyn Any) -> Option<String> {
    macro_rules! usual {
        ($($ty:ty),*) => {$(
            if let Some(id) = id.downcast_ref::<$ty>() {
                return Some(id.to_string());
            }
        )*};
    }
    usual!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);
    usual!(String, &str, Box<str>, std::sync::Arc<str>);
    #[cfg(all(feature = "uuid", feature = "sea-query"))]
    usual!(sea_query::prelude::Uuid);
    None
}

//! Compiler warnings and errors that depend on types.
//!
//! A macro sees no types and cannot warn. So it declares a struct with a deprecated field
//! `doubt`, and reads that field from what [`Answer::pick`] gives back: its struct where the
//! answer is yes, and [`Silent`] where it is no.

/// What a probe found, as a type.
#[derive(Clone, Copy)]
pub struct Answer<const IS_YES: bool>;

pub struct Silent {
    pub doubt: (),
}

impl Answer<true> {
    pub fn pick<D>(self, doubt: D) -> D {
        doubt
    }

    pub fn and<A>(self, other: A) -> A {
        other
    }

    pub fn or<A>(self, _: A) -> Self {
        self
    }

    pub fn negated(self) -> Answer<false> {
        Answer
    }
}

impl Answer<false> {
    pub fn pick<D>(self, _: D) -> Silent {
        Silent { doubt: () }
    }

    pub fn and<A>(self, _: A) -> Self {
        self
    }

    pub fn or<A>(self, other: A) -> A {
        other
    }

    pub fn negated(self) -> Answer<true> {
        Answer
    }
}

/// The text of a compile error, put together in a constant.
pub struct Message {
    bytes: [u8; 768],
    len: usize,
}

impl Message {
    pub(crate) const fn of(parts: &[&str]) -> Self {
        Self { bytes: [0; 768], len: 0 }.and(parts)
    }

    /// A part that does not fit is left out.
    pub(crate) const fn and(mut self, mut parts: &[&str]) -> Self {
        while let [part, rest @ ..] = parts {
            let (_, free) = self.bytes.split_at_mut(self.len);
            if let Some((place, _)) = free.split_at_mut_checked(part.len()) {
                place.copy_from_slice(part.as_bytes());
                self.len += part.len();
            }
            parts = rest;
        }
        self
    }

    pub const fn as_str(&self) -> &str {
        match str::from_utf8(self.bytes.split_at(self.len).0) {
            Ok(text) => text,
            Err(_) => "this name is wrong",
        }
    }
}

//! Compiler warnings that depend on types.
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

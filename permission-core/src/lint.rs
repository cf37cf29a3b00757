//! Compiler warnings that depend on types.
//!
//! A macro sees no types and cannot emit warnings. So it declares a struct with a deprecated field
//! `warning`, and reads that field from the result of [`TypeBool::pick`]. Where the lint applies, the
//! result is the macro's struct, and the compiler warns of the deprecation. Otherwise it is [`Silent`].

/// A `bool` as a type, so that generated code can choose a type by it.
#[derive(Clone, Copy)]
pub struct TypeBool<const IS_YES: bool>;

pub struct Silent {
    pub warning: (),
}

impl TypeBool<true> {
    pub fn pick<D>(self, warning: D) -> D {
        warning
    }

    pub fn and<A>(self, other: A) -> A {
        other
    }

    pub fn or<A>(self, _: A) -> Self {
        self
    }

    pub fn negated(self) -> TypeBool<false> {
        TypeBool
    }
}

impl TypeBool<false> {
    pub fn pick<D>(self, _: D) -> Silent {
        Silent { warning: () }
    }

    pub fn and<A>(self, _: A) -> Self {
        self
    }

    pub fn or<A>(self, other: A) -> A {
        other
    }

    pub fn negated(self) -> TypeBool<true> {
        TypeBool
    }
}

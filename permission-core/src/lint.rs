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

/// Chooses among the warnings about one field on a path: none, the macro's own, or that of `Editable`.
/// One probe serves both, since each costs compile time for every path.
pub struct Doubt<const WHICH: u8>;

impl Doubt<0> {
    pub fn pick<D>(self, _: D) -> Silent {
        Silent { warning: () }
    }
}

impl Doubt<1> {
    pub fn pick<D>(self, warning: D) -> D {
        warning
    }
}

impl Doubt<2> {
    pub fn pick<D>(self, _: D) -> Editable {
        Editable::default()
    }
}

#[derive(Default)]
pub struct Editable {
    #[deprecated = "this path reads a field that its struct lists in `editable(..)`, so whoever may change \
                    that row decides this rule; take the field off the list and give it \
                    `#[permission(write = ACTION)]`, or `write = change` if that is meant"]
    pub warning: (),
}

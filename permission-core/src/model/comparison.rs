//! The questions and answers of a comparison between the old and the new value of a struct.

use std::any::Any;

/// The part of a struct to compare.
#[derive(Clone, Copy)]
pub enum Part<'a> {
    Key,
    /// The whole struct, if it has no key.
    Whole,
    /// The field that holds the foreign key of this relation.
    ForeignKey(&'static str),
    /// A field that has `write`.
    Field(&'static str),
    /// The same, compared with its type's default and not with the other value's.
    Default(&'static str),
    /// In a model with `editable`: the fields that are not listed, and have no `write` or `generated`.
    Closed,
    /// In such a model: the fields that have `generated`.
    Generated,
    /// Each foreign key that has changed. It *differs* if the struct beside it is not the one that it
    /// now refers to.
    LoadedParents,
    /// A part of the key, compared with this part of a foreign key and not with the other value's.
    KeyIn(KeyPosition, &'a dyn Any),
}

/// The index of a column in a key, and how many columns that has.
pub type KeyPosition = (usize, usize);

#[derive(Clone, Copy, PartialEq)]
pub enum Compared {
    Same,
    /// The values differ in the field of this name.
    Differs(&'static str),
    /// The struct has no such part.
    Unknown,
}

impl Compared {
    #[inline]
    pub fn of(field: &'static str, is_same: bool) -> Self {
        if is_same { Self::Same } else { Self::Differs(field) }
    }

    /// For a field that only may hold what is compared.
    #[inline]
    pub fn or_unknown(self) -> Self {
        if self == Self::Same { self } else { Self::Unknown }
    }

    #[inline]
    pub fn and(self, other: Self) -> Self {
        if self == Self::Same { other } else { self }
    }
}

/// An update that may change a parent. Each has the object's field through which it does.
#[derive(Clone, Copy)]
pub enum Move {
    Plain(&'static str),
    /// The new value holds a parent that its foreign key does not refer to, so nothing can be asked of it.
    WithStaleParent(&'static str),
}

impl Move {
    /// The one that counts of two.
    #[inline]
    pub(crate) fn either(first: Option<Self>, second: Option<Self>) -> Option<Self> {
        if let Some(Self::WithStaleParent(_)) = second { second } else { first.or(second) }
    }
}

//! Compares the old and the new value of a struct, so that `require_change` knows what an update changes.

use crate::model::record::{Hop, Record};
use crate::rule::truth::Truth;

/// The part of a struct to compare.
#[derive(Clone, Copy)]
pub enum Part {
    Key,
    /// The whole struct, if it has no key.
    Whole,
    /// The field that holds the foreign key of this relation.
    ForeignKey(&'static str),
    /// A field that has `write`.
    Field(&'static str),
}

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

    #[inline]
    pub fn and(self, other: Self) -> Self {
        if self == Self::Same { other } else { self }
    }
}

#[diagnostic::on_unimplemented(
    message = "a field with `write` must have `==`, and `{Self}` does not",
    note = "`require_change` compares its old and its new value; derive `PartialEq` for the type"
)]
pub trait Writable: PartialEq {}

#[diagnostic::do_not_recommend]
impl<T: PartialEq> Writable for T {}

#[inline]
pub fn is_unchanged<T: Writable>(old: &T, new: &T) -> bool {
    old == new
}

/// The result of following one path from both the old and the new object.
pub enum Ends<'a, E> {
    /// Both paths lead to the same row, and so does any longer path.
    Same,
    /// The paths lead to different rows, because of this field of the object.
    Differ(&'static str),
    /// Both paths reached a value, and the two values are still to be compared.
    Reached {
        old: &'a E,
        new: &'a E,
        /// The first field on the path. It is empty at the object itself.
        first_field: &'static str,
        /// Whether the last field's foreign key is unchanged, so that both values are the same row.
        has_same_key: bool,
    },
}

impl<'a, E: Hop> Ends<'a, E> {
    /// Continues both paths to one field of the struct at their end.
    pub(crate) fn then<T>(
        self,
        field: &'static str,
        get: impl Fn(&E::Target) -> &T,
    ) -> Ends<'a, T> {
        let (old, new, first_field) = match self.structs() {
            Ends::Reached { old, new, first_field, .. } => (old, new, first_field),
            Ends::Differ(field) => return Ends::Differ(field),
            Ends::Same => return Ends::Same,
        };
        let first_or = |own| if first_field.is_empty() { own } else { first_field };
        match old.__compare(new, Part::ForeignKey(field)) {
            Compared::Differs(key) => Ends::Differ(first_or(key)),
            key => Ends::Reached {
                old: get(old),
                new: get(new),
                first_field: first_or(field),
                has_same_key: key == Compared::Same,
            },
        }
    }

    /// The object's field through which the update may change the parent. `None` if the parent is
    /// certainly the same.
    pub(crate) fn moved_by(self) -> Option<&'static str> {
        match self.structs() {
            Ends::Same => None,
            Ends::Differ(field) => Some(field),
            Ends::Reached { old, new, first_field, has_same_key } => {
                let is_same = |part| old.__compare(new, part) == Compared::Same;
                let stays = has_same_key
                    || std::ptr::eq(old, new)
                    || is_same(Part::Key)
                    || is_same(Part::Whole);
                (!stays).then_some(first_field)
            }
        }
    }

    /// Takes the structs out of their containers.
    fn structs(self) -> Ends<'a, E::Target> {
        let (old, new, first_field, has_same_key) = match self {
            Self::Reached { old, new, first_field, has_same_key } => {
                (old, new, first_field, has_same_key)
            }
            Self::Differ(field) => return Ends::Differ(field),
            Self::Same => return Ends::Same,
        };
        match (loaded(old), loaded(new)) {
            (Some(Some(old)), Some(Some(new))) => match old.__compare(new, Part::Key) {
                Compared::Differs(_) => Ends::Differ(first_field),
                _ => Ends::Reached { old, new, first_field, has_same_key },
            },
            (Some(None), Some(None)) => Ends::Same,
            (None, _) | (_, None) if has_same_key => Ends::Same,
            _ => Ends::Differ(first_field),
        }
    }
}

/// The struct in a to-one field, if it has one. `None` if the field is not loaded.
fn loaded<E: Hop>(field: &E) -> Option<Option<&E::Target>> {
    let mut found = None;
    let truth = field.__any(&mut |record| {
        found = Some(record);
        Truth::Yes
    });
    (!matches!(truth, Truth::Unknown(_))).then_some(found)
}

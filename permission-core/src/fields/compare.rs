//! Comparing the old and the new value of a struct.

use crate::model::record::{Hop, Record};
use crate::rule::truth::Truth;

/// What of a struct is compared.
#[derive(Clone, Copy)]
pub enum Part {
    Key,
    /// All of a struct that has no key.
    Whole,
    /// The field that holds the foreign key of this relation.
    ForeignKey(&'static str),
    /// A field that has `write`.
    Field(&'static str),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Compared {
    Same,
    /// With the name of the field.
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

/// Where one path leads from the old and from the new value.
pub enum Ends<'a, E> {
    /// Both lead to the same row, and so does any longer path.
    Same,
    /// With the name of the object's own field that makes them differ.
    Differ(&'static str),
    /// The values at the end decide.
    Reached {
        old: &'a E,
        new: &'a E,
        /// The first field on the path. It is empty at the object itself.
        first_field: &'static str,
        /// Whether a foreign key beside the last field says that both are the same row.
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

    /// The object's field by which the two have another parent, unless it is certain that they do not.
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

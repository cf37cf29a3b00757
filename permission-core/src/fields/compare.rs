//! Compares the old and the new value of a struct, so that `require_change` knows what an update changes.

use std::any::Any;

use crate::model::comparison::{Compared, KeyPosition, Move, Part};
use crate::model::record::{Hop, Record};
use crate::rule::truth::Truth;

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

/// Whether a foreign key, of the type `K` or `Option<K>`, holds the key. `Unknown` if it has another type.
#[inline]
pub fn is_key_in<K: 'static>(
    key: &K,
    foreign_key: &dyn Any,
    equal: fn(&K, &K) -> bool,
) -> Compared {
    let held = match foreign_key.downcast_ref::<Option<K>>() {
        Some(optional) => Some(optional.as_ref()),
        None => foreign_key.downcast_ref().map(Some),
    };
    held.map_or(Compared::Unknown, |held| Compared::of("", held.is_some_and(|it| equal(it, key))))
}

/// The new value of a foreign key, or of one of its parts.
pub struct NewKey<'a> {
    /// `None` if it refers to another column than the parent's key.
    pub value: Option<&'a dyn Any>,
    pub position: KeyPosition,
    /// Whether it or another part is `None`, or else its type's default, such as a 0 that stands for no parent.
    pub is_blank: bool,
}

/// Whether a relation's field, whose foreign key has changed, holds something that the key does not lead to.
pub(crate) fn is_stale<E: Hop>(old: &E, new: &E, key: &NewKey<'_>) -> bool {
    let parent = match loaded(new) {
        Some(Some(parent)) if !E::TO_MANY => parent,
        Some(None) if !E::TO_MANY => return !key.is_blank,
        _ => return false,
    };
    match key.value.map(|value| parent.__compare(parent, Part::KeyIn(key.position, value))) {
        Some(Compared::Same) => false,
        Some(Compared::Differs(_)) => true,
        // All that is known is that the old parent is not the right one.
        Some(Compared::Unknown) | None => {
            loaded(old).flatten().is_some_and(|old| is_same(old, parent))
        }
    }
}

/// Whether a relation's field, which has no `==`, leads to the same rows. One that the new value has not
/// loaded says nothing about them.
pub(crate) fn leads_to_same<E: Hop>(old: &E, new: &E) -> bool {
    let is_loaded = |field: &E| field.__any(&mut |_| Truth::No) == Truth::No;
    let has_other_than = |field: &E, others: &E| {
        let is_among = |own| others.__any(&mut |other| is_same(own, other).into()).is_yes();
        field.__any(&mut |own| (!is_among(own)).into()).is_yes()
    };
    !is_loaded(new) || is_loaded(old) && !has_other_than(old, new) && !has_other_than(new, old)
}

fn is_same<R: Record>(old: &R, new: &R) -> bool {
    let agree_in = |part| old.__compare(new, part) == Compared::Same;
    std::ptr::eq(old, new) || agree_in(Part::Key) || agree_in(Part::Whole)
}

/// The result of following one path from both the old and the new object.
pub enum Ends<'a, E> {
    /// Both paths lead to the same row, and so does any longer path.
    Same,
    /// The paths lead to different rows.
    Differ(Move),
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
            Ends::Differ(moved) => return Ends::Differ(moved),
            Ends::Same => return Ends::Same,
        };
        let first_or = |own| if first_field.is_empty() { own } else { first_field };
        match old.__compare(new, Part::ForeignKey(field)) {
            Compared::Differs(key) => Ends::Differ(match old.__compare(new, Part::LoadedParents) {
                Compared::Differs(stale) => Move::WithStaleParent(first_or(stale)),
                _ => Move::Plain(first_or(key)),
            }),
            key => Ends::Reached {
                old: get(old),
                new: get(new),
                first_field: first_or(field),
                has_same_key: key == Compared::Same,
            },
        }
    }

    /// `None` if the parent is certainly the same.
    pub(crate) fn moved_by(self) -> Option<Move> {
        match self.structs() {
            Ends::Same => None,
            Ends::Differ(moved) => Some(moved),
            Ends::Reached { old, new, first_field, has_same_key } => {
                (!has_same_key && !is_same(old, new)).then_some(Move::Plain(first_field))
            }
        }
    }

    /// Takes the structs out of their containers.
    fn structs(self) -> Ends<'a, E::Target> {
        let (old, new, first_field, has_same_key) = match self {
            Self::Reached { old, new, first_field, has_same_key } => {
                (old, new, first_field, has_same_key)
            }
            Self::Differ(moved) => return Ends::Differ(moved),
            Self::Same => return Ends::Same,
        };
        match (loaded(old), loaded(new)) {
            (Some(Some(old)), Some(Some(new))) => match old.__compare(new, Part::Key) {
                Compared::Differs(_) => Ends::Differ(Move::Plain(first_field)),
                _ => Ends::Reached { old, new, first_field, has_same_key },
            },
            (Some(None), Some(None)) => Ends::Same,
            (None, _) | (_, None) if has_same_key => Ends::Same,
            _ => Ends::Differ(Move::Plain(first_field)),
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

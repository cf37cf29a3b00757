//! Containers: wrappers such as `Option`, `Arc` and `Vec`, which a path looks inside.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::{BTreeSet, HashSet, VecDeque};
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A type that paths pass through, such as `Option`, `Arc` or `Vec`.
///
/// A rule holds for a container if it holds for any of its items.
///
/// ```
/// use permission_core::Container;
///
/// struct NonEmpty<T>(T, Vec<T>);
///
/// impl<T> Container for NonEmpty<T> {
///     type Item = T;
///     const MANY: bool = true;
///
///     fn items(&self) -> impl Iterator<Item = &T> {
///         std::iter::once(&self.0).chain(&self.1)
///     }
/// }
/// ```
pub trait Container {
    /// The type of the items.
    type Item: ?Sized;

    /// Whether the container can hold more than one item. Such a field is not one column in SQL.
    const MANY: bool;

    #[doc(hidden)]
    const __KIND: ContainerKind = ContainerKind::Other;

    /// The items.
    fn items(&self) -> impl Iterator<Item = &Self::Item>;

    /// `false` if the items are not known. Then a rule that needs them grants
    /// nothing, and a `deny` that needs them refuses.
    #[inline]
    fn is_loaded(&self) -> bool {
        true
    }

    /// Whether the container holds this user id. Override it where a lookup beats a scan.
    #[inline]
    fn contains_item(&self, wanted: &Self::Item) -> bool
    where
        Self::Item: PartialEq,
    {
        self.items().any(|item| item == wanted)
    }
}

/// The kinds of container that the lints tell apart.
#[doc(hidden)]
pub enum ContainerKind {
    Option,
    LoadedLater,
    Other,
}

macro_rules! pointers {
    ($([$($generics:tt)*] $pointer:ty => $item:ty;)*) => {$(
        impl<$($generics)*> Container for $pointer {
            type Item = $item;
            const MANY: bool = false;

            #[inline]
            fn items(&self) -> impl Iterator<Item = &$item> {
                std::iter::once(&**self)
            }
        }
    )*};
}

pointers! {
    [T: ?Sized] &T => T;
    [T: ?Sized] Box<T> => T;
    [T: ?Sized] Rc<T> => T;
    [T: ?Sized] Arc<T> => T;
    [T: ?Sized + ToOwned] Cow<'_, T> => T;
    // Every kind of string ends at `str`, so conditions can compare any two.
    [] String => str;
}

macro_rules! collections {
    ($([$($generics:tt)*] $collection:ty => $contains:path;)*) => {$(
        impl<$($generics)*> Container for $collection {
            type Item = T;
            const MANY: bool = true;

            #[inline]
            fn items(&self) -> impl Iterator<Item = &T> {
                self.iter()
            }

            #[inline]
            fn contains_item(&self, wanted: &T) -> bool
            where
                T: PartialEq,
            {
                $contains(self, wanted)
            }
        }
    )*};
}

type Slice<T> = [T];

collections! {
    [T] [T] => Slice::contains;
    [T, const N: usize] [T; N] => Slice::contains;
    [T] Vec<T> => Slice::contains;
    [T] VecDeque<T> => VecDeque::contains;
    [T: Ord] BTreeSet<T> => BTreeSet::contains;
    [T: Eq + Hash, S: BuildHasher] HashSet<T, S> => HashSet::contains;
}

impl<T> Container for Option<T> {
    type Item = T;
    const MANY: bool = false;
    const __KIND: ContainerKind = ContainerKind::Option;

    #[inline]
    fn items(&self) -> impl Iterator<Item = &T> {
        self.iter()
    }
}

macro_rules! loaded_later {
    ($($cell:ident),*) => {$(
        impl<T> Container for $cell<T> {
            type Item = T;
            const MANY: bool = false;
            const __KIND: ContainerKind = ContainerKind::LoadedLater;

            #[inline]
            fn items(&self) -> impl Iterator<Item = &T> {
                // An item that arrives after `is_loaded` was asked is not looked at.
                self.get().into_iter()
            }

            #[inline]
            fn is_loaded(&self) -> bool {
                self.get().is_some()
            }
        }
    )*};
}

loaded_later!(MaybeLoaded, OnceCell, OnceLock);

/// A relation that is only sometimes loaded.
///
/// An empty `Vec` says "there are none". `NotLoaded` says "nobody looked": a
/// rule that needs it grants nothing, a `deny` that needs it refuses, and the
/// reason names the path.
///
/// In serde, `Loaded` is its value and `NotLoaded` is an absent field. Give the
/// field `#[serde(default, skip_serializing_if = "MaybeLoaded::is_not_loaded")]`.
/// Without that, writing `NotLoaded` and reading an absent field are errors,
/// since `null` would read back as "loaded, and there is none".
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum MaybeLoaded<T> {
    /// The relation was not fetched.
    #[default]
    NotLoaded,
    /// The relation, in full.
    Loaded(T),
}

impl<T> MaybeLoaded<T> {
    /// The relation, if it is loaded.
    #[inline]
    pub const fn get(&self) -> Option<&T> {
        match self {
            Self::NotLoaded => None,
            Self::Loaded(value) => Some(value),
        }
    }

    /// Whether this is `NotLoaded`.
    pub const fn is_not_loaded(&self) -> bool {
        self.get().is_none()
    }
}

impl<T> From<T> for MaybeLoaded<T> {
    fn from(value: T) -> Self {
        Self::Loaded(value)
    }
}

impl<T: Serialize> Serialize for MaybeLoaded<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Loaded(value) => value.serialize(serializer),
            Self::NotLoaded => Err(serde::ser::Error::custom(
                "a relation is not loaded; skip the field with \
                 `#[serde(default, skip_serializing_if = \"MaybeLoaded::is_not_loaded\")]`",
            )),
        }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for MaybeLoaded<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Without this wrapper, an `Option` would read an absent field as `None`.
        #[derive(Deserialize)]
        struct Present<T>(T);

        Present::deserialize(deserializer).map(|Present(value)| Self::Loaded(value))
    }
}

/// Stands in for a relation that a struct declares but has no field for, as with `references`.
pub struct Unloaded<T> {
    is_empty: bool,
    target: PhantomData<fn() -> T>,
}

impl<T: 'static> Unloaded<T> {
    /// `is_empty`: the foreign key is `None`, so nothing is left to load.
    #[inline]
    pub const fn new(is_empty: bool) -> &'static Self {
        if is_empty {
            &Self { is_empty: true, target: PhantomData }
        } else {
            &Self { is_empty: false, target: PhantomData }
        }
    }
}

impl<T> Container for Unloaded<T> {
    type Item = T;
    const MANY: bool = false;

    #[inline]
    fn items(&self) -> impl Iterator<Item = &T> {
        std::iter::empty()
    }

    #[inline]
    fn is_loaded(&self) -> bool {
        self.is_empty
    }
}

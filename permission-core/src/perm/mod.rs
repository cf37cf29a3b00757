//! Permissions as values.

pub(crate) mod argument;
pub(crate) mod grants;
pub(crate) mod lookup;
pub(crate) mod set;
pub(crate) mod spelling;

use std::any::{Any, TypeId};
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

use serde::{Serialize, Serializer};

use crate::model::Permissioned;
use crate::model::any_model::{AnyModel, erase};

/// The indexes of three of the permissions that every model has.
pub(crate) const ADD: u8 = 0;
pub(crate) const CHANGE: u8 = 1;
#[cfg(feature = "_sqlx")]
pub(crate) const DELETE: u8 = 2;
pub(crate) const VIEW: u8 = 3;

/// The static description of one permission: an element of `ModelInfo::perms`.
pub struct PermInfo {
    pub(crate) name: &'static str,
    pub(crate) action: &'static str,
    hash: u64,
    index: u8,
    model: &'static dyn AnyModel,
}

impl PermInfo {
    /// `index` is the permission's position among the model's permissions.
    pub const fn new<M: Permissioned>(index: u8, action: &'static str, name: &'static str) -> Self {
        Self { name, action, hash: spelling::hash(name), index, model: erase::<M>() }
    }
}

/// A permission of the model `M`, such as `Article::CHANGE`.
///
/// It is one byte, and a check with it looks nothing up by name.
pub struct Perm<M> {
    index: u8,
    model: PhantomData<fn() -> M>,
}

/// The permission at this index among `M`'s permissions.
#[inline(always)]
pub const fn perm<M>(index: u8) -> Perm<M> {
    Perm { index, model: PhantomData }
}

impl<M: Permissioned> Perm<M> {
    /// The permission's string, such as `"blog.change_article"`.
    #[inline]
    pub const fn as_str(self) -> &'static str {
        self.info().name
    }

    /// The action, such as `"change"`.
    pub const fn action(self) -> &'static str {
        self.info().action
    }

    /// The permission of `M` that has this string.
    #[inline]
    pub(crate) fn named(name: &str) -> Option<Self> {
        let index = M::__INFO.perms.iter().position(|info| info.name == name)?;
        Some(perm(index as u8))
    }

    #[inline(always)]
    const fn info(self) -> &'static PermInfo {
        // The index is always in range. Without a bounds check that could panic, an unused lookup is
        // optimized away.
        let (perms, index) = (M::__INFO.perms, self.index as usize);
        &perms[if index < perms.len() { index } else { 0 }]
    }
}

impl<M> Perm<M> {
    #[inline(always)]
    pub(crate) const fn index(self) -> u8 {
        self.index
    }

    /// Whether this is among `actions`, which has one bit for each index.
    #[inline(always)]
    pub(crate) const fn is_in(self, actions: u64) -> bool {
        actions >> self.index & 1 == 1
    }
}

impl<M> Clone for Perm<M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for Perm<M> {}

impl<M> Hash for Perm<M> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.index.hash(state);
    }
}

impl<M> PartialEq for Perm<M> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.index == other.index
    }
}

impl<M> Eq for Perm<M> {}

/// A permission of any model: a [`Perm`] whose model is known only at run time.
#[derive(Clone, Copy)]
pub struct Permission(pub(crate) &'static PermInfo);

impl Permission {
    /// The permission's string, such as `"blog.change_article"`.
    #[inline]
    pub const fn as_str(self) -> &'static str {
        self.0.name
    }

    /// The part before the dot, such as `"blog"`.
    pub fn app_label(self) -> &'static str {
        self.model().info().app
    }

    /// The part after the dot, such as `"change_article"`.
    pub fn codename(self) -> &'static str {
        let name = self.as_str();
        name.split_once('.').map_or(name, |(_, codename)| codename)
    }

    /// The model's name, such as `"article"`.
    pub fn model_name(self) -> &'static str {
        self.model().info().name
    }

    /// The action, such as `"change"`.
    pub const fn action(self) -> &'static str {
        self.0.action
    }

    /// Whether `object` is of this permission's model.
    pub fn applies_to(self, object: &dyn Any) -> bool {
        self.model().model_type() == object.type_id()
    }

    /// The typed permission, if it is one of `M`.
    pub fn downcast<M: Permissioned>(self) -> Option<Perm<M>> {
        (self.model().model_type() == TypeId::of::<M>()).then(|| perm(self.index()))
    }

    #[inline]
    pub(crate) const fn hash(self) -> u64 {
        self.0.hash
    }

    #[inline]
    pub(crate) const fn index(self) -> u8 {
        self.0.index
    }

    #[inline]
    pub(crate) const fn is_in(self, actions: u64) -> bool {
        perm::<()>(self.index()).is_in(actions)
    }

    #[inline]
    pub(crate) fn model(self) -> &'static dyn AnyModel {
        self.0.model
    }
}

impl<M: Permissioned> From<Perm<M>> for Permission {
    #[inline]
    fn from(perm: Perm<M>) -> Self {
        Self(perm.info())
    }
}

impl PartialEq for Permission {
    fn eq(&self, other: &Self) -> bool {
        self.index() == other.index() && self.model().model_type() == other.model().model_type()
    }
}

impl Eq for Permission {}

impl Hash for Permission {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash.hash(state);
    }
}

macro_rules! reads_as_its_string {
    ($([$($generics:tt)*] $permission:ty;)*) => {$(
        impl<$($generics)*> AsRef<str> for $permission {
            fn as_ref(&self) -> &str {
                self.as_str()
            }
        }

        impl<$($generics)*> fmt::Display for $permission {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl<$($generics)*> fmt::Debug for $permission {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.as_str().fmt(f)
            }
        }

        impl<$($generics)*> Serialize for $permission {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.as_str())
            }
        }
    )*};
}

reads_as_its_string! {
    [M: Permissioned] Perm<M>;
    [] Permission;
}

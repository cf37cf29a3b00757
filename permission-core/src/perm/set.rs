//! Sets of one model's permissions.

use std::fmt;
use std::marker::PhantomData;

use serde::{Serialize, Serializer};

use crate::model::Permissioned;
use crate::perm::{Perm, perm};

/// Some of the permissions of the model `M`. In serde it is a list of strings.
pub struct PermSet<M> {
    bits: u64,
    model: PhantomData<fn() -> M>,
}

impl<M: Permissioned> PermSet<M> {
    /// No permission.
    pub const fn empty() -> Self {
        Self::from_bits(0)
    }

    /// Every permission of the model.
    pub const fn all() -> Self {
        Self::from_bits(u64::MAX >> (64 - M::__INFO.perms.len()))
    }

    /// Whether the permission is in the set.
    pub const fn contains(self, perm: Perm<M>) -> bool {
        perm.is_in(self.bits)
    }

    /// The number of permissions.
    pub const fn len(self) -> usize {
        self.bits.count_ones() as usize
    }

    /// Whether there are none.
    pub const fn is_empty(self) -> bool {
        self.bits == 0
    }

    /// The permissions, in the order of their declaration.
    pub const fn iter(self) -> PermSetIter<M> {
        PermSetIter(self)
    }

    pub(crate) const fn from_bits(bits: u64) -> Self {
        Self { bits, model: PhantomData }
    }

    pub(crate) const fn bits(self) -> u64 {
        self.bits
    }

    pub(crate) const fn without(self, other: Self) -> Self {
        Self::from_bits(self.bits & !other.bits)
    }
}

/// The iterator of a [`PermSet`].
pub struct PermSetIter<M>(PermSet<M>);

impl<M> Iterator for PermSetIter<M> {
    type Item = Perm<M>;

    fn next(&mut self) -> Option<Perm<M>> {
        let bits = self.0.bits;
        self.0.bits &= bits.checked_sub(1)?;
        Some(perm(bits.trailing_zeros() as u8))
    }
}

impl<M: Permissioned> fmt::Debug for PermSetIter<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<M: Permissioned> IntoIterator for PermSet<M> {
    type Item = Perm<M>;
    type IntoIter = PermSetIter<M>;

    fn into_iter(self) -> PermSetIter<M> {
        self.iter()
    }
}

impl<M: Permissioned> FromIterator<Perm<M>> for PermSet<M> {
    fn from_iter<I: IntoIterator<Item = Perm<M>>>(perms: I) -> Self {
        Self::from_bits(perms.into_iter().fold(0, |bits, perm| bits | 1 << perm.index()))
    }
}

impl<M: Permissioned, const N: usize> From<[Perm<M>; N]> for PermSet<M> {
    fn from(perms: [Perm<M>; N]) -> Self {
        Self::from_iter(perms)
    }
}

impl<M> Clone for PermSet<M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for PermSet<M> {}

impl<M> PartialEq for PermSet<M> {
    fn eq(&self, other: &Self) -> bool {
        self.bits == other.bits
    }
}

impl<M> Eq for PermSet<M> {}

impl<M: Permissioned> fmt::Debug for PermSet<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(*self).finish()
    }
}

impl<M: Permissioned> Serialize for PermSet<M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.iter().collect::<Vec<_>>().serialize(serializer)
    }
}

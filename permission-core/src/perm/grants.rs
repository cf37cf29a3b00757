//! `Grants`: the permissions that a user or a group is given by name, without any rule.

use std::fmt;

use hashbrown::HashTable;
use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::perm::Permission;
use crate::perm::spelling::hash;

/// The permission strings that a user or a group was given.
///
/// A grant holds on every object of its model. Strings that name no permission
/// are kept, and grant nothing. In serde this is a list of strings, written in
/// sorted order.
///
/// ```
/// use permission_core::Grants;
///
/// let mut grants = Grants::from_iter(["blog.view_article"]);
/// grants.insert("blog.add_article");
/// assert_eq!(
///     serde_json::to_string(&grants).unwrap(),
///     r#"["blog.add_article","blog.view_article"]"#,
/// );
/// ```
#[derive(Clone, Default)]
pub struct Grants {
    names: HashTable<Box<str>>,
}

impl Grants {
    /// No grants.
    pub const fn new() -> Self {
        Self { names: HashTable::new() }
    }

    /// Adds a permission, and says whether it was new.
    pub fn insert(&mut self, permission: impl AsRef<str>) -> bool {
        let name = permission.as_ref();
        let is_new = !self.contains(name);
        if is_new {
            self.names.insert_unique(hash(name), name.into(), |held| hash(held));
        }
        is_new
    }

    /// Takes a permission away, and says whether it was there.
    pub fn remove(&mut self, permission: impl AsRef<str>) -> bool {
        let name = permission.as_ref();
        let entry = self.names.find_entry(hash(name), |held| **held == *name);
        entry.map(|entry| entry.remove()).is_ok()
    }

    /// Whether this string is in the set.
    pub fn contains(&self, permission: impl AsRef<str>) -> bool {
        let name = permission.as_ref();
        self.find(hash(name), name)
    }

    /// [`contains`](Self::contains) without hashing, for a hand-written
    /// [`PermissionUser::has_grant`](crate::PermissionUser::has_grant).
    #[inline]
    pub fn includes(&self, permission: Permission) -> bool {
        !self.is_empty() && self.find(permission.hash(), permission.as_str())
    }

    /// The strings, in no particular order.
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(|name| &**name)
    }

    /// The number of strings.
    pub fn len(&self) -> usize {
        self.names.len()
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    fn find(&self, hash: u64, name: &str) -> bool {
        self.names.find(hash, |held| **held == *name).is_some()
    }

    fn sorted(&self) -> Vec<&str> {
        let mut names: Vec<_> = self.iter().collect();
        names.sort_unstable();
        names
    }
}

impl<S: AsRef<str>> Extend<S> for Grants {
    fn extend<I: IntoIterator<Item = S>>(&mut self, permissions: I) {
        for permission in permissions {
            self.insert(permission);
        }
    }
}

impl<S: AsRef<str>> FromIterator<S> for Grants {
    fn from_iter<I: IntoIterator<Item = S>>(permissions: I) -> Self {
        let mut grants = Self::new();
        grants.extend(permissions);
        grants
    }
}

impl<S: AsRef<str>, const N: usize> From<[S; N]> for Grants {
    fn from(permissions: [S; N]) -> Self {
        Self::from_iter(permissions)
    }
}

impl PartialEq for Grants {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.iter().all(|name| other.contains(name))
    }
}

impl Eq for Grants {}

impl fmt::Debug for Grants {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.sorted()).finish()
    }
}

impl Serialize for Grants {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.sorted().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Grants {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct List;

        impl<'de> Visitor<'de> for List {
            type Value = Grants;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a list of permission strings")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Grants, A::Error> {
                std::iter::from_fn(|| list.next_element::<String>().transpose()).collect()
            }
        }

        deserializer.deserialize_seq(List)
    }
}

//! Copies of a user's values, *kept* to tell later whether they have changed. The database's answers
//! for a user count only while the values that they depend on are the same.

use std::any::Any;
use std::borrow::Borrow;
use std::marker::PhantomData;
use std::ops::Deref;

use super::principals::Principals;
use super::user::PermissionUser;

/// A kept copy of a value, as a closure that tells whether its argument equals the copy.
pub type Kept<T> = Box<dyn Fn(&T) -> bool + Send + Sync>;

/// The function that makes a `Kept`. `None` for a type that cannot be copied and compared.
pub type Keeper<T> = Option<fn(&T) -> Kept<T>>;

/// Finds the [`Keeper`] of `T`: `keeper()` falls back to `Unkeepable`'s if `T` lacks the bounds.
pub struct KeeperProbe<T: ?Sized>(Unkeepable<T>);

pub struct Unkeepable<T: ?Sized>(PhantomData<fn(&T)>);

impl<T: ?Sized> KeeperProbe<T> {
    pub(crate) const NEW: Self = Self(Unkeepable(PhantomData));
}

impl<T: ToOwned<Owned: Send + Sync> + PartialEq + ?Sized + 'static> KeeperProbe<T> {
    #[expect(clippy::eq_op, reason = "NaN differs from itself, though it has not changed")]
    pub fn keeper(&self) -> Keeper<T> {
        Some(|value| {
            let old = value.to_owned();
            Box::new(move |new| {
                let old: &T = old.borrow();
                new == old || new != new && old != old
            })
        })
    }
}

impl<T: ?Sized> Deref for KeeperProbe<T> {
    type Target = Unkeepable<T>;

    fn deref(&self) -> &Unkeepable<T> {
        &self.0
    }
}

impl<T: ?Sized> Unkeepable<T> {
    pub fn keeper(&self) -> Keeper<T> {
        None
    }
}

/// Copies of all of a user's fields that can be copied and compared.
#[derive(Default)]
pub struct KeptFields(pub(crate) Vec<Kept<dyn Any>>);

impl KeptFields {
    pub fn add<U: 'static, T: 'static>(
        &mut self,
        user: &U,
        field: fn(&U) -> &T,
        keeper: impl FnOnce(KeeperProbe<T>) -> Keeper<T>,
    ) {
        if let Some(kept) = keeper(KeeperProbe::NEW).map(|keep| keep(field(user))) {
            self.0
                .push(Box::new(move |user| user.downcast_ref().is_some_and(|it| kept(field(it)))));
        }
    }

    /// Adds those of the person inside an enum of principals.
    pub fn add_person<U: Principals>(&mut self, principal: &U) {
        let mut inner = Self::default();
        principal.person().inspect(|person| person.__keep_fields(&mut inner));
        self.0.push(Box::new(move |user| {
            let person = user.downcast_ref().and_then(U::person);
            person.is_some_and(|person| inner.0.iter().all(|is_same| is_same(person)))
        }));
    }
}

/// The kept items of a list or a set.
#[cfg(feature = "_dialects")]
pub(crate) struct KeptItems<K> {
    /// In the order in which they came.
    items: Vec<K>,
    /// The digest and the index of each, sorted. Items that are the same have one digest.
    by_digest: Vec<(u64, usize)>,
}

#[cfg(feature = "_dialects")]
impl<K> KeptItems<K> {
    pub fn new(items: Vec<(u64, K)>) -> Self {
        let mut by_digest = Vec::from_iter(items.iter().map(|it| it.0).zip(0..));
        by_digest.sort_unstable();
        Self { items: items.into_iter().map(|it| it.1).collect(), by_digest }
    }

    /// Whether `each` visits these items, and no others. A set may give them in another order. It allocates nothing.
    pub fn are_the_same<T: ?Sized>(
        &self,
        each: impl Fn(&mut dyn FnMut(&T)),
        digest: impl Fn(&T) -> u64,
        is_same: impl Fn(&K, &T) -> bool,
    ) -> bool {
        /// One pass over the items can mark this many as found.
        const MARKS: usize = 4096;

        let (mut count, mut is_in_order) = (0, true);
        each(&mut |item| {
            is_in_order =
                is_in_order && self.items.get(count).is_some_and(|old| is_same(old, item));
            count += 1;
        });
        let are_all_found = |chunk: &[(u64, usize)]| {
            let (mut is_found, mut are_all_kept) = ([false; MARKS], true);
            each(&mut |item| {
                let digest = digest(item);
                let mut is_kept = false;
                let first = chunk.partition_point(|it| it.0 < digest);
                for (place, (_, index)) in
                    chunk.iter().enumerate().skip(first).take_while(|it| it.1.0 == digest)
                {
                    if is_same(&self.items[*index], item) {
                        (is_found[place], is_kept) = (true, true);
                    }
                }
                // It may be in another chunk.
                let mut alike =
                    self.by_digest[self.by_digest.partition_point(|it| it.0 < digest)..].iter();
                are_all_kept &= is_kept
                    || alike
                        .by_ref()
                        .take_while(|it| it.0 == digest)
                        .any(|it| is_same(&self.items[it.1], item));
            });
            are_all_kept && is_found[..chunk.len()].iter().all(|it| *it)
        };
        count == self.items.len()
            && (is_in_order || self.by_digest.chunks(MARKS).all(are_all_found))
    }
}

/// A hash of a value, for finding its equal among others. It is 0 for a type that has no `Hash`.
#[cfg(feature = "_dialects")]
pub type Digester<T> = fn(&T) -> u64;

/// Finds the [`Digester`] of `T`, as [`KeeperProbe`] finds its keeper.
#[cfg(feature = "_dialects")]
pub struct DigestProbe<T: ?Sized>(Unkeepable<T>);

#[cfg(feature = "_dialects")]
const _: () = {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

    impl<T: ?Sized> DigestProbe<T> {
        pub(crate) const NEW: Self = Self(Unkeepable(PhantomData));
    }

    impl<T: Hash + ?Sized> DigestProbe<T> {
        pub fn digester(&self) -> Digester<T> {
            |value| BuildHasherDefault::<DefaultHasher>::new().hash_one(value)
        }
    }

    impl<T: ?Sized> Deref for DigestProbe<T> {
        type Target = Unkeepable<T>;

        fn deref(&self) -> &Unkeepable<T> {
            &self.0
        }
    }

    impl<T: ?Sized> Unkeepable<T> {
        pub fn digester(&self) -> Digester<T> {
            |_| 0
        }
    }
};

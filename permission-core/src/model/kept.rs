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

/// Whether `each` visits the items that were kept, and no others. A set may give them in another order.
#[cfg(feature = "_dialects")]
pub(crate) fn are_the_same<K, T: ?Sized>(
    kept: &[K],
    each: impl Fn(&mut dyn FnMut(&T)),
    is_same: impl Fn(&K, &T) -> bool,
) -> bool {
    let (mut count, mut is_in_order) = (0, true);
    each(&mut |item| {
        is_in_order = is_in_order && kept.get(count).is_some_and(|old| is_same(old, item));
        count += 1;
    });
    let has_item = |test: &dyn Fn(&T) -> bool| {
        let mut is_found = false;
        each(&mut |item| is_found = is_found || test(item));
        is_found
    };
    count == kept.len()
        && (is_in_order
            || !has_item(&|item| !kept.iter().any(|old| is_same(old, item)))
                && kept.iter().all(|old| has_item(&|item| is_same(old, item))))
}

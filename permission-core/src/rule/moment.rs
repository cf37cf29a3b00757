//! Running each call of a rule, such as `now()`, only once while many values are translated, so that all
//! of their answers are those of one moment.

use std::any::{Any, TypeId};
use std::cell::{Cell, RefCell};
use std::rc::Rc;

thread_local! {
    static IS_FROZEN: Cell<bool> = const { Cell::new(false) };
    static MOMENT: RefCell<Moment> = RefCell::default();
}

#[derive(Default)]
struct Moment {
    /// The address of the user whose values are translated.
    user: usize,
    /// The result of each call so far, by the type of its closure.
    results: Vec<(TypeId, Rc<dyn Any>)>,
    has_unrepeatable_call: bool,
}

/// While it lives, calls on this thread give their first result again.
#[cfg(feature = "_dialects")]
pub struct Frozen {
    was_frozen: bool,
    /// That of an enclosing batch, if a custom logic has begun this one.
    outer: Moment,
}

#[cfg(feature = "_dialects")]
impl Frozen {
    pub fn for_user<U>(user: Option<&U>) -> Self {
        let outer = MOMENT.replace(Moment { user: address_of(user), ..Moment::default() });
        Self { was_frozen: IS_FROZEN.replace(true), outer }
    }

    /// Whether a call has run whose result was not kept, since it takes a field of an object.
    pub fn has_unrepeatable_call(&self) -> bool {
        MOMENT.with_borrow(|moment| moment.has_unrepeatable_call)
    }
}

#[cfg(feature = "_dialects")]
impl Drop for Frozen {
    fn drop(&mut self) {
        IS_FROZEN.set(self.was_frozen);
        MOMENT.replace(std::mem::take(&mut self.outer));
    }
}

#[inline(always)]
pub(super) fn is_frozen() -> bool {
    cfg!(feature = "_dialects") && IS_FROZEN.get()
}

/// Whether a call that takes fields gives the same each time in this moment: it takes only the user's.
#[cold]
pub(super) fn can_repeat<U>(user: Option<&U>, reads_object: bool) -> bool {
    MOMENT.with_borrow_mut(|moment| {
        let can_repeat = !reads_object && moment.user == address_of(user);
        moment.has_unrepeatable_call |= !can_repeat;
        can_repeat
    })
}

/// The first result of the call whose closure has the type `Site`.
#[cold]
pub(super) fn first_result<Site: 'static, T: 'static>(run: impl FnOnce() -> T) -> Rc<T> {
    let site = TypeId::of::<Site>();
    let known = MOMENT.with_borrow(|moment| {
        moment.results.iter().find(|(other, _)| *other == site).map(|(_, result)| result.clone())
    });
    known.and_then(|result| result.downcast().ok()).unwrap_or_else(|| {
        // It may run checks itself, so the moment is not borrowed meanwhile.
        let result = Rc::new(run());
        MOMENT.with_borrow_mut(|moment| moment.results.push((site, result.clone())));
        result
    })
}

fn address_of<U>(user: Option<&U>) -> usize {
    user.map_or(0, |user| std::ptr::from_ref(user).addr())
}

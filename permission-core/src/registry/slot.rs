//! Where a model's run-time changes are published to the threads that check.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use arc_swap::ArcSwapOption;

use super::changes::Changes;
use super::registry;
use crate::Permissioned;

/// The derive gives each model one, in a static.
pub struct Slot<M: Permissioned> {
    /// `false` until discovery has run, and while there are changes.
    is_as_declared: AtomicBool,
    changes: ArcSwapOption<Changes<M>>,
    /// Only writers take it.
    writer: Mutex<()>,
}

impl<M: Permissioned> Slot<M> {
    /// A slot that waits for discovery.
    #[expect(clippy::new_without_default, reason = "only statics hold one")]
    pub const fn new() -> Self {
        Self {
            is_as_declared: AtomicBool::new(false),
            changes: ArcSwapOption::const_empty(),
            writer: Mutex::new(()),
        }
    }

    #[inline(always)]
    pub(crate) fn is_as_declared(&self) -> bool {
        self.is_as_declared.load(Ordering::Acquire)
    }

    /// Lends one consistent state. `look` may check permissions and make changes.
    #[inline]
    pub(crate) fn read<T>(&self, look: impl FnOnce(&Changes<M>) -> T) -> T {
        registry();
        let (current, none) = (self.changes.load(), Changes::NONE);
        look(current.as_deref().unwrap_or(&none))
    }

    /// Publishes an edited copy. `edit` holds a lock, so it must run none of the user's code.
    pub(crate) fn change<T>(&self, edit: impl FnOnce(&mut Changes<M>) -> T) -> T {
        registry();
        self.change_during_discovery(edit)
    }

    pub(super) fn change_during_discovery<T>(&self, edit: impl FnOnce(&mut Changes<M>) -> T) -> T {
        let lock = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        let old = self.changes.load_full();
        let mut new = old.as_deref().map_or(Changes::NONE, Changes::clone);
        let result = edit(&mut new);
        let is_as_declared = new.is_none();
        self.changes.store((!is_as_declared).then(|| Arc::new(new)));
        self.is_as_declared.store(is_as_declared, Ordering::Release);
        // A removed logic's `Drop` is the user's code.
        drop(lock);
        drop(old);
        result
    }
}

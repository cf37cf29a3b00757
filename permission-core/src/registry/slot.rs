//! Where a model's run-time changes are published to the threads that check.

use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use arc_swap::{ArcSwapOption, Guard};

use super::changes::Changes;
use super::registry;

/// How far a model has changed at run time, which decides how much of a check can be inlined.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum State {
    AsDeclared,
    /// `permission_logics!` blocks were applied, and nothing else changed.
    Blocks,
    /// Logics were added, and nothing else changed.
    Added,
    /// Any other change. It is also the state until discovery has run.
    Changed,
}

/// Counts the changes to all models. Anything derived from their rules stays valid until it grows.
pub(crate) static GENERATION: AtomicUsize = AtomicUsize::new(0);

/// A model's *slot*: the static cell that holds its run-time changes, and a one-byte summary of them.
pub struct Slot {
    /// A [`State`].
    state: AtomicU8,
    changes: ArcSwapOption<Changes>,
    /// Serializes writers. Readers never take this lock.
    writer: Mutex<()>,
}

impl Slot {
    /// A slot that waits for discovery.
    pub(super) const fn new() -> Self {
        Self {
            state: AtomicU8::new(State::Changed as u8),
            changes: ArcSwapOption::const_empty(),
            writer: Mutex::new(()),
        }
    }

    #[inline(always)]
    pub(crate) fn state(&self) -> State {
        match self.state.load(Ordering::Acquire) {
            0 => State::AsDeclared,
            1 => State::Blocks,
            2 => State::Added,
            _ => State::Changed,
        }
    }

    /// Calls `look` with a consistent snapshot of the changes. `look` may check permissions and make changes.
    #[inline(always)]
    pub(crate) fn read<T>(&self, look: impl FnOnce(&Changes) -> T) -> T {
        look(self.load().as_deref().unwrap_or(const { &Changes::NONE }))
    }

    #[cfg_attr(optimized, inline(always))]
    fn load(&self) -> Guard<Option<Arc<Changes>>> {
        registry();
        self.changes.load()
    }

    /// Publishes an edited copy of the changes. `edit` runs under a lock, so it must run none of the
    /// user's code.
    pub(crate) fn change<T>(&self, edit: impl FnOnce(&mut Changes) -> T) -> T {
        registry();
        self.change_during_discovery(edit)
    }

    pub(super) fn change_during_discovery<T>(&self, edit: impl FnOnce(&mut Changes) -> T) -> T {
        let lock = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        let old = self.changes.load_full();
        let mut new = old.as_deref().map_or(Changes::NONE, Changes::clone);
        let result = edit(&mut new);
        let state = new.state();
        self.changes
            .store((state != State::AsDeclared || !new.chained.is_empty()).then(|| Arc::new(new)));
        self.state.store(state as u8, Ordering::Release);
        GENERATION.fetch_add(1, Ordering::Release);
        // Unlock first, since a removed logic's `Drop` is the user's code.
        drop(lock);
        drop(old);
        result
    }
}

#[cfg(test)]
mod tests {
    use super::{Slot, State};

    #[test]
    fn a_model_is_inlined_after_discovery_and_again_once_its_changes_are_undone() {
        let slot = Slot::new();
        assert!(slot.state() == State::Changed);
        for (contested, state) in
            [(0, State::AsDeclared), (1, State::Changed), (0, State::AsDeclared)]
        {
            slot.change(|changes| changes.contested = contested);
            assert!(slot.state() == state);
        }
    }

    #[test]
    fn a_blocks_rule_is_known_to_be_in_the_chain_after_its_removal() {
        let slot = Slot::new();
        slot.change(|changes| changes.chained.push(crate::registry::changes::LogicId::fresh()));
        assert_eq!(slot.read(|changes| changes.chained.len()), 1);
    }
}

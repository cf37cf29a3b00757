//! The rules of `permission_logics!` blocks, in a form that a check can call directly.

use std::sync::OnceLock;

use super::changes::LogicId;
use super::slot::Slot;
use crate::decide::{Question, Scope, grants_by_action};
use crate::model::Permissioned;
use crate::perm::Perm;
use crate::rule::Rules;
use crate::rule::truth::{Truth, any_of};

/// A model's run-time state. The derive gives each model one, in a static.
pub struct Statics<M: Permissioned> {
    pub(crate) slot: Slot,
    first_block: OnceLock<&'static BlockRules<M>>,
}

/// One block's rules for one model, and a link to the next block's. This linked list is the model's
/// *chain*. It only grows, so a check reads it without a lock.
pub struct BlockRules<M: Permissioned> {
    on_object: fn(Option<&M::User>, Perm<M>, &M) -> Truth,
    next: OnceLock<&'static Self>,
}

impl<M: Permissioned> Statics<M> {
    #[expect(clippy::new_without_default, reason = "only statics hold one")]
    pub const fn new() -> Self {
        Self { slot: Slot::new(), first_block: OnceLock::new() }
    }

    #[inline(always)]
    pub(crate) fn blocks_grant(&self, user: Option<&M::User>, perm: Perm<M>, object: &M) -> Truth {
        let Some(first) = self.first_block.get() else { return Truth::No };
        // Most models have one block. Then no value needs saving across the call.
        match first.next.get() {
            None => (first.on_object)(user, perm, object),
            Some(_) => first.chain_grants(user, perm, object),
        }
    }
}

impl<M: Permissioned> BlockRules<M> {
    /// `on_object` calls [`block_grants`].
    pub const fn new(on_object: fn(Option<&M::User>, Perm<M>, &M) -> Truth) -> Self {
        Self { on_object, next: OnceLock::new() }
    }

    #[inline(never)]
    fn chain_grants(&self, user: Option<&M::User>, perm: Perm<M>, object: &M) -> Truth {
        let blocks = std::iter::successors(Some(self), |block| block.next.get().copied());
        any_of(blocks, |block| (block.on_object)(user, perm, object))
    }

    /// Puts the block in force. `rules` are the same rules that `on_object` evaluates.
    pub fn apply(&'static self, rules: impl Rules<M>) {
        let mut added = Vec::new();
        rules.add_to(&mut added);
        // A deny among added rules would be taken for a grant. The macro already rejects one.
        added.retain(|rule| !rule.get().is_deny());
        M::__slot().change_during_discovery(|changes| {
            let mut link = &M::__statics().first_block;
            while let Some(block) = link.get() {
                link = &block.next;
            }
            link.get_or_init(|| self);
            let added = added.into_iter().map(|rule| (LogicId::fresh(), rule));
            changes.added.extend(added.inspect(|(id, _)| changes.chained.push(*id)));
        });
    }
}

#[inline(always)]
pub fn block_grants<M: Permissioned, R: Rules<M>>(
    rules: impl Fn() -> R,
    user: Option<&M::User>,
    perm: Perm<M>,
    object: &M,
) -> Truth {
    grants_by_action(
        rules,
        Question { principal: user, perm, scope: Scope::of(object), element: None },
    )
}

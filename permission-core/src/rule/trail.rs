//! Cycle detection and depth limits for `via`, `is` and `within`.
//!
//! The *trail* is the stack of questions that are being evaluated. It is thread-local, not an argument,
//! because it must survive a custom handler that calls back into the rules.

use std::cell::Cell;

use crate::model::Permissioned;
use crate::model::nesting::{Eight, Four, Next, Zero};
use crate::reason::Reason;

pub(crate) const MAX_DEPTH: usize = 256;

/// Limit on the stack that one walk may take, of the 2 MiB that Rust and tokio give a thread. It is for
/// builds in which a level takes far more than the usual 1 to 3 KiB.
const MAX_STACK: usize = 1536 << 10;

/// Limit on the visits of one walk. Shared parents can make the number of paths exponential in the depth.
const MAX_VISITS: u32 = 100_000;

/// *Fuel* is a type-level counter: how many more times a rule may lead to another rule. A rule that
/// ends within [`Ahead`] steps skips the trail, and the optimizer folds that test away.
pub trait Fuel {
    type Less: Fuel;

    const IS_LEFT: bool;
}

pub(super) type Ahead = Four;

/// The fuel for a chain of `within`s.
pub(super) type Ancestors = Eight;

impl Fuel for Zero {
    type Less = Self;

    const IS_LEFT: bool = false;
}

impl<F: Fuel> Fuel for Next<F> {
    type Less = F;

    const IS_LEFT: bool = true;
}

pub(super) const FIRST_ROLE: u8 = 64;
pub(super) const WITHIN: u8 = 128;

/// An entry of the trail: one question, identified by the addresses of its object, user and model.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Frame {
    object: usize,
    user: usize,
    model: usize,
    /// A permission's index, [`FIRST_ROLE`] plus a role's index, or [`WITHIN`] plus a permission's.
    asked: u8,
}

impl Frame {
    #[inline]
    pub fn of<M: Permissioned>(user: Option<&M::User>, object: Option<&M>, asked: u8) -> Self {
        Self {
            object: object.map_or(0, |object| std::ptr::from_ref(object).addr()),
            user: user.map_or(0, |user| std::ptr::from_ref(user).addr()),
            model: std::ptr::from_ref(M::__slot()).addr(),
            asked,
        }
    }
}

/// Why a question is not evaluated: it closes a cycle, or exceeds a limit.
pub(super) struct Cut {
    pub reason: &'static Reason,
    /// Whether this is a cycle with no negation in it. Going round it again finds nothing new.
    pub adds_nobody: bool,
}

struct Trail {
    /// The open questions, each with whether it was asked under a negation.
    frames: [Cell<(Frame, bool)>; MAX_DEPTH],
    depth: Cell<usize>,
    visits: Cell<u32>,
    /// The address on the stack at which the outermost walk began.
    stack_start: Cell<usize>,
}

thread_local! {
    static TRAIL: Trail = const {
        Trail {
            frames: [const { Cell::new((Frame { object: 0, user: 0, model: 0, asked: 0 }, false)) }; MAX_DEPTH],
            depth: Cell::new(0),
            visits: Cell::new(0),
            stack_start: Cell::new(0),
        }
    };
}

/// The evaluation of one `via`, `is` or `within`. Nested walks share the outermost one's budget of visits.
pub(super) struct Walk(());

impl Walk {
    #[inline]
    pub fn start() -> Self {
        TRAIL.with(|trail| {
            if trail.depth.get() == 0 {
                trail.visits.set(0);
                trail.stack_start.set(stack_address());
            }
        });
        Self(())
    }

    #[inline]
    pub fn visit(&self, frame: Frame, is_negated: bool) -> Result<Visit, Cut> {
        const TOO_DEEP: Cut = Cut { reason: &Reason::TooDeep, adds_nobody: false };
        TRAIL.with(|trail| {
            let depth = trail.depth.get();
            let stack = trail.stack_start.get().abs_diff(stack_address());
            if trail.visits.get() == MAX_VISITS || stack > MAX_STACK {
                return Err(TOO_DEEP);
            }
            trail.visits.set(trail.visits.get() + 1);
            let frames = &trail.frames[..depth];
            if let Some(first) = frames.iter().position(|earlier| earlier.get().0 == frame) {
                let is_negated = is_negated || frames[first + 1..].iter().any(|it| it.get().1);
                return Err(Cut { reason: &Reason::Cycle, adds_nobody: !is_negated });
            }
            trail.frames.get(depth).ok_or(TOO_DEEP)?.set((frame, is_negated));
            trail.depth.set(depth + 1);
            Ok(Visit(()))
        })
    }
}

#[inline(always)]
fn stack_address() -> usize {
    let local = 0_u8;
    std::ptr::from_ref(&local).addr()
}

/// Pops its entry off the trail when dropped, also when a custom logic panics.
pub(super) struct Visit(());

impl Drop for Visit {
    #[inline]
    fn drop(&mut self) {
        TRAIL.with(|trail| trail.depth.set(trail.depth.get() - 1));
    }
}

//! The objects that `via` is in the middle of asking about.
//!
//! The trail is per thread, not an argument, because it must survive a custom
//! handler that calls back into the rules.

use std::cell::Cell;

use crate::Reason;

const MAX_DEPTH: usize = 256;

/// Shared parents can make the number of ways exponential in the depth.
const MAX_VISITS: u32 = 100_000;

/// One question, by the addresses of what it is about.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Stop {
    pub object: usize,
    pub user: usize,
    pub model: usize,
    pub perm: u8,
}

struct Trail {
    stops: [Cell<Stop>; MAX_DEPTH],
    depth: Cell<usize>,
    visits: Cell<u32>,
}

thread_local! {
    static TRAIL: Trail = const {
        Trail {
            stops: [const { Cell::new(Stop { object: 0, user: 0, model: 0, perm: 0 }) }; MAX_DEPTH],
            depth: Cell::new(0),
            visits: Cell::new(0),
        }
    };
}

/// The evaluation of one `via` rule. The outermost has the budget of visits.
pub(super) struct Walk(());

impl Walk {
    #[inline]
    pub fn start() -> Self {
        TRAIL.with(|trail| {
            if trail.depth.get() == 0 {
                trail.visits.set(0);
            }
        });
        Self(())
    }

    #[inline]
    pub fn visit(&self, stop: Stop) -> Result<Visit, &'static Reason> {
        TRAIL.with(|trail| {
            let depth = trail.depth.get();
            if trail.visits.get() == MAX_VISITS {
                return Err(&Reason::TooDeep);
            }
            trail.visits.set(trail.visits.get() + 1);
            if trail.stops[..depth].iter().any(|earlier| earlier.get() == stop) {
                return Err(&Reason::Cycle);
            }
            trail.stops.get(depth).ok_or(&Reason::TooDeep)?.set(stop);
            trail.depth.set(depth + 1);
            Ok(Visit(()))
        })
    }
}

/// Leaves the trail when dropped, also when a custom logic panics.
pub(super) struct Visit(());

impl Drop for Visit {
    #[inline]
    fn drop(&mut self) {
        TRAIL.with(|trail| trail.depth.set(trail.depth.get() - 1));
    }
}

//! The `tracing` event of each guard and `require_*` decision.

use crate::guard::{GuardInfo, Verdict};

#[cfg(not(feature = "tracing"))]
#[inline(always)]
pub(crate) fn record(_: &Verdict, _: Option<&GuardInfo>) {}

#[cfg(feature = "tracing")]
#[inline]
pub(crate) fn record(verdict: &Verdict, guard: Option<&GuardInfo>) {
    let (permission, outcome, reason, detail) = match &verdict.0 {
        Ok((permission, step)) => (permission.as_str(), "allowed", step.as_str(), None),
        Err(denied) => {
            (denied.permission(), "denied", denied.reason().kind(), Some(denied.reason()))
        }
    };
    tracing::info!(
        target: "permission_core::audit",
        permission,
        outcome,
        reason,
        detail = detail.map(tracing::field::display),
        guard = guard.map(|guard| guard.function),
    );
}

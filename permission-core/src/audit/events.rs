//! The `tracing` event of each guard and `require_*` decision.

use crate::PermissionDenied;
use crate::decide::Verdict;

/// `guard` is the guarded function.
#[inline(always)]
#[cfg_attr(not(feature = "tracing"), expect(unused_variables))]
pub(crate) fn logged(verdict: Verdict, guard: Option<&str>) -> Result<(), PermissionDenied> {
    #[cfg(feature = "tracing")]
    record(&verdict, guard);
    verdict.0.map(drop)
}

#[cfg(feature = "tracing")]
#[inline]
fn record(verdict: &Verdict, guard: Option<&str>) {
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
        guard,
    );
}

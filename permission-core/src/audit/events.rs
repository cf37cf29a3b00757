//! The `tracing` event of each guard and `require_*` decision.

use crate::decide::Verdict;
use crate::decide::refusal::PermissionDenied;

/// `guard` is the guarded function.
#[inline(always)]
#[cfg_attr(not(feature = "tracing"), expect(unused_variables))]
pub(crate) fn logged(verdict: Verdict, guard: Option<&str>) -> Result<(), PermissionDenied> {
    #[cfg(feature = "tracing")]
    record(&verdict, guard, None);
    verdict.0.map(drop)
}

/// For one decision of `require_change`. `field` is the one whose new value made it necessary.
#[inline]
pub(crate) fn logged_for_field(
    verdict: Verdict,
    field: Option<&'static str>,
) -> Result<(), PermissionDenied> {
    #[cfg(feature = "tracing")]
    record(&verdict, None, field);
    verdict.0.map(drop).map_err(|denied| match field {
        Some(field) => denied.of_field(field),
        None => denied,
    })
}

#[cfg(feature = "tracing")]
#[inline]
fn record(verdict: &Verdict, guard: Option<&str>, field: Option<&str>) {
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
        field,
    );
}

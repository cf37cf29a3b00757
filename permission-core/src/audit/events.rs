//! Emits a `tracing` event for each decision of a call that can refuse.

use crate::decide::Verdict;
use crate::decide::refusal::PermissionDenied;

/// Logs the verdict and turns it into a result. `guard` is the name of the guarded function, if any.
#[inline(always)]
#[cfg_attr(not(feature = "tracing"), expect(unused_variables))]
pub(crate) fn logged(verdict: Verdict, guard: Option<&str>) -> Result<(), PermissionDenied> {
    #[cfg(feature = "tracing")]
    record(&verdict, guard, None);
    verdict.result.map(drop)
}

/// Like `logged`, for one decision about a write. `field` is the field whose value required it.
#[inline]
pub(crate) fn logged_for_field(
    verdict: Verdict,
    field: Option<&'static str>,
    is_of_new_value: bool,
) -> Result<(), PermissionDenied> {
    #[cfg(feature = "tracing")]
    record(&verdict, None, field);
    verdict.result.map(drop).map_err(|denied| match field {
        Some(field) => denied.of_field(field, is_of_new_value),
        None => denied,
    })
}

#[cfg(feature = "tracing")]
#[inline]
fn record(verdict: &Verdict, guard: Option<&str>, field: Option<&str>) {
    let (permission, outcome, reason, detail) = match &verdict.result {
        Ok((permission, step)) => (permission.as_str(), "allowed", step.as_str(), None),
        Err(denied) => {
            (denied.permission(), "denied", denied.reason().kind(), Some(denied.reason()))
        }
    };
    let parties = verdict.parties.as_deref();
    tracing::info!(
        target: crate::decide::parties::AUDIT_TARGET,
        permission,
        outcome,
        reason,
        detail = detail.map(tracing::field::display),
        guard,
        field,
        // As strings and not by `Display`, so that a formatter escapes a line break in an id.
        user = parties.and_then(|it| it.user.as_deref()),
        principal = parties.and_then(|it| it.principal.as_deref()),
        object = parties.and_then(|it| it.object.as_deref()),
    );
}

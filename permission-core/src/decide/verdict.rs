//! A decision that can be logged and returned.

use super::refusal::{Cause, Details, PermissionDenied, RefusalOptions};
use super::{ModelWide, Outcome, Scope, Step, decide};
use crate::model::user::{PermissionUser, cast_user};
use crate::model::{AsModel, Permissioned};
use crate::perm::Permission;
use crate::perm::argument::{PermFor, PermName, PermOf};
use crate::reason::Reason;

/// A decision, with everything that its audit event and its refusal need.
pub struct Verdict(pub(crate) Result<(Permission, Step), PermissionDenied>);

impl Verdict {
    #[inline(always)]
    pub fn on<M: Permissioned>(
        user: Option<&M::User>,
        perm: &impl PermOf<M>,
        object: &(impl AsModel<Model = M> + ?Sized),
    ) -> Self {
        Self::on_argument(user, perm, object)
    }

    /// Like [`on`](Self::on), but with no bounds between the types. A guard emits this call for each
    /// parameter, before it is known which parameter is the object.
    #[inline(always)]
    pub(crate) fn on_argument<U: PermissionUser, P: PermName, M: Permissioned>(
        user: Option<&U>,
        perm: &P,
        object: &(impl AsModel<Model = M> + ?Sized),
    ) -> Self {
        let Some(typed) = perm.of_model::<M>() else {
            return Self::unresolved(user, perm.text(), perm.why_not(Some(M::__INFO.ident)));
        };
        let outcome = cast_user(user.map(|user| user as _))
            .and_then(|user| decide(user, typed, Scope::of_held(object), P::NAMING));
        Self::new(user, typed.into(), outcome)
    }

    #[inline]
    pub fn wide<U: PermissionUser>(user: Option<&U>, perm: &impl PermFor<U>) -> Self {
        match perm.decide_model_wide(user, ModelWide::Every) {
            Some((permission, outcome)) => Self::new(user, permission, outcome),
            None => Self::unresolved(user, perm.text(), perm.why_not(None)),
        }
    }

    /// Combines the alternatives of `any_of`. If all refuse, the first refusal is returned.
    #[inline(always)]
    pub fn or(self, other: impl FnOnce() -> Self) -> Self {
        Self(self.0.or_else(|first| other().0.map_err(|_| first)))
    }

    #[inline(always)]
    pub(crate) fn new<U: PermissionUser>(
        user: Option<&U>,
        permission: Permission,
        outcome: Outcome,
    ) -> Self {
        match outcome {
            Ok(step) => Self(Ok((permission, step))),
            Err(reason) => Self::refused(user, Cause::Decided(permission, reason)),
        }
    }

    #[cold]
    pub(crate) fn unresolved<U: PermissionUser>(
        user: Option<&U>,
        name: &str,
        reason: Reason,
    ) -> Self {
        let details =
            Details { permission: name.to_owned(), reason, field: None, is_of_new_value: false };
        Self::refused(user, Cause::Detailed(Box::new(details)))
    }

    #[inline(always)]
    fn refused<U: PermissionUser>(user: Option<&U>, cause: Cause) -> Self {
        let options = &RefusalOptions::NONE;
        let is_anonymous = !user.is_some_and(U::is_active);
        Self(Err(PermissionDenied { cause, is_anonymous, options }))
    }
}

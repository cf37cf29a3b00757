//! A decision that can be logged and returned.

#[cfg(feature = "tracing")]
use super::parties::Parties;
use super::refusal::{Cause, Details, PermissionDenied, RefusalOptions};
use super::{ModelWide, Outcome, Scope, Step, decide};
use crate::model::user::{PermissionUser, cast_user};
use crate::model::{AsModel, Permissioned};
use crate::perm::Permission;
use crate::perm::argument::{PermFor, PermName, PermOf};
use crate::reason::Reason;

/// A decision, with everything that its audit event and its refusal need.
pub struct Verdict {
    pub(crate) result: Result<(Permission, Step), PermissionDenied>,
    #[cfg(feature = "tracing")]
    pub(crate) parties: Option<Box<Parties>>,
}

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
            let reason = perm.why_not(Some(M::__INFO.ident));
            return Self::unresolved(user, perm.text(), reason).about(object.as_model(), true);
        };
        let outcome = cast_user(user.map(|user| user as _))
            .and_then(|user| decide(user, typed, Scope::of_held(object), P::NAMING));
        Self::new(user, typed.into(), outcome).about(object.as_model(), true)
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
        if self.is_allowed() {
            return self;
        }
        let other = other();
        if other.is_allowed() { other } else { self }
    }

    #[inline(always)]
    pub(crate) fn is_allowed(&self) -> bool {
        self.result.is_ok()
    }

    /// Names the object in the audit event.
    #[inline(always)]
    #[cfg_attr(not(feature = "tracing"), expect(unused_mut, unused_variables))]
    pub(crate) fn about(mut self, object: &impl Permissioned, is_stored: bool) -> Self {
        #[cfg(feature = "tracing")]
        if let Some(parties) = &mut self.parties {
            parties.name_object(object, is_stored);
        }
        self
    }

    #[inline(always)]
    pub(crate) fn new<U: PermissionUser>(
        user: Option<&U>,
        permission: Permission,
        outcome: Outcome,
    ) -> Self {
        match outcome {
            Ok(step) => Self::of(user, Ok((permission, step))),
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
        Self::of(user, Err(PermissionDenied { cause, is_anonymous, options }))
    }

    #[inline(always)]
    #[cfg_attr(not(feature = "tracing"), expect(unused_variables))]
    pub(crate) fn of<U: PermissionUser>(
        user: Option<&U>,
        result: Result<(Permission, Step), PermissionDenied>,
    ) -> Self {
        Self {
            result,
            #[cfg(feature = "tracing")]
            parties: Parties::of(user),
        }
    }
}

//! What `#[permission_required]` expands to.

pub(crate) mod arguments;
pub(crate) mod plan;
pub(crate) mod probes;

use crate::decide::{Outcome, Scope, Wide, decide};
use crate::denied::Cause;
use crate::perm_name::{PermName, cast_user};
use crate::rule::Site;
use crate::{
    PermFor, PermOf, Permission, PermissionDenied, PermissionUser, Permissioned, Reason, Step,
    audit,
};

/// A return type that can hold a guard's refusal.
///
/// It is implemented for `Result<_, E>` where `E: From<PermissionDenied>`, and
/// for the response types of the web integrations.
#[diagnostic::on_unimplemented(
    message = "a guarded function must be able to return a refusal, but `{Self}` cannot hold one",
    label = "cannot hold a `PermissionDenied`",
    note = "return `Result<_, E>` where `E: From<PermissionDenied>`, a framework's response, `impl IntoResponse` or `impl Responder`"
)]
pub trait FromDenied {
    /// The refusal as a return value.
    fn from_denied(denied: PermissionDenied) -> Self;
}

#[diagnostic::do_not_recommend]
impl<T, E: From<PermissionDenied>> FromDenied for Result<T, E> {
    #[inline]
    fn from_denied(denied: PermissionDenied) -> Self {
        Err(denied.into())
    }
}

pub struct GuardInfo {
    /// The function's path.
    pub function: &'static str,
    pub site: Site,
    /// One permission of each list is required.
    pub requires: &'static [&'static [Wanted]],
    pub options: RefusalOptions,
    /// The arguments other than permissions, for the manifest.
    pub written_options: &'static [&'static str],
}

inventory::collect!(GuardRegistration);

pub struct GuardRegistration(pub &'static GuardInfo);

impl GuardInfo {
    /// Every guard, ordered by function and place.
    pub(crate) fn linked() -> Vec<&'static Self> {
        let mut guards: Vec<_> = inventory::iter::<GuardRegistration>().map(|it| it.0).collect();
        guards.sort_by_key(|guard| (guard.function, guard.site, guard.requires));
        // Other attribute macros can copy a function's body.
        guards.dedup_by_key(|guard| (guard.function, guard.site, guard.requires));
        guards
    }
}

/// A permission that a guard names.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Wanted {
    pub(crate) text: &'static str,
    pub(crate) is_typed: bool,
}

impl Wanted {
    /// The FNV-1a hash by which a model [claims](crate::model::Claims) it. The derive has the same.
    pub const fn fingerprint(self) -> u64 {
        let (mut hash, mut rest) = (0xCBF2_9CE4_8422_2325_u64, self.text.as_bytes());
        while let [byte, after @ ..] = rest {
            hash = (hash ^ *byte as u64).wrapping_mul(0x100_0000_01B3);
            rest = after;
        }
        hash
    }
}

#[derive(Debug, PartialEq, Eq)]
pub struct RefusalOptions {
    pub login_url: Option<&'static str>,
    pub raise_exception: bool,
    pub not_found: bool,
}

/// Calls a body that was made a closure. As `FnOnce`, it may return what it borrows.
#[inline(always)]
pub fn run<T>(body: impl FnOnce() -> T) -> T {
    body()
}

/// A decision, with all that an audit event or a refusal tells.
pub struct Verdict(pub(crate) Result<(Permission, Step), PermissionDenied>);

impl Verdict {
    #[inline(always)]
    pub fn on<M: Permissioned>(user: Option<&M::User>, perm: &impl PermOf<M>, object: &M) -> Self {
        Self::on_argument(user, perm, object)
    }

    /// [`on`](Self::on) with no bounds between the types, because a guard writes
    /// this call for each parameter before it is known which is the object.
    #[inline(always)]
    pub(crate) fn on_argument<U: PermissionUser, P: PermName, M: Permissioned>(
        user: Option<&U>,
        perm: &P,
        object: &M,
    ) -> Self {
        let Some(typed) = perm.of_model::<M>() else {
            return Self::unresolved(user, perm.text(), perm.why_not(Some(M::__INFO.ident)));
        };
        let outcome = cast_user(user.map(|user| user as _))
            .and_then(|user| decide(user, typed, Scope::of(object), P::NAMING));
        Self::new(user, typed.into(), outcome)
    }

    #[inline]
    pub fn wide<U: PermissionUser>(user: Option<&U>, perm: &impl PermFor<U>) -> Self {
        match perm.decide_wide(user, Wide::Every) {
            Some((permission, outcome)) => Self::new(user, permission, outcome),
            None => Self::unresolved(user, perm.text(), perm.why_not(None)),
        }
    }

    /// `any_of`. If all refuse, the first refusal stands.
    #[inline(always)]
    pub fn or(self, other: impl FnOnce() -> Self) -> Self {
        Self(self.0.or_else(|first| other().0.map_err(|_| first)))
    }

    #[inline(always)]
    pub fn conclude(self, guard: Option<&'static GuardInfo>) -> Result<(), PermissionDenied> {
        audit::record(&self, guard);
        match (self.0, guard) {
            (Ok(_), _) => Ok(()),
            (Err(denied), None) => Err(denied),
            (Err(denied), Some(guard)) => {
                Err(PermissionDenied { options: &guard.options, ..denied })
            }
        }
    }

    #[inline(always)]
    fn new<U: PermissionUser>(user: Option<&U>, permission: Permission, outcome: Outcome) -> Self {
        match outcome {
            Ok(step) => Self(Ok((permission, step))),
            Err(reason) => Self::refused(user, Cause::Decided(permission, reason)),
        }
    }

    #[cold]
    fn unresolved<U: PermissionUser>(user: Option<&U>, name: &str, reason: Reason) -> Self {
        Self::refused(user, Cause::Unresolved(Box::new((name.to_owned(), reason))))
    }

    #[inline(always)]
    fn refused<U: PermissionUser>(user: Option<&U>, cause: Cause) -> Self {
        let options = &RefusalOptions { login_url: None, raise_exception: false, not_found: false };
        let is_anonymous = !user.is_some_and(U::is_active);
        Self(Err(PermissionDenied { cause, is_anonymous, options }))
    }
}

//! Support for the code that `#[permission_required]` generates.

pub(crate) mod arguments;
pub(crate) mod plan;
pub(crate) mod probes;

use crate::audit::events::logged;
use crate::decide::Verdict;
use crate::decide::refusal::{PermissionDenied, RefusalOptions};
use crate::model::Site;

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
    pub module: &'static str,
    /// Returns the type name of an item inside the function. The closed router matches it to a handler.
    pub marker: fn() -> &'static str,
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
    #[inline(always)]
    pub fn conclude(&'static self, verdict: Verdict) -> Result<(), PermissionDenied> {
        let mut result = logged(verdict, Some(self.function));
        if let Err(denied) = &mut result {
            denied.options = &self.options;
        }
        result
    }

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
    /// Whether no declared rule grants it without an object. For a string, that is not known.
    pub(crate) needs_object: bool,
    pub(crate) is_add: bool,
}

impl Wanted {
    /// Whether a model-wide check is likely meant as a check of what the client has sent, and refuses all
    /// whom the rules would let in.
    pub const fn misses_its_object(self, has_body: bool) -> bool {
        self.needs_object && (self.is_add || has_body)
    }

    /// The FNV-1a hash of the string, as used by [`Claims`](crate::model::Claims). The derive computes
    /// the same hash.
    pub const fn fingerprint(self) -> u64 {
        let (mut hash, mut rest) = (0xCBF2_9CE4_8422_2325_u64, self.text.as_bytes());
        while let [byte, after @ ..] = rest {
            hash = (hash ^ *byte as u64).wrapping_mul(0x100_0000_01B3);
            rest = after;
        }
        hash
    }
}

/// Calls a function body that the guard wrapped in a closure. As `FnOnce`, it may return what it borrows.
#[inline(always)]
pub fn run<T>(body: impl FnOnce() -> T) -> T {
    body()
}

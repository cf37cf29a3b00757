//! `autodiscover`, which reports the set-up faults that cannot be found until the program is linked.

use std::fmt;

use crate::guard::GuardInfo;
use crate::model::Site;
use crate::reason::Reason;
use crate::registry::registry;

/// Applies every `permission_logics!` block, and checks the program's set-up.
///
/// Discovery runs by itself at the first check. Call this at start-up to learn
/// of faults before a request meets one.
///
/// # Errors
///
/// Every fault, each with its file and line. The blocks are applied all the same.
pub fn autodiscover() -> Result<(), SetupErrors> {
    let registry = registry();
    registry.blocks.apply_all();

    let mut faults = Vec::new();
    for claims in registry.contested.chunk_by(|a, b| a.as_str() == b.as_str()) {
        let first = claims[0].model().info();
        faults.extend(claims[1..].iter().map(|claim| {
            let model = claim.model().info();
            let Site { file, line } = first.site;
            let message = format!(
                "`{}` claims {claim:?}, as `{}` does at {file}:{line}; \
                 give one of them another `app` or `name`",
                model.ident, first.ident,
            );
            SetupFault::new(model.site, claim.as_str(), Reason::Ambiguous, message)
        }));
    }
    for guard in GuardInfo::linked() {
        let named = guard.requires.iter().copied().flatten().filter(|perm| !perm.is_typed);
        faults.extend(named.filter(|perm| registry.find(perm.text).is_none()).map(|perm| {
            let reason = registry.why_unresolved(perm.text);
            let message =
                format!("the guard of `{}` requires {:?}, but {reason}", guard.function, perm.text);
            SetupFault::new(guard.site, perm.text, reason, message)
        }));
    }
    faults.sort_by_key(|fault| (fault.file, fault.line));
    if faults.is_empty() { Ok(()) } else { Err(SetupErrors(faults)) }
}

/// The error of [`autodiscover`]: one or more faults.
#[derive(Clone, PartialEq, Eq)]
pub struct SetupErrors(Vec<SetupFault>);

impl SetupErrors {
    /// The faults, ordered by file and line.
    pub fn faults(&self) -> &[SetupFault] {
        &self.0
    }
}

impl fmt::Display for SetupErrors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("permissions are not set up correctly:")?;
        self.0.iter().try_for_each(|fault| write!(f, "\n  {fault}"))
    }
}

/// Prints as `Display` does, since `?` in `main` and `unwrap` show an error's `Debug` form.
impl fmt::Debug for SetupErrors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for SetupErrors {}

/// A guard whose string names no permission, or a string that two models claim.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SetupFault {
    /// The file of the guard or the model.
    pub file: &'static str,
    /// The line in that file.
    pub line: u32,
    /// The permission string.
    pub permission: &'static str,
    /// The reason with which a check by that string is refused.
    pub reason: Reason,
    message: String,
}

impl SetupFault {
    fn new(site: Site, permission: &'static str, reason: Reason, message: String) -> Self {
        Self { file: site.file, line: site.line, permission, reason, message }
    }
}

impl fmt::Display for SetupFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {}", self.file, self.line, self.message)
    }
}

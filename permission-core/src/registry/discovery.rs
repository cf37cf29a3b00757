//! Finding `permission_logics!` blocks, and the faults that only the linked program shows.

use std::fmt;
use std::sync::Once;

use super::erased::{AnyModel, erase};
use super::registry;
use crate::guard::GuardInfo;
use crate::rule::erased::AddedRule;
use crate::rule::{RuleInfo, RuleKind, Site, Test};
use crate::{LogicId, Permissioned, Reason};

/// One model's entry in a `permission_logics!` block.
pub struct Block {
    module: &'static str,
    site: Site,
    model: &'static dyn AnyModel,
    apply: fn(),
}

impl Block {
    /// `apply` calls [`add_block_rule`].
    pub const fn new<M: Permissioned>(module: &'static str, site: Site, apply: fn()) -> Self {
        Self { module, site, model: erase::<M>(), apply }
    }

    fn belongs_to(&self, app: &str) -> bool {
        self.model.info().app == app || self.module.split("::").next() == Some(app)
    }
}

inventory::collect!(Block);

/// Adds one rule of an entry.
pub fn add_block_rule<M: Permissioned>(info: &RuleInfo, test: impl Test<M>) {
    // Among added rules a deny would grant. The macro refuses one first.
    if info.kind != RuleKind::Deny {
        let added = (LogicId::fresh(), AddedRule::new(*info, info.text, test));
        M::__slot().change_during_discovery(|changes| changes.added.push(added));
    }
}

/// The linked blocks. Each is applied once, so that a removed rule stays removed.
pub(super) struct Blocks(Vec<(&'static Block, Once)>);

impl Blocks {
    pub fn linked() -> Self {
        let mut blocks: Vec<_> = inventory::iter::<Block>().map(|it| (it, Once::new())).collect();
        blocks.sort_by_key(|(block, _)| (block.module, block.site));
        Self(blocks)
    }

    pub fn apply_all(&self) {
        self.apply(|_| true);
    }

    /// Says whether any block was wanted.
    fn apply(&self, is_wanted: impl Fn(&Block) -> bool) -> bool {
        let wanted = self.0.iter().filter(|(block, _)| is_wanted(block));
        wanted.map(|(block, once)| once.call_once(block.apply)).count() > 0
    }
}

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

/// Applies one app's `permission_logics!` blocks, and asserts that it has some.
///
/// `app` is an app label, which means the blocks about its models, or a crate's
/// name, which means the blocks in that crate.
///
/// # Errors
///
/// If no such block is in the program. The linker drops a crate that nothing
/// names; `use that_crate as _;` keeps it.
pub fn discover(app: &str) -> Result<(), NotLinked> {
    let found = registry().blocks.apply(|block| block.belongs_to(app));
    if found { Ok(()) } else { Err(NotLinked { app: app.to_owned() }) }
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

/// As `Display`, since this is what `?` in `main` and `unwrap` print.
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
    /// What a check by that string is refused with.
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

/// The error of [`discover`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NotLinked {
    app: String,
}

impl fmt::Display for NotLinked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "no `permission_logics!` block of {:?} is linked; \
             if a crate has some, name it with `use that_crate as _;`",
            self.app,
        )
    }
}

impl std::error::Error for NotLinked {}

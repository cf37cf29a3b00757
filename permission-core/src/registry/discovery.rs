//! *Discovery*: finding the `permission_logics!` blocks that are linked into the program, and applying them.

use std::fmt;
use std::sync::Once;

use super::registry;
use crate::model::any_model::{AnyModel, erase};
use crate::model::{Permissioned, Site};

/// One model's entry in a `permission_logics!` block.
pub struct Block {
    module: &'static str,
    site: Site,
    model: &'static dyn AnyModel,
    apply: fn(),
}

impl Block {
    /// `apply` calls [`BlockRules::apply`](super::blocks::BlockRules::apply).
    pub const fn new<M: Permissioned>(module: &'static str, site: Site, apply: fn()) -> Self {
        Self { module, site, model: erase::<M>(), apply }
    }

    fn belongs_to(&self, app: &str) -> bool {
        self.model.info().app == app || self.module.split("::").next() == Some(app)
    }
}

inventory::collect!(Block);

/// The linked blocks. Each is applied once, so that a removed rule stays removed.
pub(crate) struct Blocks(Vec<(&'static Block, Once)>);

impl Blocks {
    pub fn linked() -> Self {
        let mut blocks: Vec<_> = inventory::iter::<Block>().map(|it| (it, Once::new())).collect();
        blocks.sort_by_key(|(block, _)| (block.module, block.site));
        Self(blocks)
    }

    pub fn apply_all(&self) {
        self.apply(|_| true);
    }

    /// Applies the wanted blocks, and says whether there were any.
    fn apply(&self, is_wanted: impl Fn(&Block) -> bool) -> bool {
        let wanted = self.0.iter().filter(|(block, _)| is_wanted(block));
        wanted.map(|(block, once)| once.call_once(block.apply)).count() > 0
    }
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

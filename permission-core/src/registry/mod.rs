//! Every model in the program, and what has changed about each at run time.

#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod blocks;
pub(crate) mod changes;
pub(crate) mod discovery;
pub(crate) mod settings;
pub(crate) mod slot;

use std::sync::OnceLock;

use hashbrown::HashTable;

use self::discovery::Blocks;
use crate::model::Permissioned;
use crate::model::any_model::{AnyModel, erase};
use crate::perm::{Permission, spelling};
use crate::reason::Reason;

/// A model's entry in `inventory`, which the derive submits.
pub struct Registration(&'static dyn AnyModel);

impl Registration {
    /// The registration of the model `M`.
    pub const fn of<M: Permissioned>() -> Self {
        Self(erase::<M>())
    }
}

inventory::collect!(Registration);

/// The models, permissions and blocks of the linked program. These lists never change.
pub(crate) struct Registry {
    /// Sorted, so that the order does not depend on the linker.
    models: Vec<&'static dyn AnyModel>,
    /// The permissions whose string no other model claims.
    by_name: HashTable<Permission>,
    /// The permissions whose string several models share, ordered by string.
    pub contested: Vec<Permission>,
    pub blocks: Blocks,
}

#[inline]
pub(crate) fn registry() -> &'static Registry {
    static REGISTRY: OnceLock<Registry> = OnceLock::new();
    REGISTRY.get_or_init(Registry::discover)
}

impl Registry {
    /// Builds the registry. It must run none of the user's code, which could check a permission and deadlock.
    fn discover() -> Self {
        let mut models: Vec<_> = inventory::iter::<Registration>().map(|entry| entry.0).collect();
        models.sort_by_key(|model| {
            let info = model.info();
            (info.app, info.name, info.ident, info.site)
        });

        let mut permissions: Vec<_> = models.iter().flat_map(|model| model.permissions()).collect();
        permissions.sort_by_key(|permission| permission.as_str());
        let mut by_name = HashTable::with_capacity(permissions.len());
        let mut contested = Vec::new();
        for claims in permissions.chunk_by(|a, b| a.as_str() == b.as_str()) {
            if let [only] = *claims {
                by_name.insert_unique(only.hash(), only, |held| held.hash());
            } else {
                contested.extend(claims);
            }
        }

        let registry = Self { models, by_name, contested, blocks: Blocks::linked() };
        for permission in &registry.contested {
            permission
                .model()
                .slot()
                .change_during_discovery(|changes| changes.contested |= 1 << permission.index());
        }
        if settings::freeze_autodiscover() {
            registry.blocks.apply_all();
        }
        for model in &registry.models {
            // An empty change publishes the slot's real state, so that later checks skip discovery.
            model.slot().change_during_discovery(|_| ());
        }
        registry
    }

    pub fn models(&self) -> impl Iterator<Item = &'static dyn AnyModel> {
        self.models.iter().copied()
    }

    /// The permission of this string, unless two models claim it.
    #[inline]
    pub fn find(&self, name: &str) -> Option<Permission> {
        self.by_name.find(spelling::hash(name), |held| held.as_str() == name).copied()
    }

    /// Why [`find`](Self::find) gives nothing.
    pub fn why_unresolved(&self, name: &str) -> Reason {
        if self.contested.binary_search_by_key(&name, |claim| claim.as_str()).is_ok() {
            return Reason::Ambiguous;
        }
        let known = self.by_name.iter().map(|permission| permission.as_str());
        Reason::UnknownPermission { nearest: spelling::nearest(name, known) }
    }

    pub fn permissions_of_app(&self, app: &str) -> impl Iterator<Item = Permission> {
        let first = self.models.partition_point(|model| model.info().app < app);
        let models = self.models[first..].iter().take_while(move |model| model.info().app == app);
        models.flat_map(|model| model.permissions())
    }
}

//! Declarative object permissions.
//!
//! Say on a struct who may do what. That one declaration gives the check, the
//! guard on a handler, the SQL filter and the explanation.
//!
//! ```standalone_crate
//! use permission_core::prelude::*;
//!
//! #[derive(PermissionUser)]
//! struct User { id: i64 }
//!
//! #[derive(Permissioned)]
//! #[permission(app = "blog", author, collaborators(change))]
//! struct Article { author: i64, collaborators: Vec<i64> }
//!
//! let article = Article { author: 1, collaborators: vec![2] };
//! let alice = User { id: 2 };
//! assert!(alice.has_perm_on(Article::CHANGE, &article));
//! assert!(!alice.has_perm_on("blog.delete_article", &article));
//! ```
//!
//! Start with the derives [`Permissioned`](derive@Permissioned) and
//! [`PermissionUser`](derive@PermissionUser), the checks of [`HasPerm`], and
//! the guard [`permission_required`].
//!
//! # Features
//!
//! Only `hold-inventory` is on by default. It keeps `inventory` below 0.3.26, whose expansion
//! makes the compiler warn in your crate.
//!
//! | feature | adds |
//! |---|---|
//! | `axum`, `actix-web` | extractors, layers and refusals as responses |
//! | `minijinja` | `user has 'perm' of object` in templates |
//! | `sea-query` | the rules as a SQL condition |
//! | `uuid` | `Uuid` keys and user ids in that condition |
//! | `tracing` | an event for each decision of a guard or `require_*` |

#![forbid(unsafe_code)]
#![warn(missing_docs)]
#![cfg_attr(docsrs, feature(doc_cfg))]

mod audit;
mod container;
mod decide;
mod denied;
#[allow(missing_docs, reason = "public only through `__private`")]
mod doubt;
mod explain;
mod grants;
#[allow(missing_docs, reason = "public only through `__private`")]
mod guard;
mod has_perm;
mod lookup;
mod macros;
mod manifest;
mod model;
mod name;
mod perm;
mod perm_name;
mod perm_set;
#[allow(missing_docs, reason = "public only through `__private`")]
mod record;
mod registry;
#[allow(missing_docs, reason = "public only through `__private`")]
mod rule;
mod settings;
#[allow(missing_docs, reason = "public only through `__private`")]
mod table;
#[allow(missing_docs, reason = "public only through `__private`")]
mod user;
mod utils;

#[cfg(feature = "actix-web")]
pub mod actix_web;
#[cfg(feature = "axum")]
pub mod axum;
#[cfg(feature = "minijinja")]
pub mod minijinja;
#[cfg(feature = "sea-query")]
pub mod sea_query;
#[cfg(any(feature = "actix-web", feature = "axum"))]
mod web;

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;

pub use container::{Container, MaybeLoaded};
pub use denied::{PermissionDenied, Reason};
pub use explain::{Explanation, Held, RuleReport, Step};
pub use grants::Grants;
pub use guard::FromDenied;
pub use has_perm::HasPerm;
pub use lookup::NotLoaded;
pub use macros::*;
pub use manifest::{Manifest, ManifestGuard, ManifestModel, ManifestPermission, manifest};
pub use model::{AsModel, Permissioned};
pub use perm::{Perm, Permission};
pub use perm_name::{PermFor, PermOf};
pub use perm_set::{PermSet, PermSetIter};
pub use registry::backend::{BackendId, PermissionBackend, add_backend, backends, remove_backend};
pub use registry::builtin::{BuiltinLogic, UserPath};
pub use registry::discovery::{NotLinked, SetupErrors, SetupFault, autodiscover, discover};
pub use registry::handler::{
    HandlerError, LogicalPermissionHandler, PermissionHandler, RegisteredHandler, handlers,
    register_handler, unregister_handler,
};
pub use registry::logic::{
    LogicId, LogicKind, PermissionLogic, add_permission_logic, logic_fn, remove_permission_logic,
};
pub use settings::{AlreadyDiscovered, Settings, configure, settings};
pub use user::{Group, Membership, PermissionUser};
pub use utils::{
    PermError, get_app_perms, get_full_permission_string, get_model_perms, get_perm_codename,
    perm_to_permission, permission_to_perm,
};

/// What declaring, checking and guarding need: `use permission_core::prelude::*;`.
pub mod prelude {
    #[cfg(feature = "sea-query")]
    pub use crate::sea_query::SqlFilter;
    pub use crate::{
        Grants, Group, HasPerm, MaybeLoaded, Perm, PermissionDenied, PermissionLogic,
        PermissionUser, Permissioned, add_permission_logic, autodiscover, field_lookup,
        permission_exempt, permission_logics, permission_required, remove_permission_logic,
    };
}

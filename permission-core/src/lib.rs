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
//! | `sqlx-sqlite`, `sqlx-postgres`, `sqlx-mysql` | flat rows, loaded with the database's answers |
//! | `diesel-sqlite`, `diesel-postgres`, `diesel-mysql` | filters and fetched rows for Diesel 2.3 and 2.4 |
//! | `diesel-async` | the same for the connections of diesel-async, beside one of those three |
//! | `uuid`, `chrono`, `time` | those crates' types as values of sea-query |
//! | `tracing` | an event for each decision of a guard or `require_*` |

#![forbid(unsafe_code)]
#![warn(missing_docs)]
#![cfg_attr(docsrs, feature(doc_cfg))]

#[cfg(all(
    feature = "diesel-async",
    not(any(feature = "diesel-mysql", feature = "diesel-postgres", feature = "diesel-sqlite"))
))]
compile_error!("`diesel-async` needs `diesel-postgres`, `diesel-mysql` or `diesel-sqlite` too");

#[allow(missing_docs, reason = "public only through `__private`")]
mod adapters;
mod audit;
#[allow(missing_docs, reason = "public only through `__private`")]
mod const_message;
mod decide;
mod extend;
mod fields;
#[allow(missing_docs, reason = "public only through `__private`")]
mod guard;
mod has_perm;
#[allow(missing_docs, reason = "public only through `__private`")]
mod lint;
mod macros;
mod model;
mod perm;
mod reason;
mod registry;
#[allow(missing_docs, reason = "public only through `__private`")]
mod rule;
#[cfg(feature = "sea-query")]
mod sql;
#[cfg(any(feature = "actix-web", feature = "axum"))]
mod web;

#[cfg(feature = "minijinja")]
#[path = "template/mod.rs"]
pub mod minijinja;

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;

pub use audit::explanation::{AskedReport, Explanation, Held, RuleReport};
pub use audit::manifest::{
    Manifest, ManifestField, ManifestGuard, ManifestModel, ManifestPermission, manifest,
};
pub use audit::setup::{SetupErrors, SetupFault, autodiscover};
pub use decide::Step;
pub use decide::refusal::PermissionDenied;
pub use extend::backend::{PermissionBackend, add_backend, backends, remove_backend};
pub use extend::builtin::{BuiltinLogic, UserPath};
pub use extend::handler::{
    HandlerError, LogicalPermissionHandler, PermissionHandler, RegisteredHandler, handlers,
    register_handler, unregister_handler,
};
pub use extend::logic::{
    LogicKind, PermissionLogic, add_permission_logic, logic_fn, remove_permission_logic,
};
pub use fields::redacted::Redacted;
pub use guard::FromDenied;
pub use has_perm::HasPerm;
pub use macros::*;
pub use model::container::{Container, MaybeLoaded};
pub use model::field_lookup::NotLoaded;
pub use model::user::{Group, Membership, PermissionUser};
pub use model::{AsModel, Permissioned};
pub use perm::argument::{PermFor, PermOf};
pub use perm::grants::Grants;
pub use perm::lookup::{
    PermError, get_app_perms, get_full_permission_string, get_model_perms, get_perm_codename,
    perm_to_permission, permission_to_perm,
};
pub use perm::set::{PermSet, PermSetIter};
pub use perm::{Perm, Permission};
pub use reason::Reason;
pub use registry::changes::{BackendId, LogicId};
pub use registry::discovery::{NotLinked, discover};
pub use registry::settings::{AlreadyDiscovered, Settings, configure, settings};
#[cfg(feature = "_dialects")]
pub use sql::Fetched;
#[cfg(feature = "_diesel")]
pub use sql::drivers::diesel;
#[cfg(feature = "diesel-async")]
pub use sql::drivers::diesel_async;
#[cfg(feature = "sea-query")]
pub use sql::drivers::sea_query;
#[cfg(feature = "_sqlx")]
pub use sql::drivers::sqlx;
#[cfg(feature = "actix-web")]
pub use web::actix_web;
#[cfg(feature = "axum")]
pub use web::axum;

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

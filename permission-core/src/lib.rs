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
//! [`PermissionUser`](derive@PermissionUser), and the guard [`permission_required`]. Check rows of a
//! database with the trait `Access`, in the module of your data layer. [`HasPerm`] has the checks in memory.
//!
//! | module | holds |
//! |---|---|
//! | [`testing`] | assertions, and a matrix of who may do what |
//! | [`audit`] | explanations and the manifest |
//! | [`extend`] | logics, handlers and backends that are added at run time |
//! | [`setup`] | settings, and the checks at start-up |
//! | [`django`] | Django's helpers, under their own names |
//! | `sql` | a filter for any driver, and what the modules for sqlx, Diesel and sea-query share |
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
//! | `sea-query` | the rules as a SQL condition, for any driver |
//! | `sqlx-sqlite`, `sqlx-postgres`, `sqlx-mysql` | checked loads and writes, lists, and filters for your own statements |
//! | `diesel-sqlite`, `diesel-postgres`, `diesel-mysql` | filters and fetched rows for Diesel 2.3 and 2.4 |
//! | `diesel-async` | the same for the connections of diesel-async, beside one of those three |
//! | `uuid`, `chrono`, `time` | those crates' types as values of sea-query |
//! | `tracing` | an event for each decision of a guard, of `Access` or of a `require_*` |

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
pub mod audit;
#[allow(missing_docs, reason = "public only through `__private`")]
mod const_message;
mod decide;
pub mod django;
pub mod extend;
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
pub mod setup;
#[cfg(feature = "sea-query")]
pub mod sql;
pub mod testing;
#[cfg(any(feature = "actix-web", feature = "axum"))]
mod web;

#[cfg(feature = "minijinja")]
#[path = "template/mod.rs"]
pub mod minijinja;

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;

pub use decide::refusal::PermissionDenied;
pub use fields::hidden::Hidden;
pub use fields::redacted::{OwnsModel, Redacted};
pub use fields::serialize::Redact;
pub use guard::FromDenied;
pub use has_perm::HasPerm;
pub use macros::{PermissionUser, Permissioned, permission_exempt, permission_required};
pub use model::container::{Container, MaybeLoaded};
pub use model::user::{Group, Membership, PermissionUser};
pub use model::{AsModel, Permissioned};
pub use perm::argument::{PermFor, PermOf};
pub use perm::grants::Grants;
pub use perm::set::{PermSet, PermSetIter};
pub use perm::{Perm, Permission};
pub use reason::Reason;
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

// These names can also be imported from the root.
#[cfg(feature = "_dialects")]
#[doc(hidden)]
pub use self::sql::Fetched;
#[doc(hidden)]
pub use self::{
    audit::{
        AskedReport, Explanation, Held, Manifest, ManifestField, ManifestGuard, ManifestModel,
        ManifestPermission, RuleReport, Step, manifest,
    },
    django::{
        NotLoaded, PermError, field_lookup, get_app_perms, get_full_permission_string,
        get_model_perms, get_perm_codename, perm_to_permission, permission_to_perm,
    },
    extend::{
        BackendId, BuiltinLogic, HandlerError, LogicId, LogicKind, LogicalPermissionHandler,
        PermissionBackend, PermissionHandler, PermissionLogic, RegisteredHandler, UserPath,
        add_backend, add_permission_logic, backends, handlers, logic_fn, permission_logics,
        register_handler, remove_backend, remove_permission_logic, unregister_handler, user_path,
    },
    setup::{
        AlreadyDiscovered, NotLinked, Settings, SetupErrors, SetupFault, autodiscover, configure,
        discover, settings,
    },
};

/// What declaring, checking and guarding need: `use permission_core::prelude::*;`.
pub mod prelude {
    #[doc(no_inline)]
    pub use crate::django::field_lookup;
    #[doc(no_inline)]
    pub use crate::extend::{
        PermissionLogic, add_permission_logic, permission_logics, remove_permission_logic,
    };
    #[cfg(feature = "sea-query")]
    #[doc(no_inline)]
    pub use crate::sea_query::SqlFilter;
    #[doc(no_inline)]
    pub use crate::setup::autodiscover;
    #[doc(no_inline)]
    pub use crate::{
        Grants, Group, HasPerm, MaybeLoaded, Perm, PermissionDenied, PermissionUser, Permissioned,
        permission_exempt, permission_required,
    };
}

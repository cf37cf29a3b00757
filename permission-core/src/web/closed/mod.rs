//! A *closed* router: one that refuses to be built while a route has no guard.
//!
//! ```
//! use permission_core::axum::CurrentUser;
//! use permission_core::axum::closed::{Router, get, unguarded};
//! use permission_core::prelude::*;
//! # #[derive(Clone, PermissionUser)] struct User { id: i64 }
//! # #[derive(Permissioned)] #[permission(staff(view))] struct Report {}
//!
//! #[permission_required(Report::VIEW)]
//! async fn list(user: CurrentUser<User>) -> Result<(), PermissionDenied> { Ok(()) }
//!
//! async fn clear() {}
//!
//! fn main() {
//!     let app: Router = Router::new()
//!         .route("/reports", get(list).delete(clear))
//!         .route("/health", get(unguarded("ok", "the load balancer asks")));
//!     assert!(app.finish().unwrap_err().to_string().contains("DELETE /reports"));
//! }
//! ```
//!
//! # Which handlers count
//!
//! The router knows a function by its path, as `std::any::type_name` gives it. Where a path may not be
//! unique, the handler counts as unguarded.
//!
//! | handler | its [guard](crate::permission_required) counts |
//! |---|---|
//! | a function in a module: generic or not, also with `#[debug_handler]` or `#[tracing::instrument]` | yes |
//! | an associated function, as in `impl Api` | yes |
//! | a trait's method, or a function of a generic type | no; route to a guarded function that calls it |
//! | a function that is declared inside a function | no; move it out |
//! | `handler.layer(..)` | no; write `get(handler).layer(..)` |
//! | a closure, a function pointer, a service, a plain `axum::Router` | no |
//! | two different functions of one path in one router | no; rename one |
//!
//! An unguarded function passes if it has the very path of a guarded one that the router does not hold.
//! That takes two crates of one name, such as two versions or a package's library and binary, or a function
//! inside `fn admin` beside its namesake in `mod admin`.
//!
//! The router does not see a layer that answers requests itself, or what is added after `finish()`.

mod endpoint;
mod entry;
mod identity;
mod methods;
mod require;
mod router;
mod table;

pub use self::endpoint::{Endpoint, ServiceEndpoint, Unguarded, unguarded};
pub use self::methods::{
    MethodRouter, any, connect, delete, get, head, on, options, patch, post, put, trace,
};
pub use self::router::Router;
pub use self::table::{RouteRow, RouteTable, UnguardedRoutes};

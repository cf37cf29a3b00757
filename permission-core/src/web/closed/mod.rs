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
//! A handler counts as guarded if it is a function with
//! [`permission_required`](crate::permission_required), declared in a module or
//! in a module's inherent `impl` of a type without parameters. Closures, trait
//! methods, functions declared inside functions, wrapped handlers and services
//! do not count. Layers are not looked into.

mod endpoint;
mod entry;
mod identity;
mod methods;
mod require;
mod router;
mod table;

pub use self::endpoint::{Unguarded, unguarded};
pub use self::methods::{
    MethodRouter, any, connect, delete, get, head, on, options, patch, post, put, trace,
};
pub use self::router::Router;
pub use self::table::{RouteRow, RouteTable, UnguardedRoutes};

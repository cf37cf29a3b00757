//! Extension points that a program can use at run time: logics, handlers and backends.
//!
//! This takes `delete` away from the rules of one model, and lets a backend grant everything to user 0:
//!
//! ```standalone_crate
//! use std::any::Any;
//!
//! use permission_core::prelude::*;
//! use permission_core::extend::{LogicalPermissionHandler, PermissionBackend, add_backend, register_handler};
//! use permission_core::Permission;
//!
//! #[derive(PermissionUser)]
//! struct User { id: i64 }
//!
//! #[derive(Permissioned)]
//! #[permission(authenticated(any))]
//! struct Ticket {}
//!
//! struct Root;
//!
//! impl PermissionBackend<User> for Root {
//!     fn has_perm(&self, user: &User, _: Permission, _: Option<&dyn Any>) -> bool {
//!         user.id == 0
//!     }
//! }
//!
//! register_handler(LogicalPermissionHandler::new().excluding([Ticket::DELETE])).unwrap();
//! add_backend(Root);
//! assert!(!User { id: 1 }.has_perm(Ticket::DELETE));
//! assert!(User { id: 0 }.has_perm(Ticket::DELETE));
//! ```

pub(crate) mod backend;
pub(crate) mod builtin;
pub(crate) mod handler;
pub(crate) mod logic;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod logic_node;

pub use self::backend::{PermissionBackend, add_backend, backends, remove_backend};
pub use self::builtin::{BuiltinLogic, UserPath};
pub use self::handler::{
    HandlerError, LogicalPermissionHandler, PermissionHandler, RegisteredHandler, handlers,
    register_handler, unregister_handler,
};
pub use self::logic::{
    LogicKind, PermissionLogic, SelectsLogic, add_permission_logic, logic_fn,
    remove_permission_logic,
};
pub use crate::macros::{permission_logics, user_path};
pub use crate::registry::changes::{BackendId, LogicId};

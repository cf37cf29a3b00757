//! Extension points that a program can use at run time: logics, handlers and backends.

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

//! Extension points that a program can use at run time: logics, handlers and backends.

pub(crate) mod backend;
pub(crate) mod builtin;
pub(crate) mod handler;
pub(crate) mod logic;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod logic_node;

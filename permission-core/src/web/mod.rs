//! The axum and actix-web integrations, and what they share.

#[cfg(feature = "_dialects")]
mod access;
#[cfg(feature = "actix-web")]
pub mod actix_web;
#[cfg(feature = "axum")]
pub mod axum;
#[cfg(feature = "axum")]
pub mod closed;
mod extractors;
mod headers;
mod key;
mod layer;
mod origins;
mod refusal;
#[cfg(feature = "_sqlx")]
mod route;
#[cfg(feature = "_sqlx")]
mod segment;
#[cfg(feature = "_sqlx")]
mod stored;
mod visible;

pub use self::extractors::{CurrentUser, LoadObject, Object, ObjectError};
pub(crate) use self::headers::{NO_STORE, bars_shared_caches, carries_over};
pub(crate) use self::key::fitted_key;
pub(crate) use self::layer::layers;
pub use self::refusal::Refusal;
pub(crate) use self::refusal::{Pending, RefusalPolicy};
pub use self::visible::Visible;

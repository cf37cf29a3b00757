//! What the axum and actix-web integrations share.

mod extractors;
mod layer;
mod origins;
mod refusal;

pub use self::extractors::{CurrentUser, LoadObject, Object, ObjectError};
pub(crate) use self::layer::{layers, outlives_body};
pub use self::refusal::Refusal;
pub(crate) use self::refusal::{Pending, RefusalPolicy};

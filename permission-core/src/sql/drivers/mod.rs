//! The last stage, and the public calls: binding, running and decoding. A driver gets its SQL from
//! `calls`, and imports nothing of the stages before.

#[cfg(feature = "_diesel")]
pub mod diesel;
#[cfg(feature = "diesel-async")]
pub mod diesel_async;
#[cfg(feature = "_dialects")]
mod error;
pub mod sea_query;
#[cfg(feature = "_sqlx")]
pub mod sqlx;

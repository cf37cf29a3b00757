//! The last stage, and the public calls: binding, running and decoding.

#[cfg(feature = "_diesel")]
pub mod diesel;
#[cfg(feature = "diesel-async")]
pub mod diesel_async;
#[cfg(feature = "_dialects")]
mod key;
pub mod sea_query;
#[cfg(feature = "_sqlx")]
pub mod sqlx;

//! The rules as SQL, in two stages: `translate` makes a [`Formula`](formula::Formula) of their
//! descriptions for one user, and `write` gives that a shape and makes it a sea-query expression.

#[cfg(feature = "_diesel")]
pub mod diesel;
mod error;
mod formula;
mod keys;
#[cfg(feature = "_sqlx")]
mod premises;
mod reads;
mod recursion;
#[cfg(feature = "_dialects")]
mod render;
pub mod sea_query;
#[cfg(feature = "_sqlx")]
pub mod sqlx;
mod storage;
mod translate;
#[cfg(feature = "_sqlx")]
mod unroll;
mod values;
mod write;

pub use self::error::SqlError;

//! The rules as SQL. A compiler in stages, through which data flows one way:
//!
//! | stage | from | to |
//! |---|---|---|
//! | `translate` | the rules' descriptions and a user | a `Request` with its formulas, and `Parameters` |
//! | `optimize` | formulas | formulas |
//! | `plan` | the request | a query tree |
//! | `write` | the tree and a dialect | sea-query's types, or text and values |
//! | `drivers` | those | a query of sqlx, an expression of Diesel, or a condition |
//!
//! `compile` runs the three in the middle behind the `cache`.

// Only sqlx asks for rows and pages.
#![cfg_attr(not(feature = "_sqlx"), allow(dead_code))]

#[cfg(feature = "_dialects")]
mod batch;
mod cache;
mod compile;
pub mod drivers;
mod error;
#[cfg(feature = "_dialects")]
mod fetched;
mod formula;
pub mod optimize;
mod parameters;
mod plan;
#[cfg(feature = "_dialects")]
mod premises;
mod request;
#[cfg(feature = "_dialects")]
mod schema;
mod storage;
#[cfg(feature = "_sqlx")]
mod surroundings;
mod translate;
mod values;
mod write;

pub use self::error::SqlError;
#[cfg(feature = "_dialects")]
pub use self::fetched::Fetched;

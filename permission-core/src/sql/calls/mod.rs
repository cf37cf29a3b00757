//! The compiler's boundary. Each call takes a user and what is wanted, runs the stages, and gives a
//! statement and, where its rows have answers, what reads those. It knows no driver.
//!
//! | module | what is wanted |
//! |---|---|
//! | `filter` | a condition for the caller's own query |
//! | `surroundings` | the same, inside SQL text of the caller's |
//! | `rows` | one row, a page or a count |
//! | `batch` | the answers for values in memory |
//! | `check` | the answers that one check of one value needs |
//! | `why` | an explanation that goes on into related rows |
//! | `writes` | an `INSERT`, an `UPDATE` or a `DELETE` of one row, which refuses by itself |
//! | `returning` | the row that such a write gives |
//! | `users` | the users who may act on one row |

#[cfg(feature = "_dialects")]
pub mod batch;
#[cfg(feature = "_dialects")]
mod by_shape;
mod cache;
pub mod caller;
#[cfg(feature = "_dialects")]
pub mod check;
pub mod compile;
pub mod filter;
#[cfg(feature = "_sqlx")]
mod hidden_columns;
#[cfg(feature = "_sqlx")]
pub mod paging;
#[cfg(feature = "_sqlx")]
pub mod returning;
#[cfg(feature = "_sqlx")]
pub mod rows;
#[cfg(feature = "_sqlx")]
pub mod surroundings;
pub mod user_id;
#[cfg(feature = "_dialects")]
pub mod users;
#[cfg(feature = "_dialects")]
pub mod why;
#[cfg(feature = "_sqlx")]
pub mod writes;

#[cfg(feature = "_sqlx")]
pub use super::request::CallersPart;
#[cfg(feature = "_sqlx")]
pub use super::translate::routes::RouteParent;
#[cfg(all(feature = "_sqlx", any(feature = "actix-web", feature = "axum")))]
pub use super::translate::routes::{Referenced, RouteHolder};
pub use super::write::template::Statement;

//! The rules as SQL, in two stages: `translate` makes a [`Formula`](formula::Formula) of their
//! descriptions for one user, and `write` gives that a shape and makes it a sea-query expression.

mod error;
mod formula;
mod keys;
mod recursion;
pub mod sea_query;
mod storage;
mod translate;
mod values;
mod write;

pub(crate) use self::error::SqlError;

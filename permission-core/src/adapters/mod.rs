//! What generated code needs to know of a struct in the terms of another library.

pub(crate) mod diesel;
#[cfg(feature = "sea-query")]
pub(crate) mod sea_query;

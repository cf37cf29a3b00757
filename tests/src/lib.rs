//! Models and data that the in-memory tests and the SQL tests share.

pub mod conformance;
pub mod world;

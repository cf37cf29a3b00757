//! Models and data that the in-memory tests and the SQL tests share.

pub mod conformance;
mod dice;
pub mod events;
pub mod orgs;
pub mod world;

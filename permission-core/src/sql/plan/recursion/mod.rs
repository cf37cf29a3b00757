//! Definitions as recursive queries.
//!
//! `steps` takes a definition apart into a base and steps. `members` writes the recursive CTE, and
//! `step_query` its recursive half. `inherited` moves a deny out of the steps, and `unroll` avoids a CTE
//! for the first levels.

pub mod inherited;
pub mod members;
pub mod step_query;
pub mod steps;
pub mod unroll;

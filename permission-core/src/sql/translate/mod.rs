//! The second stage: from resolved rules and one user to formulas.
//!
//! What is in memory, such as the user's flags, is decided here. A rule with no SQL form is an
//! error only if it is still needed after that.
//!
//! | part | job | state |
//! |---|---|---|
//! | `nodes` | makes formula nodes | the formulas, and the current subquery depth |
//! | `bindings` | binds values | the parameters |
//! | `builder` | tests of stored columns | those two |
//! | `memo` | translates each role and permission once, and finds recursion | what is translated so far |
//! | `paths`, `conditions`, `comparisons` | one rule's condition | none |
//! | `decision` | combines a permission's rules | none |
//! | `probes` | records what those read of memory | the probes so far |

#[cfg(feature = "_dialects")]
pub mod answers;
mod bindings;
pub mod builder;
mod cases;
mod comparisons;
mod conditions;
pub mod decision;
pub mod memo;
pub mod nodes;
mod paths;
pub mod probes;
mod recursion;
pub mod routes;
#[cfg(feature = "_dialects")]
pub mod shapes;
pub mod subject;
#[cfg(feature = "_dialects")]
mod unchanged;
pub mod users;
pub mod value_rows;

//! Tests of your own policy.
//!
//! A check refuses what it cannot decide, so `assert!(!stranger.has_perm_on(..))` passes on a row whose
//! relations are not loaded, whatever the rules say. What is here accepts only a refusal that the rules decided.
//!
//! ```standalone_crate
//! use permission_core::prelude::*;
//! use permission_core::testing::{Matrix, assert_allowed, assert_denied};
//!
//! #[derive(PermissionUser)]
//! struct User { id: i64 }
//!
//! #[derive(Permissioned)]
//! #[permission(app = "clinic", author(field = "nurse_id", view, change), deny(change, when(is_archived)))]
//! struct Patient { nurse_id: i64, is_archived: bool }
//!
//! let (nurse, patient) = (User { id: 1 }, Patient { nurse_id: 1, is_archived: false });
//! assert_allowed!(nurse, Patient::CHANGE, &patient);
//! assert_denied!(nurse, Patient::DELETE, &patient);
//!
//! let mut matrix = Matrix::new();
//! matrix.add("nurse", &nurse, "her patient", &patient);
//! assert!(matrix.to_markdown().contains("| `her patient` | `nurse` | - | change | - | view |"));
//! assert_eq!(matrix.unused_rules()[0].rule, "deny(change, when(is_archived))");
//! ```
//!
//! If the rules read other tables, get the object from `fetch` or `fetch_related`, **once for each user**.
//!
//! An empty `Vec` counts as loaded, also where `#[sqlx(skip)]` left it empty. The `false` of a custom logic,
//! handler or backend counts as decided.

#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod assertions;
mod matrix;
mod undecided;

pub use self::matrix::{Matrix, UnusedRule};
#[doc(inline)]
pub use crate::{
    __permission_assert_allowed as assert_allowed, __permission_assert_denied as assert_denied,
};

//! The rules as an expression of Diesel's, for its connections and those of diesel-async.
//!
//! ```
//! use diesel::prelude::*;
//! use permission_core::diesel::DieselFilter;
//! use permission_core::prelude::*;
//! # #[derive(PermissionUser)] struct User { id: i64 }
//!
//! diesel::table! { articles { id -> BigInt, author_id -> BigInt } }
//!
//! #[derive(Selectable, Permissioned)]
//! #[diesel(table_name = articles)]
//! #[permission(author)]
//! struct Article { id: i64, author_id: i64 }
//!
//! # fn main() -> Result<(), permission_core::diesel::SqlError> {
//! let query = articles::table.filter(User { id: 7 }.diesel_filter(Article::CHANGE)?);
//! # Ok(()) }
//! ```

mod backend;
mod filter;

use sea_query::Value;

pub use self::filter::Filter;
use super::sea_query::translate;
pub use crate::sql::SqlError;
use crate::sql::request::Wanted;
use crate::{HasPerm, PermFor, PermissionUser};

/// The checks as Diesel expressions, on a user and on an `Option` of one.
///
/// The user's id must convert into a [`sea_query::Value`].
pub trait DieselFilter<U: PermissionUser<Id: Clone + Into<Value>>>: HasPerm<U> {
    /// An expression that is true on exactly the rows whose objects pass
    /// [`has_perm_on`](HasPerm::has_perm_on), and false on all others. It is never NULL, so you
    /// can also select it or negate it.
    ///
    /// Its columns are qualified by the model's table, which the query must have under its own name.
    ///
    /// # Errors
    ///
    /// If something that could change the answer has no SQL form.
    fn diesel_filter(&self, perm: impl PermFor<U>) -> Result<Filter, SqlError> {
        let (request, parameters) =
            translate(self.as_user(), &perm, None, |_| Wanted::TwoValuedFilter)?;
        Filter::new(&request, &parameters)
    }
}

impl<U: PermissionUser<Id: Clone + Into<Value>>, T: HasPerm<U> + ?Sized> DieselFilter<U> for T {}

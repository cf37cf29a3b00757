//! The rules in Diesel: as an expression for your queries, and as answers for the rows that you load.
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

pub(super) mod access;
mod backend;
pub(super) mod fetch;
mod filter;
mod hidden;
mod newtypes;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod probes;
pub(super) mod schema;
pub(crate) mod sql;
mod values;

#[doc(no_inline)]
pub use sea_query::Value;

pub use self::access::Access;
pub use self::backend::Backend;
use self::backend::DIALECTS;
pub use self::fetch::Fetch;
pub use self::filter::{Filter, PageFilter};
pub use self::schema::check_schema;
#[doc(inline)]
pub use crate::__permission_multi_backend as multi_backend;
use crate::has_perm::HasPerm;
use crate::model::Permissioned;
use crate::model::binding::Encoders;
pub use crate::model::key::KeyOf;
use crate::model::user::PermissionUser;
use crate::perm::Perm;
use crate::perm::argument::PermFor;
pub use crate::sql::SqlError;
use crate::sql::calls::caller::{Caller, Database, permission};
use crate::sql::calls::filter::two_valued;
use crate::sql::calls::user_id::BindsId;
use crate::sql::calls::users::AllowedUsers;
pub use crate::sql::fetched::Fetched;
pub use crate::sql::schema::{SchemaFinding, SchemaReport};

super::error::fetch_error! {
    /// Why the answers for a value could not be loaded.
    diesel::result::Error
}

super::error::access_error!(diesel::result::Error);

const DATABASE: Database = Database { dialects: DIALECTS, encoders: Encoders::Diesel };

/// The checks as Diesel expressions, on a user and on an `Option` of one.
///
/// `BY_DIESEL` is inferred: see [`BindsId`].
pub trait DieselFilter<U: PermissionUser, const BY_DIESEL: bool = false>: HasPerm<U> {
    /// An expression that is true on exactly the rows whose objects pass
    /// [`has_perm_on`](HasPerm::has_perm_on), and false on all others. It is never NULL, so you
    /// can also select it or negate it.
    ///
    /// Its columns are qualified by the model's table, which the query must have under its own name.
    ///
    /// It finds all of the user's rows. For fewer, add [`for_one_row`](Filter::for_one_row) or
    /// [`for_page`](Filter::for_page).
    ///
    /// # Errors
    ///
    /// If something that could change the answer has no SQL form.
    fn diesel_filter(&self, perm: impl PermFor<U>) -> Result<Filter, SqlError>
    where
        U: BindsId<BY_DIESEL>,
    {
        let caller = Caller::new(self.as_user(), DATABASE);
        Filter::with_other_forms(two_valued(&caller, permission(&perm)?, None)?)
    }

    /// [`diesel_filter`](Self::diesel_filter) for a query in which the model's table has an alias,
    /// as `diesel::alias!(articles as a)` gives it the alias `"a"`.
    ///
    /// # Errors
    ///
    /// As for `diesel_filter`.
    fn diesel_filter_as(&self, perm: impl PermFor<U>, alias: &str) -> Result<Filter, SqlError>
    where
        U: BindsId<BY_DIESEL>,
    {
        let caller = Caller::new(self.as_user(), DATABASE);
        Filter::with_other_forms(two_valued(
            &caller,
            permission(&perm)?,
            Some(alias.to_owned().into()),
        )?)
    }
}

impl<U: PermissionUser, T: HasPerm<U> + ?Sized, const BY_DIESEL: bool> DieselFilter<U, BY_DIESEL>
    for T
{
}

/// An expression that is true on exactly the users who have the permission on the row with this key,
/// and false on all others. Scopes do not count. If there is no row with the key, it is true on none.
///
/// Its columns are qualified by the user type's table, which the query must have under its own name. It starts at
/// the object, but MySQL and MariaDB may still read all of the users' keys.
///
/// ```
/// use diesel::prelude::*;
/// use permission_core::diesel::users_with;
/// use permission_core::prelude::*;
///
/// diesel::table! { users { id -> BigInt, name -> Text } }
///
/// #[derive(PermissionUser)]
/// #[permission(table = "users")]
/// struct User { id: i64 }
///
/// #[derive(Permissioned)]
/// #[permission(table = "articles", author)]
/// struct Article { id: i64, author_id: i64 }
///
/// # fn main() -> Result<(), permission_core::diesel::SqlError> {
/// let editors = users::table.filter(users_with(Article::CHANGE, 7)?).select(users::name);
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// If the user type has no table, if the answer could depend on something of a user that is not in the
/// database, or if a rule has no SQL form.
pub fn users_with<M: Permissioned>(perm: Perm<M>, key: impl KeyOf<M>) -> Result<Filter, SqlError> {
    Filter::new(&AllowedUsers::new::<M::User>(DATABASE, perm.into(), &key)?.filter())
}

//! Binding the user's id, for the calls that take sea-query's values.

use sea_query::Value;

use crate::model::binding::{Bound, Class};
use crate::model::user::PermissionUser;
use crate::sql::SqlError;

/// The id, and how it compares.
pub type BoundId = Result<(Bound, Class), SqlError>;

/// A user type whose id is `Clone` and converts into a [`Value`].
///
/// Diesel's calls also take `BindsId<true>`: a derived user type whose id has no such conversion, but is
/// `Clone`, and has `AsExpression` and `ToSql` for text, an integer, bytes or a UUID.
#[diagnostic::on_unimplemented(
    message = "the id of `{Self}` cannot be bound to a statement",
    note = "implement `Clone` and `Into<permission_core::sql::Value>` for the id's type",
    note = "for Diesel's calls, `Clone`, `AsExpression` and `ToSql` are enough, if `PermissionUser` is derived"
)]
pub trait BindsId<const BY_DIESEL: bool = false>: PermissionUser {
    #[doc(hidden)]
    fn __bind_id(id: &Self::Id) -> BoundId;
}

#[diagnostic::do_not_recommend]
impl<U: PermissionUser<Id: Clone + Into<Value>>> BindsId for U {
    fn __bind_id(id: &U::Id) -> BoundId {
        Ok((Bound::Plain(id.clone().into()), Class::Other))
    }
}

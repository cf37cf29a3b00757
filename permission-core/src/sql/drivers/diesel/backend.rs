//! The backends that our SQL runs on.

use diesel::deserialize::{self, FromSql};
use diesel::expression::QueryMetadata;
use diesel::query_builder::AstPass;
use diesel::sql_types::{Binary, Integer, Untyped};
use diesel::{QueryResult, backend};

use super::sql::Sql;
use super::values::Family;
use crate::model::binding::Dialect;

/// The dialects whose features are on.
pub const DIALECTS: &[Dialect] = &[
    #[cfg(feature = "diesel-sqlite")]
    Dialect::Sqlite,
    #[cfg(feature = "diesel-postgres")]
    Dialect::Postgres,
    #[cfg(feature = "diesel-mysql")]
    Dialect::MySql,
];

/// Diesel's `Sqlite`, `Pg`, `Mysql` or `Mariadb`, each with its feature, or a `MultiBackend` that
/// [`multi_backend!`](super::multi_backend) has named.
#[diagnostic::on_unimplemented(
    message = "permission-core has no support for `{Self}` here",
    note = "turn on its feature `diesel-sqlite`, `diesel-postgres` or `diesel-mysql`",
    note = "after `#[derive(MultiConnection)]`, write `permission_core::diesel::multi_backend!(MultiBackend);`"
)]
pub trait Backend: Decodes + QueryMetadata<Untyped> + 'static {
    /// The dialects that a connection may turn out to have.
    #[doc(hidden)]
    const __DIALECTS: &'static [Dialect] = DIALECTS;

    #[doc(hidden)]
    fn __walk<'b>(sql: &'b Sql, out: AstPass<'_, 'b, Self>) -> QueryResult<()>;
}

#[diagnostic::do_not_recommend]
impl<DB> Backend for DB
where
    DB: Decodes<TypeMetadata: Family<DB>> + QueryMetadata<Untyped> + 'static,
{
    const __DIALECTS: &'static [Dialect] = &[DB::TypeMetadata::DIALECT];

    fn __walk<'b>(sql: &'b Sql, out: AstPass<'_, 'b, DB>) -> QueryResult<()> {
        sql.walk::<DB, DB::TypeMetadata>(out)
    }
}

/// It reads the two types that our queries select.
pub trait Decodes: backend::Backend {
    fn integer(value: Option<Self::RawValue<'_>>) -> deserialize::Result<i32>;

    fn bytes(value: Self::RawValue<'_>) -> deserialize::Result<Vec<u8>>;
}

impl<DB: backend::Backend> Decodes for DB
where
    i32: FromSql<Integer, DB>,
    Vec<u8>: FromSql<Binary, DB>,
{
    fn integer(value: Option<DB::RawValue<'_>>) -> deserialize::Result<i32> {
        i32::from_nullable_sql(value)
    }

    fn bytes(value: DB::RawValue<'_>) -> deserialize::Result<Vec<u8>> {
        Vec::from_sql(value)
    }
}

/// Makes filters, [`Fetch`](super::Fetch) and [`check_schema`](super::check_schema) work on an enum that
/// derives `MultiConnection`. Give it the `MultiBackend` that the derive declares, and turn on this
/// crate's feature for each variant.
///
/// ```
/// # #[cfg(feature = "diesel-sqlite")] mod example {
/// use diesel::prelude::*;
///
/// #[derive(diesel::MultiConnection)]
/// pub enum AnyConnection {
///     Sqlite(SqliteConnection),
/// }
///
/// permission_core::diesel::multi_backend!(MultiBackend);
/// # }
/// # fn main() {}
/// ```
#[doc(hidden)]
#[macro_export]
macro_rules! __permission_multi_backend {
    ($backend:ty) => {
        impl $crate::diesel::Backend for $backend {
            fn __walk<'b>(
                sql: &'b $crate::__private::diesel::Sql,
                out: $crate::__private::diesel::AstPass<'_, 'b, Self>,
            ) -> $crate::__private::diesel::QueryResult<()> {
                Self::walk_variant_ast(sql, out)
            }
        }
    };
}

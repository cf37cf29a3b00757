//! Checks, lists and writes on sqlx. The database decides the rules that read other tables.
//!
//! Begin with [`Access`], [`Fetch::list`] and [`permitted!`].
//!
//! ```no_run
//! # #[cfg(feature = "sqlx-sqlite")] mod example {
//! use permission_core::prelude::*;
//! use permission_core::sqlx::{Fetch, FetchError, Order};
//! # #[derive(PermissionUser)] struct User { id: i64 }
//! # #[derive(Permissioned)] #[permission(table = "projects")] struct Project { id: i64, owner: i64 }
//! # impl sqlx::FromRow<'_, sqlx::sqlite::SqliteRow> for Article {
//! #     fn from_row(_: &sqlx::sqlite::SqliteRow) -> sqlx::Result<Self> { Err(sqlx::Error::RowNotFound) }
//! # }
//!
//! #[derive(Permissioned)] // and `sqlx::FromRow`
//! #[permission(table = "articles", author(field = "project__owner", any))]
//! struct Article {
//!     id: i64,
//!     #[permission(references = Project)]
//!     project_id: i64,
//! }
//!
//! async fn page(user: &User, pool: &sqlx::SqlitePool) -> Result<(), FetchError> {
//!     for article in user.list(Article::VIEW).order_by("id", Order::Desc).limit(50).fetch_all(pool).await? {
//!         println!("{} {}", article.id, user.has_perm_on(Article::DELETE, &article));
//!     }
//!     Ok(())
//! }
//! # }
//! ```

mod access;
mod backend;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod columns;
mod django;
mod encode;
#[cfg(feature = "sqlx-postgres")]
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod enums;
mod fetch;
mod hidden;
mod list;
mod list_sql;
#[allow(missing_docs, reason = "public only through `__private`")]
pub(crate) mod permitted;
mod pins;
mod push_filter;
mod readable;
mod schema;
mod statement;
mod types;
mod users;
mod writes;

pub use sea_query::{Condition, Expr, ExprTrait, Order};

pub use self::access::Access;
pub use self::backend::Backend;
pub use self::columns::Editable;
pub use self::django::{DjangoAuth, DjangoGrants};
pub use self::encode::Bindable;
pub use self::fetch::Fetch;
#[cfg(any(feature = "actix-web", feature = "axum"))]
pub(crate) use self::fetch::{RowAddress, fetch_at};
pub use self::list::{KeyFromRow, List};
pub use self::list_sql::ListSql;
pub use self::permitted::{Checked, Permitted, Redirection};
pub use self::push_filter::PushFilter;
pub use self::schema::check_schema;
pub use self::users::{UsersWith, users_with};
#[doc(inline)]
pub use crate::__permission_permitted as permitted;
pub use crate::model::key::KeyOf;
pub use crate::sql::SqlError;
pub use crate::sql::fetched::Fetched;
pub use crate::sql::schema::{SchemaFinding, SchemaReport};

super::error::fetch_error! {
    /// Why rows could not be loaded. A row that does not exist is `None`, and no error.
    sqlx::Error
}

super::error::access_error!(sqlx::Error);

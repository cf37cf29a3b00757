//! A filter for any driver, and what the calls for sqlx, Diesel and sea-query have in common.

// A compiler in stages. `docs/architecture.md` describes them:
// resolve, translate, optimize, plan and write, then `calls`, which runs those, and the `drivers`.

// Only sqlx asks for rows and pages.
#![cfg_attr(not(feature = "_sqlx"), allow(dead_code))]

pub(crate) mod calls;
pub(crate) mod drivers;
mod error;
#[cfg(feature = "_dialects")]
mod fetched;
mod formula;
mod index_in;
mod interned;
pub(crate) mod optimize;
mod parameters;
mod plan;
mod request;
mod resolve;
#[cfg(feature = "_dialects")]
mod schema;
mod storage;
pub(crate) mod switches;
mod translate;
mod values;
mod write;

#[doc(no_inline)]
pub use ::sea_query::Value;

pub use self::calls::user_id::BindsId;
pub use self::drivers::sea_query::text::Filter;
pub use self::error::SqlError;
#[cfg(feature = "_dialects")]
pub use self::fetched::Fetched;
#[cfg(feature = "_dialects")]
pub use self::schema::{SchemaFinding, SchemaReport};
pub use crate::model::binding::Dialect;
pub use crate::model::key::{HasKey, KeyOf};

//! The rules as SQL.

mod error;
mod keys;
mod pred;
mod question;
mod route;
mod row;
pub mod sea_query;
mod side;

pub(crate) use self::error::SqlError;
pub(crate) use self::pred::Pred;
pub(crate) use self::question::{AnySqlQuestion, SqlQuestion};
pub(crate) use self::route::Route;
pub(crate) use self::side::{Binder, Side};

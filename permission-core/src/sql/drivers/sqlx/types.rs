//! Giving statements whose values have different types different texts.
//!
//! sqlx finds a prepared statement by its text alone, and the server keeps the types of the first values
//! that it saw. PostgreSQL would read the bytes of a later `9.5` as an integer.

use std::fmt::Write;
use std::hash::{DefaultHasher, Hash, Hasher};

use sqlx::{Encode, Type, TypeInfo};

use super::backend::Driver;
use crate::model::binding::Dialect;

/// A digest of the types of some values, in their order.
#[derive(Default)]
pub struct Types(Option<DefaultHasher>);

impl Types {
    pub fn add<'q, DB: Driver, T: Encode<'q, DB> + Type<DB>>(&mut self, value: &T) {
        // In SQLite the type belongs to the value, and not to the statement.
        if DB::DIALECT != Dialect::Sqlite {
            let ty = value.produces().unwrap_or_else(T::type_info);
            ty.name().hash(self.0.get_or_insert_default());
        }
    }

    /// Appends the digest as a comment, if there are any values.
    pub fn write_to(&self, sql: &mut String) {
        if let Some(digest) = &self.0 {
            _ = write!(sql, " /* types {:x} */", digest.finish());
        }
    }
}

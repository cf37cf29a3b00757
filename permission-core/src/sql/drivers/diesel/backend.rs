//! How each of Diesel's backends binds a value.

use std::marker::PhantomData;

use diesel::QueryResult;
use diesel::backend::Backend;
use diesel::query_builder::{AstPass, QueryFragment};
use diesel::serialize::ToSql;
use diesel::sql_types::{self as sql, HasSqlType, SqlType};
use sea_query::{OptionEnum, Value};

use crate::sql::write::template::Syntax;

pub enum Part<DB> {
    Text(String),
    Value(Box<dyn QueryFragment<DB> + Send + Sync>),
}

pub trait Driver: Backend {
    type Syntax: Syntax;

    /// `None` for a kind of value whose feature is off.
    fn bind(value: Value) -> Option<Part<Self>>;
}

/// A `T` as the SQL type `ST`.
struct Typed<ST, T>(T, PhantomData<fn() -> ST>);

impl<DB: Backend + HasSqlType<ST>, ST, T: ToSql<ST, DB>> QueryFragment<DB> for Typed<ST, T> {
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, DB>) -> QueryResult<()> {
        out.push_bind_param::<ST, T>(&self.0)
    }
}

/// Only a custom logic's value can be `None`.
fn typed<ST, DB>(value: Option<impl ToSql<ST, DB> + Send + Sync + 'static>) -> Part<DB>
where
    ST: SqlType + 'static,
    DB: Backend + HasSqlType<ST>,
{
    match value {
        Some(value) => Part::Value(Box::new(Typed(value, PhantomData))),
        None => Part::Text("NULL".to_owned()),
    }
}

/// `$naive` is the SQL type of an instant without an offset, `$zoned` that of one with.
macro_rules! driver {
    (
        $backend:ty, $syntax:ident, $naive:ident, $zoned:ident,
        uuid: $uuid_type:ident $uuid:expr
    ) => {
        impl Driver for $backend {
            type Syntax = sea_query::$syntax;

            fn bind(value: Value) -> Option<Part<Self>> {
                Some(match value {
                    Value::Bool(it) => typed::<sql::Bool, _>(it),
                    Value::BigInt(it) => typed::<sql::BigInt, _>(it),
                    Value::BigUnsigned(None) => typed::<sql::BigInt, _>(None::<i64>),
                    Value::Double(it) => typed::<sql::Double, _>(it),
                    Value::String(it) => typed::<sql::Text, _>(it),
                    Value::Char(it) => typed::<sql::Text, _>(it.map(String::from)),
                    Value::Bytes(it) => typed::<sql::Binary, _>(it),
                    Value::Enum(OptionEnum::Some(it)) => {
                        typed::<sql::Text, _>(Some(it.value.into_owned()))
                    }
                    Value::Enum(OptionEnum::None(_)) => typed::<sql::Text, _>(None::<String>),
                    #[cfg(feature = "uuid")]
                    Value::Uuid(it) => typed::<sql::$uuid_type, _>(it.map($uuid)),
                    #[cfg(feature = "chrono")]
                    Value::ChronoDate(it) => typed::<sql::Date, _>(it),
                    #[cfg(feature = "chrono")]
                    Value::ChronoTime(it) => typed::<sql::Time, _>(it),
                    #[cfg(feature = "chrono")]
                    Value::ChronoDateTime(it) => typed::<sql::$naive, _>(it),
                    #[cfg(feature = "chrono")]
                    Value::ChronoDateTimeUtc(it) => {
                        typed::<sql::$zoned, _>(it.map(|it| it.naive_utc()))
                    }
                    #[cfg(feature = "chrono")]
                    Value::ChronoDateTimeLocal(it) => {
                        typed::<sql::$zoned, _>(it.map(|it| it.naive_utc()))
                    }
                    #[cfg(feature = "chrono")]
                    Value::ChronoDateTimeWithTimeZone(it) => {
                        typed::<sql::$zoned, _>(it.map(|it| it.naive_utc()))
                    }
                    #[cfg(feature = "time")]
                    Value::TimeDate(it) => typed::<sql::Date, _>(it),
                    #[cfg(feature = "time")]
                    Value::TimeTime(it) => typed::<sql::Time, _>(it),
                    #[cfg(feature = "time")]
                    Value::TimeDateTime(it) => typed::<sql::$naive, _>(it),
                    #[cfg(feature = "time")]
                    Value::TimeDateTimeWithTimeZone(it) => typed::<sql::$zoned, _>(it),
                    _ => return None,
                })
            }
        }
    };
}

// Outside PostgreSQL a UUID is bound as its bytes, and the comparison knows its other spellings.
#[cfg(feature = "diesel-sqlite")]
driver!(
    diesel::sqlite::Sqlite, SqliteQueryBuilder, Timestamp, TimestamptzSqlite,
    uuid: Binary |it| it.as_bytes().to_vec()
);
#[cfg(feature = "diesel-postgres")]
driver!(
    diesel::pg::Pg, PostgresQueryBuilder, Timestamp, Timestamptz,
    uuid: Uuid std::convert::identity
);
#[cfg(feature = "diesel-mysql")]
driver!(
    diesel::mysql::Mysql, MysqlQueryBuilder, Datetime, Datetime,
    uuid: Binary |it| it.as_bytes().to_vec()
);
#[cfg(feature = "diesel-mysql")]
driver!(
    diesel::mariadb::Mariadb, MysqlQueryBuilder, Datetime, Datetime,
    uuid: Binary |it| it.as_bytes().to_vec()
);

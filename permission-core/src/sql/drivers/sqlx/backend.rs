//! What differs between sqlx's three drivers.

use sea_query::{OptionEnum, Value};
use sqlx::database::HasStatementCache;
use sqlx::{Database, Executor, IntoArguments, Row};

use super::encode::Argument;
use super::permitted::private::Picker;
use crate::model::binding::{Dialect, Encoders};
use crate::sql::calls::caller;

/// `sqlx::Sqlite`, `sqlx::Postgres` or `sqlx::MySql`, each with its feature.
#[diagnostic::on_unimplemented(
    message = "permission-core has no support for `{Self}` here",
    note = "turn on its feature `sqlx-sqlite`, `sqlx-postgres` or `sqlx-mysql`"
)]
pub trait Backend: Driver {}

pub trait Driver:
    Database<Arguments: IntoArguments<Self>, ArgumentBuffer: Default> + HasStatementCache
{
    const DIALECT: Dialect;

    const DATABASE: caller::Database =
        caller::Database { dialects: &[Self::DIALECT], encoders: Encoders::Sqlx(Self::DIALECT) };

    /// The dialect as a type.
    type Picker: Default;

    /// `None` for a kind of value whose feature is off.
    fn argument(value: Value) -> Option<Argument<Self>>;

    /// For people, the one value in the buffer, whose SQL type has this name.
    fn describe(buffer: &Self::ArgumentBuffer, type_name: &str) -> String;

    /// Generic code cannot say that a pool is an executor without a bound that every caller repeats.
    #[cfg(any(feature = "actix-web", feature = "axum"))]
    fn fetch_optional(
        pool: &sqlx::Pool<Self>,
        query: sqlx::query::Query<'_, Self, Self::Arguments>,
    ) -> impl Future<Output = sqlx::Result<Option<Self::Row>>> + Send;

    /// The same for a connection.
    fn executor(connection: &mut Self::Connection) -> impl Executor<'_, Database = Self>;

    fn rows_affected(result: &Self::QueryResult) -> u64;

    /// The value that MySQL or MariaDB gave an `AUTO_INCREMENT` column, or 0.
    fn counted_key(result: &Self::QueryResult) -> u64;

    fn text(row: &Self::Row, index: usize) -> sqlx::Result<Option<String>>;

    fn bytes(row: &Self::Row, index: usize) -> sqlx::Result<Option<&[u8]>>;

    /// A column by its distance from the row's end, which is 1 for the last.
    fn integer(row: &Self::Row, from_end: usize) -> sqlx::Result<i64>;
}

macro_rules! drivers {
    ($($feature:literal $database:ident $describe:ident $counted_key:expr;)*) => {$(
        #[cfg(feature = $feature)]
        impl Backend for sqlx::$database {}

        #[cfg(feature = $feature)]
        impl Driver for sqlx::$database {
            const DIALECT: Dialect = Dialect::$database;

            type Picker = Picker<{ Dialect::$database as u8 }>;

            fn argument(value: Value) -> Option<Argument<Self>> {
                Some(match value {
                    Value::Bool(it) => Argument::new(it),
                    Value::BigInt(it) => Argument::new(it),
                    Value::BigUnsigned(None) => Argument::new(None::<i64>),
                    Value::Double(it) => Argument::new(it),
                    Value::String(it) => Argument::new(it),
                    Value::Char(it) => Argument::new(it.map(String::from)),
                    Value::Bytes(it) => Argument::new(it),
                    Value::Enum(OptionEnum::Some(it)) => Argument::new(it.value.into_owned()),
                    Value::Enum(OptionEnum::None(_)) => Argument::new(None::<String>),
                    #[cfg(feature = "uuid")]
                    Value::Uuid(it) => Argument::new(it),
                    #[cfg(feature = "chrono")]
                    Value::ChronoDate(it) => Argument::new(it),
                    #[cfg(feature = "chrono")]
                    Value::ChronoTime(it) => Argument::new(it),
                    #[cfg(feature = "chrono")]
                    Value::ChronoDateTime(it) => Argument::new(it),
                    #[cfg(feature = "chrono")]
                    Value::ChronoDateTimeUtc(it) => Argument::new(it),
                    #[cfg(feature = "chrono")]
                    Value::ChronoDateTimeLocal(it) => Argument::new(it.map(|it| it.to_utc())),
                    #[cfg(feature = "chrono")]
                    Value::ChronoDateTimeWithTimeZone(it) => Argument::new(it.map(|it| it.to_utc())),
                    #[cfg(feature = "time")]
                    Value::TimeDate(it) => Argument::new(it),
                    #[cfg(feature = "time")]
                    Value::TimeTime(it) => Argument::new(it),
                    #[cfg(feature = "time")]
                    Value::TimeDateTime(it) => Argument::new(it),
                    #[cfg(feature = "time")]
                    Value::TimeDateTimeWithTimeZone(it) => Argument::new(it),
                    _ => return None,
                })
            }

            #[cfg(any(feature = "actix-web", feature = "axum"))]
            async fn fetch_optional(
                pool: &sqlx::Pool<Self>,
                query: sqlx::query::Query<'_, Self, Self::Arguments>,
            ) -> sqlx::Result<Option<Self::Row>> {
                query.fetch_optional(pool).await
            }

            fn describe(buffer: &Self::ArgumentBuffer, type_name: &str) -> String {
                super::readable::$describe(buffer, type_name)
            }

            fn executor(connection: &mut Self::Connection) -> impl Executor<'_, Database = Self> {
                connection
            }

            fn rows_affected(result: &Self::QueryResult) -> u64 {
                result.rows_affected()
            }

            fn counted_key(result: &Self::QueryResult) -> u64 {
                $counted_key(result)
            }

            fn bytes(row: &Self::Row, index: usize) -> sqlx::Result<Option<&[u8]>> {
                row.try_get_unchecked(index)
            }

            fn text(row: &Self::Row, index: usize) -> sqlx::Result<Option<String>> {
                // Under a binary collation, MariaDB calls text bytes.
                row.try_get_unchecked(index)
            }

            fn integer(row: &Self::Row, from_end: usize) -> sqlx::Result<i64> {
                // Each driver reads an integer of any width, but only checks for its own.
                row.try_get_unchecked(row.len().saturating_sub(from_end))
            }
        }
    )*};
}

drivers! {
    "sqlx-sqlite" Sqlite on_sqlite |_| 0;
    "sqlx-postgres" Postgres on_postgres |_| 0;
    "sqlx-mysql" MySql on_mysql sqlx::mysql::MySqlQueryResult::last_insert_id;
}

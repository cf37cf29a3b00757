//! How each family of Diesel's backends binds a value.

use diesel::QueryResult;
use diesel::backend::Backend;
use diesel::query_builder::AstPass;
use diesel::serialize::ToSql;
use diesel::sql_types::{self as sql, HasSqlType, Nullable, SqlType};
#[cfg(feature = "chrono")]
use sea_query::prelude::chrono;
#[cfg(feature = "time")]
use sea_query::prelude::time;
use sea_query::{OptionEnum, Value};

use crate::model::binding::{Bound, Dialect};
use crate::sql::SqlError;

/// It is implemented for a backend's `TypeMetadata`. Diesel 2.3 has no `Mariadb` that we could name,
/// but in 2.4 that backend shares this type with `Mysql`.
pub trait Family<DB: Backend> {
    const DIALECT: Dialect;

    /// The value is one that [`bindable`] gave for this dialect.
    fn push<'b>(value: &'b Value, out: &mut AstPass<'_, 'b, DB>) -> QueryResult<()>;
}

/// The value as one of the few kinds that [`Family::push`] knows. Diesel borrows what it binds, so
/// it cannot be converted there.
#[cfg_attr(not(any(feature = "chrono", feature = "uuid")), expect(unused_variables))]
pub fn bindable(value: Bound, dialect: Dialect) -> Result<Value, SqlError> {
    let Bound::Plain(value) = value else { return Err(unsupported()) };
    #[cfg(feature = "chrono")]
    let instant = |utc: Option<chrono::DateTime<chrono::Utc>>| match dialect {
        Dialect::Postgres => Value::from(utc),
        _ => utc.map(|it| it.naive_utc()).into(),
    };
    Ok(match value {
        Value::Bool(_) | Value::BigInt(_) | Value::Double(_) => value,
        Value::String(_) | Value::Bytes(_) => value,
        Value::BigUnsigned(None) => Value::BigInt(None),
        Value::Enum(OptionEnum::None(_)) => Value::String(None),
        Value::Char(it) => it.map(String::from).into(),
        Value::Enum(OptionEnum::Some(it)) => it.value.into_owned().into(),
        #[cfg(feature = "uuid")]
        Value::Uuid(_) if dialect == Dialect::Postgres => value,
        // Elsewhere a UUID is bound as its bytes, and the comparison knows its other spellings.
        #[cfg(feature = "uuid")]
        Value::Uuid(it) => it.map(|it| it.as_bytes().to_vec()).into(),
        #[cfg(feature = "chrono")]
        Value::ChronoDate(_) | Value::ChronoTime(_) | Value::ChronoDateTime(_) => value,
        #[cfg(feature = "chrono")]
        Value::ChronoDateTimeUtc(it) => instant(it),
        #[cfg(feature = "chrono")]
        Value::ChronoDateTimeLocal(it) => instant(it.map(|it| it.to_utc())),
        #[cfg(feature = "chrono")]
        Value::ChronoDateTimeWithTimeZone(it) => instant(it.map(|it| it.to_utc())),
        #[cfg(feature = "time")]
        Value::TimeDate(_) | Value::TimeTime(_) | Value::TimeDateTime(_) => value,
        #[cfg(feature = "time")]
        Value::TimeDateTimeWithTimeZone(_) => value,
        _ => return Err(unsupported()),
    })
}

fn unsupported() -> SqlError {
    let why = "is of a type that needs the feature `uuid`, `chrono` or `time`, or has no support";
    SqlError::unsupported("a value", why)
}

/// The backend binds a `T` as the SQL type `ST`.
pub trait Binds<ST, T>: Backend {
    fn bind<'b>(value: &'b Option<T>, out: &mut AstPass<'_, 'b, Self>) -> QueryResult<()>;
}

impl<DB, ST: SqlType, T> Binds<ST, T> for DB
where
    DB: Backend + HasSqlType<Nullable<ST>>,
    Option<T>: ToSql<Nullable<ST>, DB>,
{
    fn bind<'b>(value: &'b Option<T>, out: &mut AstPass<'_, 'b, DB>) -> QueryResult<()> {
        out.push_bind_param::<Nullable<ST>, _>(value)
    }
}

/// Declares a trait for the backends that bind these kinds of values. Without its feature, a group
/// has none.
macro_rules! group {
    ($name:ident<$($parameter:ident),*> if $feature:meta { $($kind:ident($rust:ty) as $sql:ty,)* }) => {
        pub trait $name<$($parameter),*>: Backend {
            /// `None` for a value of another group.
            fn push<'b>(_: &'b Value, _: &mut AstPass<'_, 'b, Self>) -> Option<QueryResult<()>> {
                None
            }
        }

        #[cfg(not($feature))]
        impl<DB: Backend, $($parameter),*> $name<$($parameter),*> for DB {}

        #[cfg($feature)]
        impl<DB: $(Binds<$sql, $rust> +)*, $($parameter),*> $name<$($parameter),*> for DB {
            fn push<'b>(value: &'b Value, out: &mut AstPass<'_, 'b, DB>) -> Option<QueryResult<()>> {
                match value {
                    $(Value::$kind(it) => Some(<DB as Binds<$sql, $rust>>::bind(it, out)),)*
                    _ => None,
                }
            }
        }
    };
}

group!(Basics<> if all() {
    Bool(bool) as sql::Bool,
    BigInt(i64) as sql::BigInt,
    Double(f64) as sql::Double,
    String(String) as sql::Text,
    Bytes(Vec<u8>) as sql::Binary,
});

// `Naive` is the SQL type of an instant without an offset, and `Zoned` that of one with.
group!(Chrono<Naive> if feature = "chrono" {
    ChronoDate(chrono::NaiveDate) as sql::Date,
    ChronoTime(chrono::NaiveTime) as sql::Time,
    ChronoDateTime(chrono::NaiveDateTime) as Naive,
});

group!(Time<Naive, Zoned> if feature = "time" {
    TimeDate(time::Date) as sql::Date,
    TimeTime(time::Time) as sql::Time,
    TimeDateTime(time::PrimitiveDateTime) as Naive,
    TimeDateTimeWithTimeZone(time::OffsetDateTime) as Zoned,
});

fn push_common<'b, DB, Naive, Zoned>(
    value: &'b Value,
    out: &mut AstPass<'_, 'b, DB>,
) -> QueryResult<()>
where
    DB: Basics + Chrono<Naive> + Time<Naive, Zoned>,
{
    <DB as Basics>::push(value, out)
        .or_else(|| <DB as Chrono<Naive>>::push(value, out))
        .or_else(|| <DB as Time<Naive, Zoned>>::push(value, out))
        .unwrap_or_else(|| Err(diesel::result::Error::SerializationError(unsupported().into())))
}

#[cfg(feature = "diesel-sqlite")]
const _: () = {
    use diesel::sqlite::{Sqlite, SqliteType};

    impl Family<Sqlite> for SqliteType {
        const DIALECT: Dialect = Dialect::Sqlite;

        fn push<'b>(value: &'b Value, out: &mut AstPass<'_, 'b, Sqlite>) -> QueryResult<()> {
            push_common::<_, sql::Timestamp, sql::TimestamptzSqlite>(value, out)
        }
    }
};

#[cfg(feature = "diesel-postgres")]
const _: () = {
    use diesel::pg::{Pg, PgTypeMetadata};

    impl Family<Pg> for PgTypeMetadata {
        const DIALECT: Dialect = Dialect::Postgres;

        fn push<'b>(value: &'b Value, out: &mut AstPass<'_, 'b, Pg>) -> QueryResult<()> {
            match value {
                #[cfg(feature = "uuid")]
                Value::Uuid(it) => <Pg as Binds<sql::Uuid, _>>::bind(it, out),
                #[cfg(feature = "chrono")]
                Value::ChronoDateTimeUtc(it) => <Pg as Binds<sql::Timestamptz, _>>::bind(it, out),
                _ => push_common::<_, sql::Timestamp, sql::Timestamptz>(value, out),
            }
        }
    }
};

#[cfg(feature = "diesel-mysql")]
impl<DB> Family<DB> for diesel::mysql::MysqlType
where
    DB: Basics + Chrono<sql::Datetime> + Time<sql::Datetime, sql::Datetime>,
{
    const DIALECT: Dialect = Dialect::MySql;

    fn push<'b>(value: &'b Value, out: &mut AstPass<'_, 'b, DB>) -> QueryResult<()> {
        push_common::<_, sql::Datetime, sql::Datetime>(value, out)
    }
}

//! How each family of Diesel's backends binds a value.

use std::sync::Arc;

use diesel::QueryResult;
use diesel::backend::Backend;
use diesel::query_builder::AstPass;
use diesel::serialize::ToSql;
use diesel::sql_types::{self as sql, HasSqlType, Nullable, SqlType};
use sea_query::Value;
#[cfg(feature = "chrono")]
use sea_query::prelude::chrono;
#[cfg(feature = "time")]
use sea_query::prelude::time;

use super::newtypes::Newtype;
use crate::model::binding::{Bound, Dialect};
use crate::sql::SqlError;
use crate::sql::values::basic;

/// It is implemented for a backend's `TypeMetadata`. Diesel 2.3 has no `Mariadb` that we could name,
/// but in 2.4 that backend shares this type with `Mysql`.
pub trait Family<DB: Backend> {
    const DIALECT: Dialect;

    /// The value is one that [`bindable`] gave for this dialect.
    fn push<'b>(value: &'b Value, out: &mut AstPass<'_, 'b, DB>) -> QueryResult<()>;

    fn push_newtype<'b>(value: &'b Newtype, out: &mut AstPass<'_, 'b, DB>) -> QueryResult<()>;
}

pub enum Bindable {
    /// One of the few kinds that [`Family::push`] knows.
    Plain(Value),
    Newtype(Arc<Newtype>),
}

/// Diesel borrows what it binds, so a value cannot be converted there.
pub fn bindable(value: Bound, dialect: Dialect) -> Result<Bindable, SqlError> {
    match value {
        Bound::Plain(value) => basic(value, dialect).map(Bindable::Plain).ok(),
        Bound::Encoded(value, _) => value.downcast().map(Bindable::Newtype).ok(),
    }
    .ok_or_else(unsupported)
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

        fn push_newtype<'b>(
            value: &'b Newtype,
            out: &mut AstPass<'_, 'b, Sqlite>,
        ) -> QueryResult<()> {
            value.for_backend()?.push(out)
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

        fn push_newtype<'b>(value: &'b Newtype, out: &mut AstPass<'_, 'b, Pg>) -> QueryResult<()> {
            value.for_backend()?.push(out)
        }
    }
};

#[cfg(feature = "diesel-mysql")]
impl<DB> Family<DB> for diesel::mysql::MysqlType
where
    DB: Basics
        + Chrono<sql::Datetime>
        + Time<sql::Datetime, sql::Datetime>
        + super::newtypes::LikeMysql,
{
    const DIALECT: Dialect = Dialect::MySql;

    fn push<'b>(value: &'b Value, out: &mut AstPass<'_, 'b, DB>) -> QueryResult<()> {
        push_common::<_, sql::Datetime, sql::Datetime>(value, out)
    }

    fn push_newtype<'b>(value: &'b Newtype, out: &mut AstPass<'_, 'b, DB>) -> QueryResult<()> {
        DB::push_newtype(value, out)
    }
}

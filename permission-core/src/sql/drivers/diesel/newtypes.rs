//! Binding a value that has Diesel's `ToSql`, and no conversion for sea-query.

use std::any::{Any, type_name};
use std::fmt;
use std::marker::PhantomData;

use diesel::QueryResult;
use diesel::backend::Backend;
use diesel::query_builder::AstPass;
use diesel::result::Error;
use diesel::serialize::{self, IsNull, Output, ToSql};
use diesel::sql_types::HasSqlType;

use crate::sql::SqlError;

/// A value, in the form for each backend that can bind it.
pub struct Newtype {
    name: &'static str,
    /// Each is a `Box<dyn Push<DB>>`.
    forms: Vec<Box<dyn Any + Send + Sync>>,
}

impl Newtype {
    pub(super) fn of<T>() -> Self {
        Self { name: type_name::<T>(), forms: Vec::new() }
    }

    pub(super) fn add<ST: 'static, DB: Backend + HasSqlType<ST> + 'static>(
        &mut self,
        value: impl ToSql<ST, DB> + Send + Sync + 'static,
    ) {
        let form: Box<dyn Push<DB>> = Box::new(As::<_, ST>(value, PhantomData));
        self.forms.push(Box::new(form));
    }

    pub(super) fn for_backend<DB: Backend + 'static>(&self) -> QueryResult<&dyn Push<DB>> {
        let form = self.forms.iter().find_map(|form| form.downcast_ref::<Box<dyn Push<DB>>>());
        form.map(|form| &**form).ok_or_else(|| {
            let why = format!(
                "cannot be bound for `{}`; implement `ToSql` with one SQL type for each backend whose feature \
                 is on, or `Into<permission_core::sql::Value>`",
                type_name::<DB>()
            );
            Error::SerializationError(SqlError::unsupported(self.name, why).into())
        })
    }
}

pub trait Push<DB: Backend>: fmt::Debug + Send + Sync {
    fn push<'b>(&'b self, out: &mut AstPass<'_, 'b, DB>) -> QueryResult<()>;

    #[cfg(feature = "diesel-mysql")]
    fn write<'b>(&'b self, out: &mut Output<'b, '_, DB>) -> serialize::Result;

    #[cfg(feature = "diesel-mysql")]
    fn sql_type(&self) -> std::any::TypeId;
}

/// A value, and the SQL type that it is bound as.
struct As<T, ST>(T, PhantomData<fn() -> ST>);

impl<T: fmt::Debug, ST> fmt::Debug for As<T, ST> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<T: ToSql<ST, DB>, ST, DB: Backend> ToSql<ST, DB> for As<T, ST> {
    /// In memory such a value equals itself, and NULL does not.
    fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, DB>) -> serialize::Result {
        let why = "converts to NULL; use an `Option` for a missing value";
        match self.0.to_sql(out)? {
            IsNull::No => Ok(IsNull::No),
            IsNull::Yes => Err(SqlError::unsupported(type_name::<T>(), why).into()),
        }
    }
}

impl<T: ToSql<ST, DB> + Send + Sync, ST: 'static, DB: Backend + HasSqlType<ST>> Push<DB>
    for As<T, ST>
{
    fn push<'b>(&'b self, out: &mut AstPass<'_, 'b, DB>) -> QueryResult<()> {
        out.push_bind_param::<ST, _>(self)
    }

    #[cfg(feature = "diesel-mysql")]
    fn write<'b>(&'b self, out: &mut Output<'b, '_, DB>) -> serialize::Result {
        self.to_sql(out)
    }

    #[cfg(feature = "diesel-mysql")]
    fn sql_type(&self) -> std::any::TypeId {
        std::any::TypeId::of::<ST>()
    }
}

#[cfg(feature = "diesel-mysql")]
pub use self::mysql::LikeMysql;

/// Diesel 2.3 has no `Mariadb` that we could name, so that backend gets the bytes that `Mysql` would.
#[cfg(feature = "diesel-mysql")]
mod mysql {
    use std::any::TypeId;

    use diesel::mysql::Mysql;
    use diesel::query_builder::bind_collector::RawBytesBindCollector;
    use diesel::sql_types::{BigInt, Binary, Integer, SmallInt, Text};

    use super::{
        AstPass, Backend, HasSqlType, Newtype, Output, QueryResult, ToSql, fmt, serialize,
    };

    pub trait LikeMysql: Backend {
        fn push_newtype<'b>(value: &'b Newtype, out: &mut AstPass<'_, 'b, Self>)
        -> QueryResult<()>;
    }

    impl fmt::Debug for Newtype {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            self.for_backend::<Mysql>().map_or(Ok(()), |value| value.fmt(f))
        }
    }

    macro_rules! sql_types {
        ($($sql:ident)*) => {
            $(impl<DB> ToSql<$sql, DB> for Newtype
            where
                DB: for<'c> Backend<BindCollector<'c> = RawBytesBindCollector<DB>>,
            {
                fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, DB>) -> serialize::Result {
                    self.for_backend::<Mysql>()?.write(&mut Output::new(out.reborrow().into_inner(), &mut ()))
                }
            })*

            impl<DB> LikeMysql for DB
            where
                DB: for<'c> Backend<BindCollector<'c> = RawBytesBindCollector<DB>> $(+ HasSqlType<$sql>)*,
            {
                fn push_newtype<'b>(value: &'b Newtype, out: &mut AstPass<'_, 'b, DB>) -> QueryResult<()> {
                    let sql_type = value.for_backend::<Mysql>()?.sql_type();
                    $(if sql_type == TypeId::of::<$sql>() {
                        return out.push_bind_param::<$sql, _>(value);
                    })*
                    Err(diesel::result::Error::SerializationError("an unknown SQL type".into()))
                }
            }
        };
    }

    sql_types!(Text BigInt Integer SmallInt Binary);
}

//! Finding out as which SQL type Diesel binds a Rust type, and for which backends.
//!
//! These are the last levels of a [`BinderProbe`], so only a type with no conversion for sea-query costs the
//! compiler anything here.

use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

use diesel::expression::AsExpression;
use diesel::serialize::ToSql;
use diesel::sql_types::{BigInt, Binary, HasSqlType, Integer, SingleValue, SmallInt, Text};
use sea_query::Value;

use super::newtypes::Newtype;
use crate::model::binding::{
    Binder, BinderProbe, Bound, Class, Encoder, Encoders, Holds, falls_back,
};
use crate::model::user::PermissionUser;
use crate::sql::calls::user_id::{BindsId, BoundId};
use crate::sql::{SqlError, values};

/// Stands for a backend whose feature is off.
#[allow(dead_code, reason = "all three may be on")]
pub struct Absent;

#[cfg(feature = "diesel-postgres")]
type Pg = Only<diesel::pg::Pg>;
#[cfg(not(feature = "diesel-postgres"))]
type Pg = Absent;
#[cfg(feature = "diesel-mysql")]
type Mysql = Only<diesel::mysql::Mysql>;
#[cfg(not(feature = "diesel-mysql"))]
type Mysql = Absent;
#[cfg(feature = "diesel-sqlite")]
type Sqlite = Only<diesel::sqlite::Sqlite>;
#[cfg(not(feature = "diesel-sqlite"))]
type Sqlite = Absent;

pub struct Only<DB>(PhantomData<DB>);

/// Backends that all bind a `T` as the SQL type `ST`.
pub trait Backends<T, ST> {
    fn add_forms(_value: &T, _to: &mut Newtype) {}
}

impl<T, ST> Backends<T, ST> for Absent {}

impl<T, ST: 'static, DB> Backends<T, ST> for Only<DB>
where
    T: ToSql<ST, DB> + Clone + Send + Sync + 'static,
    DB: diesel::backend::Backend + HasSqlType<ST> + 'static,
{
    fn add_forms(value: &T, to: &mut Newtype) {
        to.add::<ST, DB>(value.clone());
    }
}

impl<T, ST, A: Backends<T, ST>, B: Backends<T, ST>, C: Backends<T, ST>> Backends<T, ST>
    for (A, B, C)
{
    fn add_forms(value: &T, to: &mut Newtype) {
        A::add_forms(value, to);
        B::add_forms(value, to);
        C::add_forms(value, to);
    }
}

macro_rules! levels {
    ($($(#[$feature:meta])? $level:literal: $backends:ty, $sql:ty, $class:ident;)*) => {$(
        $(#[$feature])?
        impl<T: AsExpression<$sql> + 'static> BinderProbe<T, $level>
        where
            $backends: Backends<T, $sql>,
        {
            pub fn binder(&self) -> Binder<T> {
                let encode = |value: &T| {
                    let mut newtype = Newtype::of::<T>();
                    <$backends as Backends<T, $sql>>::add_forms(value, &mut newtype);
                    Bound::Encoded(Arc::new(newtype), Class::$class)
                };
                let encoder = Encoder { of: Encoders::Diesel, class: Class::$class, encode };
                Binder::new(Holds::Other, Class::Other, None).with(Some(encoder))
            }
        }
    )*};
}

/// Nothing tells which of two SQL types a column has, and the wrong one would quietly match no row.
macro_rules! ambiguous {
    ($($level:literal: $first:ty, $second:ty;)*) => {$(
        impl<T: AsExpression<$first> + AsExpression<$second> + 'static> BinderProbe<T, $level> {
            pub fn binder(&self) -> Binder<T> {
                Binder::new(Holds::Other, Class::Other, None)
            }
        }
    )*};
}

ambiguous! {
    5: Text, Binary;
    6: Text, BigInt;
    7: Text, Integer;
    8: Text, SmallInt;
    9: Binary, BigInt;
}

levels! {
    10: (Pg, Mysql, Sqlite), Text, Text;
    11: (Pg, Mysql, Sqlite), BigInt, Number;
    12: (Pg, Mysql, Sqlite), Integer, Number;
    13: (Pg, Mysql, Sqlite), SmallInt, Number;
    14: (Pg, Mysql, Sqlite), Binary, Bytes;
    #[cfg(feature = "diesel-postgres")] 15: Pg, diesel::sql_types::Uuid, Uuid;
    #[cfg(feature = "diesel-postgres")] 16: Pg, Text, Text;
    #[cfg(feature = "diesel-postgres")] 17: Pg, BigInt, Number;
    #[cfg(feature = "diesel-postgres")] 18: Pg, Integer, Number;
    #[cfg(feature = "diesel-postgres")] 19: Pg, SmallInt, Number;
    #[cfg(feature = "diesel-postgres")] 20: Pg, Binary, Bytes;
    #[cfg(feature = "diesel-mysql")] 21: Mysql, Text, Text;
    #[cfg(feature = "diesel-mysql")] 22: Mysql, BigInt, Number;
    #[cfg(feature = "diesel-mysql")] 23: Mysql, Integer, Number;
    #[cfg(feature = "diesel-mysql")] 24: Mysql, SmallInt, Number;
    #[cfg(feature = "diesel-mysql")] 25: Mysql, Binary, Bytes;
    #[cfg(feature = "diesel-sqlite")] 26: Sqlite, Text, Text;
    #[cfg(feature = "diesel-sqlite")] 27: Sqlite, BigInt, Number;
    #[cfg(feature = "diesel-sqlite")] 28: Sqlite, Integer, Number;
    #[cfg(feature = "diesel-sqlite")] 29: Sqlite, SmallInt, Number;
    #[cfg(feature = "diesel-sqlite")] 30: Sqlite, Binary, Bytes;
}

falls_back!(
    5 => 6, 6 => 7, 7 => 8, 8 => 9, 9 => 10, 10 => 11, 11 => 12, 12 => 13, 13 => 14,
    14 => 15, 15 => 16, 16 => 17, 17 => 18, 18 => 19, 19 => 20, 20 => 21, 21 => 22, 22 => 23,
    23 => 24, 24 => 25, 25 => 26, 26 => 27, 27 => 28, 28 => 29, 29 => 30, 30 => 255
);

/// The derive implements it for a user type. `NEEDS_DIESEL` says that only Diesel can bind its id.
pub trait HasId<const NEEDS_DIESEL: bool> {}

#[diagnostic::do_not_recommend]
impl<U: PermissionUser + HasId<true>> BindsId<true> for U {
    fn __bind_id(id: &U::Id) -> BoundId {
        const ID: &str = "the user's id";
        let binder = U::__id_binder().ok_or_else(|| SqlError::not_loaded(ID))?;
        let id = values::checked(ID, binder.bind(id, Encoders::Diesel))?.pop();
        Ok((id.ok_or_else(|| SqlError::not_loaded(ID))?, binder.class(Encoders::Diesel)))
    }
}

/// `HOLDS` says whether a `T` is an expression of the SQL type `As`, or converts if that is `()`.
pub struct IdProbe<T, As>(PhantomData<(T, As)>);

pub trait NoSuchId {
    const HOLDS: bool = false;
}

impl<T, As> NoSuchId for IdProbe<T, As> {}

impl<T: Clone + Into<Value>> IdProbe<T, ()> {
    pub const HOLDS: bool = true;
}

impl<T: Clone + AsExpression<ST>, ST: SingleValue> IdProbe<T, (ST,)> {
    pub const HOLDS: bool = true;
}

#[cfg(feature = "diesel-postgres")]
pub type UuidIfAny = diesel::sql_types::Uuid;
#[cfg(not(feature = "diesel-postgres"))]
pub type UuidIfAny = Text;

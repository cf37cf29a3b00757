//! Binding any value that sqlx can, with no conversion of the user's.

#[cfg(feature = "uuid")]
use std::any::TypeId;
use std::any::{Any, type_name};
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

use sqlx::encode::IsNull;
use sqlx::error::BoxDynError;
#[cfg(feature = "uuid")]
use sqlx::types::uuid::{Uuid, fmt::Hyphenated, fmt::Simple};
use sqlx::{Arguments, Encode, QueryBuilder, Type, TypeInfo};

use super::backend::Driver;
use super::types::Types;
use crate::model::binding::{BinderProbe, Bound, Class, Dialect, Encoder, Encoders};
use crate::sql::SqlError;

/// A value that sqlx can bind for the database `DB`. A user's id must be one.
#[diagnostic::on_unimplemented(
    message = "sqlx cannot bind `{Self}` for `{DB}`",
    note = "derive `Clone` and `sqlx::Type` for it, with `#[sqlx(transparent)]` on a newtype"
)]
pub trait Bindable<DB: sqlx::Database>:
    for<'q> Encode<'q, DB> + Type<DB> + Clone + Send + Sync + 'static
{
}

#[diagnostic::do_not_recommend]
impl<DB: sqlx::Database, T> Bindable<DB> for T where
    T: for<'q> Encode<'q, DB> + Type<DB> + Clone + Send + Sync + 'static
{
}

/// A value of any such type.
pub struct Argument<DB>(Box<dyn AnyBindable<DB>>);

/// A field's value, bound just as sqlx binds it. Unlike a value that a rule compares, it may be NULL.
pub struct ColumnValue<DB>(pub Arc<Argument<DB>>);

trait AnyBindable<DB>: Send + Sync {
    fn check(&self) -> Result<IsNull, SqlError>;

    fn describe(&self) -> String;

    fn add_type_to(&self, types: &mut Types);

    fn push_to(&self, query: &mut QueryBuilder<DB>)
    where
        DB: Driver;

    fn add_to(&self, arguments: &mut DB::Arguments) -> Result<(), BoxDynError>
    where
        DB: Driver;
}

impl<DB: Driver, T: Bindable<DB>> AnyBindable<DB> for T {
    fn check(&self) -> Result<IsNull, SqlError> {
        let encoded = self.encode_by_ref(&mut Default::default());
        encoded.map_err(|error| {
            SqlError::unsupported(type_name::<T>(), format!("cannot be bound: {error}"))
        })
    }

    fn describe(&self) -> String {
        super::readable::usual(self).unwrap_or_else(|| {
            let mut buffer = Default::default();
            // `check` reports a value that cannot be encoded.
            _ = self.encode_by_ref(&mut buffer);
            DB::describe(&buffer, self.produces().unwrap_or_else(T::type_info).name())
        })
    }

    fn add_type_to(&self, types: &mut Types) {
        types.add::<DB, T>(self);
    }

    fn push_to(&self, query: &mut QueryBuilder<DB>) {
        query.push_bind(self);
    }

    fn add_to(&self, arguments: &mut DB::Arguments) -> Result<(), BoxDynError> {
        arguments.add(self)
    }
}

impl<DB: Driver> Argument<DB> {
    pub fn new(value: impl Bindable<DB>) -> Self {
        Self(Box::new(value))
    }

    /// [`push_to`](Self::push_to) would panic where this fails.
    pub fn check(&self) -> Result<IsNull, SqlError> {
        self.0.check()
    }

    /// The value as text for people.
    pub fn describe(&self) -> String {
        self.0.describe()
    }

    pub fn add_type_to(&self, types: &mut Types) {
        self.0.add_type_to(types);
    }

    pub fn push_to(&self, query: &mut QueryBuilder<DB>) {
        self.0.push_to(query);
    }

    pub fn add_to(&self, arguments: &mut DB::Arguments) -> Result<(), BoxDynError> {
        self.0.add_to(arguments)
    }
}

pub fn bound<DB: Driver, T: Bindable<DB>>(value: &T) -> Bound {
    macro_rules! numbers {
        ($($number:ty),*) => {$(
            if let Some(number) = (value as &dyn Any).downcast_ref::<$number>() {
                return Bound::Plain((*number).into());
            }
        )*};
    }
    numbers!(bool, i64, i32, i16, i8, u64, u32, u16, u8);
    #[cfg(feature = "uuid")]
    if let Some(uuid) = formatted_uuid(value) {
        return Bound::Plain(uuid.into());
    }
    Bound::Encoded(Arc::new(Argument::<DB>::new(value.clone())), class::<DB, T>())
}

/// These are stored as text, which decodes from any spelling. So they compare as UUIDs, not as text.
#[cfg(feature = "uuid")]
fn formatted_uuid(value: &dyn Any) -> Option<Uuid> {
    let hyphenated = value.downcast_ref().copied().map(Hyphenated::into_uuid);
    hyphenated.or(value.downcast_ref().copied().map(Simple::into_uuid))
}

pub fn class<DB: Driver, T: Type<DB> + 'static>() -> Class {
    #[cfg(feature = "uuid")]
    if [TypeId::of::<Hyphenated>(), TypeId::of::<Simple>()].contains(&TypeId::of::<T>()) {
        return Class::Uuid;
    }
    let ty = T::type_info();
    match ty.name().strip_suffix(" UNSIGNED").unwrap_or(ty.name()) {
        "BOOL" | "BOOLEAN" => Class::Bool,
        "TINYINT" | "SMALLINT" | "INT" | "INTEGER" | "BIGINT" | "INT2" | "INT4" | "INT8"
        | "REAL" | "FLOAT" | "DOUBLE" | "FLOAT4" | "FLOAT8" | "NUMERIC" | "DECIMAL" => {
            Class::Number
        }
        "TEXT" | "VARCHAR" | "CHAR" | "ENUM" => Class::Text,
        "DATETIME" | "TIMESTAMP" | "TIMESTAMPTZ" => Class::Instant,
        "UUID" => Class::Uuid,
        // sqlx has no other blob of this size, and a newtype has its content's.
        "BLOB" | "BINARY" | "VARBINARY" if size_of::<T>() == 16 && align_of::<T>() == 1 => {
            Class::Uuid
        }
        "BLOB" | "BINARY" | "VARBINARY" | "BYTEA" => Class::Bytes,
        _ => Class::Other,
    }
}

/// A probe: `encoder()` is the driver's way to bind a `T`, if it has one.
pub struct EncoderProbe<T: ?Sized, const DRIVER: u8>(Unbindable<T>);

pub struct Unbindable<T: ?Sized>(PhantomData<fn(&T)>);

impl<T: ?Sized> BinderProbe<T> {
    pub fn on<const DRIVER: u8>(&self) -> EncoderProbe<T, DRIVER> {
        EncoderProbe(Unbindable(PhantomData))
    }
}

impl<T: ?Sized, const DRIVER: u8> Deref for EncoderProbe<T, DRIVER> {
    type Target = Unbindable<T>;

    fn deref(&self) -> &Unbindable<T> {
        &self.0
    }
}

impl<T: ?Sized> Unbindable<T> {
    pub fn encoder(&self) -> Option<Encoder<T>> {
        None
    }
}

macro_rules! probes {
    ($($feature:literal $driver:literal $database:ident;)*) => {$(
        #[cfg(feature = $feature)]
        impl<T: Bindable<sqlx::$database>> EncoderProbe<T, $driver> {
            pub fn encoder(&self) -> Option<Encoder<T>> {
                let (class, encode) = (class::<sqlx::$database, T>(), bound::<sqlx::$database, T>);
                Some(Encoder { of: Encoders::Sqlx(Dialect::$database), class, encode })
            }
        }
    )*};
}

probes! {
    "sqlx-sqlite" 0 Sqlite;
    "sqlx-postgres" 1 Postgres;
    "sqlx-mysql" 2 MySql;
}

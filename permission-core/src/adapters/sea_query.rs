//! How the values of a Rust type are bound to a statement, and how a database compares them.

use std::any::{Any, TypeId, type_name};
use std::marker::PhantomData;
use std::mem::Discriminant;
use std::ops::Deref;
use std::sync::Arc;

use sea_query::{ColumnType, Value, ValueType};

use crate::model::binding::{AnyIn, BinderProbe};
#[cfg(feature = "_dialects")]
use crate::model::kept::{DigestProbe, Digester, Keeper, KeeperProbe, Kept, KeptItems};
use crate::model::record::Record;
use crate::model::table::Table;
use crate::model::user::PermissionUser;
use crate::rule::truth::Truth;

pub type SqlAlias = sea_query::DynIden;
pub type SqlCondition = sea_query::Condition;

#[cfg(feature = "uuid")]
crate::model::id_types::usual_ids!(11 sea_query::prelude::Uuid);

/// A database's kind of SQL.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// SQLite.
    Sqlite,
    /// PostgreSQL.
    Postgres,
    /// MySQL and MariaDB.
    MySql,
}

/// The driver whose own ways to bind a value a statement may use.
#[allow(dead_code, reason = "each driver has its own features")]
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Encoders {
    /// Only sea-query's values can be bound.
    #[default]
    None,
    Sqlx(Dialect),
    Diesel,
}

/// The category of a value's type, which decides how a database compares it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    Bool,
    Number,
    Text,
    Instant,
    Uuid,
    Bytes,
    /// A type that may be stored as text or as anything else. Equal values have equal bytes.
    Opaque,
    Other,
}

#[derive(Clone, Copy)]
pub enum Holds {
    /// Related structs, with their table if a derive describes it.
    Relation(Option<&'static Table>),
    /// Values that the database orders as Rust does.
    Ordered,
    /// Values that are, or may be, stored as names, such as an enum's.
    Other,
}

/// A value to bind to a statement.
#[derive(Clone, Debug)]
pub enum Bound {
    Plain(Value),
    /// A value that only the database's driver can encode.
    Encoded(Arc<dyn Any + Send + Sync>, Class),
}

impl Bound {
    /// Values of one Rust type have one type in SQL if this is the same for them.
    pub(crate) fn kind(&self) -> Option<Discriminant<Value>> {
        if let Self::Plain(value) = self { Some(std::mem::discriminant(value)) } else { None }
    }
}

/// A driver's own way to bind a `T`.
pub struct Encoder<T: ?Sized> {
    pub(crate) of: Encoders,
    pub(crate) class: Class,
    pub(crate) encode: fn(&T) -> Bound,
}

pub struct Binder<T: ?Sized> {
    holds: Holds,
    class: Class,
    /// Converts a value for sea-query. The function returns `None` for a number too large for any database.
    convert: Option<fn(&T) -> Option<Value>>,
    encoders: Vec<Encoder<T>>,
    #[cfg(feature = "_dialects")]
    keeper: Keeper<T>,
    #[cfg(feature = "_dialects")]
    digester: Digester<T>,
}

/// A type-erased `Binder` for the plain values inside a field's containers, such as each `i64` of an
/// `Option<Vec<i64>>`.
#[derive(Clone)]
pub struct FieldBinder {
    pub(crate) ty: TypeId,
    pub(crate) holds: Holds,
    binder: Arc<dyn AnyBinder>,
}

pub enum BindFault {
    NotLoaded,
    TooLarge,
    NoConversion(&'static str),
}

trait AnyBinder: Send + Sync {
    fn can_keep(&self) -> bool;
    #[cfg(feature = "_dialects")]
    fn keep(&self, end: &dyn Any) -> Kept<dyn Any>;
    #[cfg(feature = "_dialects")]
    fn digest(&self, end: &dyn Any) -> u64;
    #[cfg(feature = "_dialects")]
    fn check(&self, encoders: Encoders) -> Result<(), BindFault>;
    fn is_loaded(&self, end: &dyn Any) -> bool;
    fn class(&self, encoders: Encoders) -> Class;
    fn bind(&self, end: &dyn Any, encoders: Encoders) -> Result<Vec<Bound>, BindFault>;
}

impl FieldBinder {
    /// For a bit test: binds each value as the `i64` that has the same bits.
    pub(crate) fn of_bits(
        any_in: impl Fn(&dyn Any, &mut dyn FnMut(&u128) -> Truth) -> Truth
        + Copy
        + Send
        + Sync
        + 'static,
    ) -> Self {
        /// No field has this type, so no other use of a field is taken for a bit test.
        struct Bits;

        let convert =
            |bits: &u128| Some(TryInto::<u64>::try_into(*bits).ok()?.cast_signed().into());
        let binder = Binder::new(Holds::Ordered, Class::Number, Some(convert));
        #[cfg(feature = "_dialects")]
        let binder =
            binder.kept_by(KeeperProbe::<u128>::NEW.keeper(), DigestProbe::<u128>::NEW.digester());
        Self { ty: TypeId::of::<Bits>(), holds: binder.holds, binder: Arc::new((binder, any_in)) }
    }

    /// Whether values of this type can be bound at all.
    #[cfg(feature = "_dialects")]
    pub(crate) fn check(&self, encoders: Encoders) -> Result<(), BindFault> {
        self.binder.check(encoders)
    }

    /// Whether values of this type can be copied to detect a later change. Every bindable type can.
    pub(crate) fn can_keep(&self) -> bool {
        self.binder.can_keep()
    }

    /// Copies the values inside `end`, the field at a path's end, and returns a test that they are unchanged.
    #[cfg(feature = "_dialects")]
    pub(crate) fn keep(&self, end: &dyn Any) -> Kept<dyn Any> {
        self.binder.keep(end)
    }

    /// It is the same for two ends that [`keep`](Self::keep) takes for the same.
    #[cfg(feature = "_dialects")]
    pub(crate) fn digest(&self, end: &dyn Any) -> u64 {
        self.binder.digest(end)
    }

    pub(crate) fn is_loaded(&self, end: &dyn Any) -> bool {
        self.binder.is_loaded(end)
    }

    pub(crate) fn class(&self, encoders: Encoders) -> Class {
        self.binder.class(encoders)
    }

    pub(crate) fn bind(&self, end: &dyn Any, encoders: Encoders) -> Result<Vec<Bound>, BindFault> {
        self.binder.bind(end, encoders)
    }
}

impl<T: ?Sized + 'static, F> AnyBinder for (Binder<T>, F)
where
    F: Fn(&dyn Any, &mut dyn FnMut(&T) -> Truth) -> Truth + Copy + Send + Sync + 'static,
{
    fn can_keep(&self) -> bool {
        #[cfg(feature = "_dialects")]
        if self.0.keeper.is_some() {
            return true;
        }
        self.0.convert.is_some()
    }

    #[cfg(feature = "_dialects")]
    fn keep(&self, end: &dyn Any) -> Kept<dyn Any> {
        let any_in = self.1;
        let each = move |end: &dyn Any, visit: &mut dyn FnMut(&T)| {
            any_in(end, &mut |value| {
                visit(value);
                Truth::No
            })
        };
        let (mut kept, digester) = (Vec::new(), self.0.digester);
        let is_loaded =
            each(end, &mut |value| kept.push((digester(value), self.0.keep(value)))) == Truth::No;
        let kept = KeptItems::new(kept);
        Box::new(move |end| {
            (each(end, &mut |_| {}) == Truth::No) == is_loaded
                && kept.are_the_same(|visit| _ = each(end, visit), digester, |old, new| old(new))
        })
    }

    #[cfg(feature = "_dialects")]
    fn digest(&self, end: &dyn Any) -> u64 {
        let mut digest = 0;
        (self.1)(end, &mut |value| {
            // Neither the order nor a repeat counts.
            digest = digest.max((self.0.digester)(value));
            Truth::No
        });
        digest
    }

    #[cfg(feature = "_dialects")]
    fn check(&self, encoders: Encoders) -> Result<(), BindFault> {
        let can_bind = self.0.convert.is_some() || self.0.encoder(encoders).is_some();
        can_bind.then_some(()).ok_or(BindFault::NoConversion(type_name::<T>()))
    }

    fn is_loaded(&self, end: &dyn Any) -> bool {
        (self.1)(end, &mut |_| Truth::No) == Truth::No
    }

    fn class(&self, encoders: Encoders) -> Class {
        self.0.encoder(encoders).map_or(self.0.class, |encoder| encoder.class)
    }

    fn bind(&self, end: &dyn Any, encoders: Encoders) -> Result<Vec<Bound>, BindFault> {
        let mut bound = Vec::new();
        let truth = (self.1)(end, &mut |value| {
            bound.push(self.0.bind(value, encoders));
            Truth::No
        });
        if truth == Truth::No { bound.into_iter().collect() } else { Err(BindFault::NotLoaded) }
    }
}

impl<T: ?Sized + 'static> Binder<T> {
    pub(crate) fn new(
        holds: Holds,
        class: Class,
        convert: Option<fn(&T) -> Option<Value>>,
    ) -> Self {
        let is_text = TypeId::of::<T>() == TypeId::of::<str>();
        let (holds, class) = if is_text { (Holds::Ordered, Class::Text) } else { (holds, class) };
        Self {
            holds,
            class,
            convert,
            encoders: Vec::new(),
            #[cfg(feature = "_dialects")]
            keeper: None,
            #[cfg(feature = "_dialects")]
            digester: |_| 0,
        }
    }

    pub(crate) fn of_number(convert: fn(&T) -> Option<Value>) -> Self {
        Self::new(Holds::Other, Class::Other, Some(convert))
    }

    #[cfg(feature = "_dialects")]
    pub fn kept_by(self, keeper: Keeper<T>, digester: Digester<T>) -> Self {
        Self { keeper, digester, ..self }
    }

    #[cfg(feature = "_dialects")]
    fn keep(&self, value: &T) -> Kept<T> {
        match (self.keeper, self.convert) {
            (Some(keep), _) => keep(value),
            (None, Some(convert)) => {
                let old = convert(value);
                Box::new(move |new| convert(new) == old)
            }
            (None, None) => Box::new(|_| false),
        }
    }

    pub fn with(mut self, encoder: Option<Encoder<T>>) -> Self {
        self.encoders.extend(encoder);
        self
    }

    pub(crate) fn for_field(self, any_in: AnyIn<T>) -> FieldBinder {
        FieldBinder { ty: TypeId::of::<T>(), holds: self.holds, binder: Arc::new((self, any_in)) }
    }

    /// The driver's encoder, which is preferred since the driver also reads the column. Numbers do not
    /// use it, since a driver may encode a small integer as another type.
    fn encoder(&self, encoders: Encoders) -> Option<&Encoder<T>> {
        let encoder = self.encoders.iter().find(|it| it.of == encoders);
        encoder.filter(|_| self.class != Class::Number)
    }

    fn bind(&self, value: &T, encoders: Encoders) -> Result<Bound, BindFault> {
        match (self.encoder(encoders), self.convert) {
            (Some(encoder), _) => Ok((encoder.encode)(value)),
            (_, Some(convert)) => convert(value).map(Bound::Plain).ok_or(BindFault::TooLarge),
            _ => Err(BindFault::NoConversion(type_name::<T>())),
        }
    }
}

#[cfg(feature = "_dialects")]
impl<T: ?Sized> BinderProbe<T> {
    pub fn for_keeping(&self) -> KeeperProbe<T> {
        KeeperProbe::NEW
    }

    pub fn for_digest(&self) -> DigestProbe<T> {
        DigestProbe::NEW
    }
}

macro_rules! falls_back {
        ($($from:literal => $to:literal),*) => {$(
            impl<T: ?Sized + 'static> Deref for BinderProbe<T, $from> {
                type Target = BinderProbe<T, $to>;

                fn deref(&self) -> &Self::Target {
                    &BinderProbe(PhantomData)
                }
            }
        )*};
    }

#[cfg(feature = "_diesel")]
pub(crate) use falls_back;

falls_back!(0 => 1, 1 => 2, 2 => 3, 3 => 4, 4 => 5);

// With Diesel, the levels from 5 on ask whether that can bind the type.
#[cfg(not(feature = "_diesel"))]
falls_back!(5 => 255);

/// The probe past the levels that take a type for a related struct.
pub type ValueProbe<T> = BinderProbe<T, 2>;

impl<T: Record> BinderProbe<T, 0> {
    pub fn binder(&self) -> Binder<T> {
        let relation = || Binder::new(Holds::Relation(Some(T::__TABLE)), Class::Other, None);
        T::__value_binder().unwrap_or_else(relation)
    }
}

impl<T: PermissionUser> BinderProbe<T, 1> {
    pub fn binder(&self) -> Binder<T> {
        Binder::new(Holds::Relation(None), Class::Other, None)
    }
}

impl<T: ValueType + Clone + Into<Value> + 'static> BinderProbe<T, 2> {
    pub fn binder(&self) -> Binder<T> {
        use ColumnType as C;
        let (holds, class) = match T::column_type() {
            C::Char(_) | C::String(_) | C::Text => (Holds::Other, Class::Text),
            C::Enum { .. } | C::Custom(_) => (Holds::Other, Class::Other),
            C::TinyInteger
            | C::SmallInteger
            | C::Integer
            | C::BigInteger
            | C::Float
            | C::Double
            | C::TinyUnsigned
            | C::SmallUnsigned
            | C::Unsigned
            | C::BigUnsigned => (Holds::Ordered, Class::Number),
            C::DateTime | C::Timestamp | C::TimestampWithTimeZone => {
                (Holds::Ordered, Class::Instant)
            }
            C::Boolean => (Holds::Ordered, Class::Bool),
            C::Uuid => (Holds::Ordered, Class::Uuid),
            _ => (Holds::Ordered, Class::Other),
        };
        Binder::new(holds, class, Some(|value| Some(value.clone().into())))
    }
}

impl<T: Clone + Into<Value> + 'static> BinderProbe<T, 3> {
    pub fn binder(&self) -> Binder<T> {
        Binder::new(Holds::Other, Class::Other, Some(|value| Some(value.clone().into())))
    }
}

impl<T: ?Sized + 'static> BinderProbe<T, 4>
where
    for<'a> &'a T: Into<Value>,
{
    pub fn binder(&self) -> Binder<T> {
        Binder::new(Holds::Other, Class::Other, Some(|value| Some(value.into())))
    }
}

impl<T: ?Sized + 'static> BinderProbe<T, 255> {
    pub fn binder(&self) -> Binder<T> {
        Binder::new(Holds::Other, Class::Other, None)
    }
}

//! Making a value one that each database compares as Rust does.

use std::any::Any;

use sea_query::{Expr, ExprTrait, OptionEnum, Value};

use super::SqlError;
use super::formula::ElementType;
use super::resolve::columns::KeyField;
use super::resolve::tree::Operand;
use crate::model::binding::{BindFault, Bound, Class, Dialect, Encoders, Holds};
use crate::model::table::Table;
use crate::rule::description::Comparison;

/// `text` names where the values come from. NaN is left out: it equals nothing and has no order,
/// but PostgreSQL gives it both.
pub fn checked(
    text: &'static str,
    values: Result<Vec<Bound>, BindFault>,
) -> Result<Vec<Bound>, SqlError> {
    let refuse = |why: &str| SqlError::unsupported(text, why);
    let values = values.map_err(|fault| match fault {
        BindFault::NotLoaded => SqlError::not_loaded(text),
        BindFault::TooLarge => refuse("is too large for a database"),
        BindFault::NoConversion(ty) => refuse(&format!(
            "is a `{ty}`; implement `Clone` and `Into<permission_core::sql::Value>` for it; for the sqlx calls \
             `Clone` and `sqlx::Type` are enough, and for Diesel's `Clone`, `AsExpression` and `ToSql` with one \
             SQL type, which is text, an integer, bytes or a UUID"
        )),
    })?;
    let each = values.into_iter().filter_map(|value| match value {
        // In memory such a value equals itself, and NULL does not.
        Bound::Plain(value) if value == value.as_null() => {
            Some(Err(refuse("converts to NULL; use an `Option` for a missing value")))
        }
        Bound::Plain(value) => match widened(value) {
            Value::Double(Some(number)) if number.is_nan() => None,
            value => Some(Ok(Bound::Plain(value))),
        },
        encoded => Some(Ok(encoded)),
    });
    each.collect()
}

/// The parts of a value that has the type of the table's key.
pub fn key_parts<'k>(table: &Table, key: &'k dyn Any) -> Vec<&'k dyn Any> {
    match table.composite_key {
        Some(composite) => composite.parts.iter().filter_map(|part| (part.read)(key)).collect(),
        None => vec![key],
    }
}

/// The value of each part of the table's key, and how it compares. `None` is a key that no row has.
pub fn key(
    table: &Table,
    parts: &[&dyn Any],
    encoders: Encoders,
) -> Result<Option<Vec<(Bound, Class)>>, SqlError> {
    let fields = KeyField::of_key(table)?;
    if fields.len() != parts.len() {
        return Err(SqlError::MissingKey { model: table.owner });
    }
    let each = fields.iter().zip(parts).map(|(KeyField { name, binder, .. }, part)| {
        let value = checked(name, binder.bind(*part, encoders))?.pop();
        Ok(value.map(|value| (value, binder.class(encoders))))
    });
    each.collect()
}

/// Numbers in one width. PostgreSQL takes an `i8` for a character, and a prepared statement keeps
/// the width that it first saw.
pub fn widened(value: Value) -> Value {
    match value {
        Value::TinyInt(it) => it.map(i64::from).into(),
        Value::SmallInt(it) => it.map(i64::from).into(),
        Value::Int(it) => it.map(i64::from).into(),
        Value::TinyUnsigned(it) => it.map(i64::from).into(),
        Value::SmallUnsigned(it) => it.map(i64::from).into(),
        Value::Unsigned(it) => it.map(i64::from).into(),
        Value::BigUnsigned(Some(it)) => i64::try_from(it).map_or(value, Value::from),
        Value::Float(it) => it.map(f64::from).into(),
        other => other,
    }
}

/// The type of the elements of an array that holds such a value. It must not be widened yet.
pub fn element_type(value: &Bound) -> ElementType {
    match value {
        Bound::Plain(Value::TinyInt(_) | Value::TinyUnsigned(_) | Value::SmallInt(_)) => {
            ElementType::SmallInt
        }
        Bound::Plain(Value::SmallUnsigned(_) | Value::Int(_)) => ElementType::Integer,
        Bound::Plain(Value::Unsigned(_) | Value::BigInt(_) | Value::BigUnsigned(_)) => {
            ElementType::BigInt
        }
        Bound::Plain(Value::Float(_)) => ElementType::Real,
        Bound::Plain(Value::String(_) | Value::Char(_)) | Bound::Encoded(_, Class::Text) => {
            ElementType::Text
        }
        _ => ElementType::AsBound,
    }
}

/// The class of a value whose type does not tell.
pub fn class_of(value: &Bound) -> Class {
    match value {
        Bound::Plain(Value::Bool(_)) => Class::Bool,
        Bound::Plain(Value::String(_) | Value::Char(_) | Value::Enum(_)) => Class::Text,
        Bound::Plain(Value::BigInt(_) | Value::BigUnsigned(_) | Value::Double(_)) => Class::Number,
        #[cfg(feature = "uuid")]
        Bound::Plain(Value::Uuid(_)) => Class::Uuid,
        #[cfg(feature = "chrono")]
        Bound::Plain(
            Value::ChronoDateTime(_)
            | Value::ChronoDateTimeUtc(_)
            | Value::ChronoDateTimeLocal(_)
            | Value::ChronoDateTimeWithTimeZone(_),
        ) => Class::Instant,
        #[cfg(feature = "time")]
        Bound::Plain(Value::TimeDateTime(_) | Value::TimeDateTimeWithTimeZone(_)) => Class::Instant,
        Bound::Plain(Value::Bytes(_)) => Class::Bytes,
        Bound::Encoded(_, class) => *class,
        _ => Class::Other,
    }
}

/// Refuses what the database would compare otherwise than Rust does. `values` are those of `other`, if
/// that is in memory.
pub fn check_comparable(
    stored: &Operand,
    comparison: Comparison,
    other: &Operand,
    class: Class,
    values: Option<&[Bound]>,
) -> Result<(), SqlError> {
    let may_be_a_name = |value: &Bound| {
        matches!(value, Bound::Encoded(..) | Bound::Plain(Value::String(_) | Value::Enum(_)))
    };
    let is_ordered = matches!(stored.binder.holds, Holds::Ordered)
        || matches!(class, Class::Number | Class::Instant)
        || values.is_some_and(|values| !values.iter().any(may_be_a_name));
    let fault = if stored.binder.ty != other.binder.ty {
        "is compared with another type, and only Rust knows how; give both sides one type"
    } else if let Comparison::Bits(_, 65..) = comparison {
        "has more than the 64 bits that a database tests"
    } else if comparison != Comparison::Equal && !is_ordered {
        "may be stored as text, whose order is not its type's; compare it with `==`, \
         or store it as an integer and implement `sea_query::ValueType`"
    } else {
        return Ok(());
    };
    Err(SqlError::unsupported(stored.path.text, fault))
}

/// The value as a parameter. No driver binds a number above `i64::MAX`, so that is bound as its digits.
pub fn parameter(value: Value) -> Expr {
    match value {
        Value::BigUnsigned(Some(large)) if i64::try_from(large).is_err() => {
            Expr::from(large.to_string()).cast_as("DECIMAL(20)")
        }
        value => value.into(),
    }
}

/// A [`widened`] value as one of the few kinds that every driver binds. The error is a value of no such kind.
#[cfg_attr(not(any(feature = "chrono", feature = "uuid")), expect(unused_variables))]
pub fn basic(value: Value, dialect: Dialect) -> Result<Value, Value> {
    #[cfg(feature = "chrono")]
    let instant = |utc: Option<
        sea_query::prelude::chrono::DateTime<sea_query::prelude::chrono::Utc>,
    >| match dialect {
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
        _ => return Err(value),
    })
}

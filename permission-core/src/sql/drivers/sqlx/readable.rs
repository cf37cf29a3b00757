//! Text for people, of a value that sqlx binds. Such a type need not have `Debug`.

use std::any::Any;

use sea_query::Value;

/// `None` unless it is one of the usual types.
pub fn usual(value: &dyn Any) -> Option<String> {
    macro_rules! usual {
        ($($ty:ty),*) => {$(
            if let Some(value) = value.downcast_ref::<$ty>() {
                return Some(Value::from(value.to_owned()).to_string());
            }
        )*};
    }
    usual!(String, &str, Vec<u8>, f32, f64);
    #[cfg(feature = "uuid")]
    usual!(sqlx::types::Uuid);
    #[cfg(feature = "chrono")]
    {
        use sqlx::types::chrono::{
            DateTime, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, Utc,
        };
        usual!(NaiveDate, NaiveTime, NaiveDateTime, DateTime<Utc>, DateTime<FixedOffset>);
    }
    #[cfg(feature = "time")]
    {
        use sqlx::types::time::{Date, OffsetDateTime, PrimitiveDateTime, Time};
        usual!(Date, Time, PrimitiveDateTime, OffsetDateTime);
    }
    None
}

/// The buffer has no accessor, and its `Debug` is as in `SqliteArgumentsBuffer([Text("draft")])`.
#[cfg(feature = "sqlx-sqlite")]
pub fn on_sqlite(buffer: &sqlx::sqlite::SqliteArgumentsBuffer, _type_name: &str) -> String {
    let text = format!("{buffer:?}");
    let inner = text.strip_prefix("SqliteArgumentsBuffer([").and_then(|it| it.strip_suffix("])"));
    inner.unwrap_or(&text).to_owned()
}

#[cfg(feature = "sqlx-postgres")]
pub fn on_postgres(bytes: &[u8], type_name: &str) -> String {
    match type_name {
        "INT2" | "INT4" | "INT8" => integer(bytes.iter(), true),
        // An enum type has a name of the user's.
        _ => text_or_bytes(bytes, type_name != "BYTEA" && type_name != "UUID"),
    }
}

#[cfg(feature = "sqlx-mysql")]
pub fn on_mysql(bytes: &[u8], type_name: &str) -> String {
    if type_name.contains("INT") {
        return integer(bytes.iter().rev(), !type_name.ends_with("UNSIGNED"));
    }
    let is_text = matches!(type_name, "VARCHAR" | "CHAR" | "TEXT" | "ENUM");
    match bytes {
        // A short value follows its length.
        [length, rest @ ..] if usize::from(*length) == rest.len() => text_or_bytes(rest, is_text),
        _ => text_or_bytes(bytes, false),
    }
}

/// The most significant byte comes first.
#[cfg(any(feature = "sqlx-mysql", feature = "sqlx-postgres"))]
fn integer<'a>(bytes: impl Iterator<Item = &'a u8> + Clone, is_signed: bool) -> String {
    let is_negative = is_signed && bytes.clone().next().is_some_and(|first| *first >= 0x80);
    bytes.fold(-i128::from(is_negative), |number, byte| number << 8 | i128::from(*byte)).to_string()
}

#[cfg(any(feature = "sqlx-mysql", feature = "sqlx-postgres"))]
fn text_or_bytes(bytes: &[u8], may_be_text: bool) -> String {
    match std::str::from_utf8(bytes) {
        Ok(text) if may_be_text && !text.contains(char::is_control) => {
            Value::from(text).to_string()
        }
        _ => Value::from(bytes).to_string(),
    }
}

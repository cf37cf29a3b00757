//! The keys of each type, and how each database stores them.

use permission_tests_sql::{Database, Type};
use policies::keys::{self, KeyType, Storage};
use sea_query::{Value, ValueTuple};

pub trait Numbered: Clone + Into<ValueTuple> + PartialEq + Send + Sync + Unpin + 'static {
    fn of(number: i64) -> Self;

    /// How an audit event names the key.
    fn text(&self) -> Option<String>;
}

#[derive(Clone, PartialEq, serde::Serialize, sqlx::Type)]
#[sqlx(transparent)]
pub struct SmallKey(i32);

impl From<SmallKey> for Value {
    fn from(key: SmallKey) -> Self {
        key.0.into()
    }
}

macro_rules! numbered {
    ($($ty:ty: $of:expr, $text:expr;)*) => {$(
        impl Numbered for $ty {
            fn of(number: i64) -> Self {
                $of(number)
            }

            fn text(&self) -> Option<String> {
                $text(self)
            }
        }
    )*};
}

numbered! {
    i64: keys::large, |key| Some(format!("{key}"));
    SmallKey: |number| SmallKey(number as i32), |_| None;
    String: |number| keys::text(number).to_owned(), |key| Some(String::clone(key));
    Vec<u8>: |number| keys::bytes(number).to_vec(), |key| Some(format!("{key:?}"));
    uuid::Uuid: |number| uuid::Uuid::from_bytes(keys::bytes(number)), |key| Some(format!("{key}"));
}

impl<K: Numbered + Into<Value>> Numbered for (K, K) {
    fn of(number: i64) -> Self {
        keys::halves(number).map(K::of).into()
    }

    fn text(&self) -> Option<String> {
        let [first, second] = [&self.0, &self.1].map(|part| part.text().unwrap_or("?".into()));
        Some(format!("({first}, {second})"))
    }
}

/// `turn` picks among the character sets of MySQL and MariaDB.
pub fn storage(database: &Database, key_type: KeyType, turn: u64) -> Storage {
    let (is_postgres, text_type) =
        (matches!(database, Database::Postgres(_)), database.type_name(Type::Text));
    let key_type = match (key_type, database) {
        (KeyType::Large, _) => "BIGINT".to_owned(),
        (KeyType::Newtype, _) => "INTEGER".to_owned(),
        (KeyType::Bytes, Database::Postgres(_)) => "BYTEA".to_owned(),
        (KeyType::Bytes, Database::MySql(..)) => "VARBINARY(16)".to_owned(),
        (KeyType::Bytes | KeyType::Uuid, _) => database.type_name(Type::Uuid).to_owned(),
        (KeyType::Text, Database::MySql(..)) => {
            let charset = ["latin1", "utf8mb3", "utf16", "utf8mb4"][turn as usize % 4];
            format!("VARCHAR(9) COLLATE {charset}_bin")
        }
        (KeyType::Text, _) => text_type.to_owned(),
    };
    Storage { is_postgres, key_type, text_type, truth: if is_postgres { "TRUE" } else { "2" } }
}

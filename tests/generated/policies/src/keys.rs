//! The types of a policy's keys. Elsewhere a key is its number, from 0 to 7, and keys have that order.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum KeyType {
    /// Bytes that are no UTF-8.
    Bytes,
    /// A newtype of an `i32`.
    Newtype,
    /// Texts that differ only in their case or their accent.
    Text,
    Uuid,
    /// Neighbours past 2^53, which are one number as doubles.
    Large,
}

/// How a database stores a policy's values.
pub struct Storage {
    pub is_postgres: bool,
    pub key_type: String,
    pub text_type: &'static str,
    /// What a true flag is stored as.
    pub truth: &'static str,
}

impl KeyType {
    pub fn of_seed(seed: u64) -> Self {
        [Self::Bytes, Self::Newtype, Self::Text, Self::Uuid, Self::Large][(seed % 5) as usize]
    }

    /// Its name in the tests.
    pub fn rust(self) -> &'static str {
        match self {
            Self::Bytes => "Vec<u8>",
            Self::Newtype => "SmallKey",
            Self::Text => "String",
            Self::Uuid => "uuid::Uuid",
            Self::Large => "i64",
        }
    }

    pub fn literal(self, number: i64, is_postgres: bool) -> String {
        let digits = String::from_iter(bytes(number).map(|byte| format!("{byte:02x}")));
        match self {
            Self::Newtype => number.to_string(),
            Self::Large => large(number).to_string(),
            Self::Text => format!("'{}'", text(number)),
            Self::Uuid if is_postgres => format!("'{digits}'"),
            Self::Bytes if is_postgres => format!("'\\x{digits}'"),
            Self::Bytes | Self::Uuid => format!("x'{digits}'"),
        }
    }
}

pub fn large(number: i64) -> i64 {
    1_200_000_000_000_000_000 + number
}

/// Each is in Latin-1 too.
pub fn text(number: i64) -> &'static str {
    ["0", "A", "E", "a", "e", "É", "é", "ü"][number as usize]
}

pub fn bytes(number: i64) -> [u8; 16] {
    let mut bytes = [0xFE; 16];
    bytes[15] = 0x80 + number as u8;
    bytes
}

/// The parts of a key of two columns. Neither is unique, and the pairs have the order of their numbers.
pub fn halves(number: i64) -> [i64; 2] {
    [number / 3 + 1, number % 3 + 1]
}

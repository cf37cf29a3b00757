//! A cache of what requests compile to. A request holds no user's values, and so neither does this.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, LazyLock, PoisonError, RwLock};

use hashbrown::HashMap;

use crate::sql::SqlError;
use crate::sql::request::Request;

/// A client that chooses the offset or the order can ask for any number of statements.
const MAX_BYTES: usize = 4 << 20;

pub struct Cache<T>(LazyLock<RwLock<Entries<Request, T>>>);

struct Entries<K, T> {
    by_key: HashMap<K, Arc<T>>,
    bytes: usize,
}

impl<T: Hash> Cache<T> {
    pub const fn new() -> Self {
        Self(LazyLock::new(|| RwLock::new(Entries::new())))
    }

    /// `compile` is no closure, so it can read nothing but the key.
    pub fn get(
        &self,
        request: Request,
        compile: fn(&Request) -> Result<T, SqlError>,
    ) -> Result<Arc<T>, SqlError> {
        if let Some(known) =
            self.0.read().unwrap_or_else(PoisonError::into_inner).by_key.get(&request)
        {
            return Ok(known.clone());
        }
        let compiled = Arc::new(compile(&request)?);
        self.0.write().unwrap_or_else(PoisonError::into_inner).keep(request, compiled.clone());
        Ok(compiled)
    }
}

impl<K: Eq + Hash, T: Hash> Entries<K, T> {
    fn new() -> Self {
        Self { by_key: HashMap::new(), bytes: 0 }
    }

    fn keep(&mut self, key: K, value: Arc<T>) {
        let mut size = Size(0);
        (&key, &value).hash(&mut size);
        if size.0 > MAX_BYTES / 8 {
            return;
        }
        if self.bytes + size.0 > MAX_BYTES {
            *self = Self::new();
        }
        self.bytes += size.0;
        self.by_key.insert(key, value);
    }
}

/// Estimates the memory of a value from what it hashes.
struct Size(usize);

impl Hasher for Size {
    fn write(&mut self, bytes: &[u8]) {
        /// For the padding, the pointer and the spare capacity around a field.
        const OVERHEAD: usize = 24;
        self.0 += bytes.len() + OVERHEAD;
    }

    fn finish(&self) -> u64 {
        self.0 as u64
    }
}

#[test]
fn no_number_of_statements_outgrows_the_limit() {
    let mut entries = Entries::<_, String>::new();
    for number in 0..100 {
        entries.keep(number, "x".repeat(MAX_BYTES / 10).into());
        assert!(entries.by_key.contains_key(&number));
        assert!(entries.by_key.len() < 10);
    }
    entries.keep(100, "x".repeat(MAX_BYTES).into());
    assert!(!entries.by_key.contains_key(&100));
}

//! Values that are kept until the program ends, each once.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use super::SqlError;
use crate::reason::Reason;

/// Only for names from declarations, of which a program has a fixed number.
pub fn interned(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    names.get(name).copied().unwrap_or_else(|| {
        let name = &*name.to_owned().leak();
        names.insert(name);
        name
    })
}

/// The reason that a check gives for a rule which has this error.
pub fn reason_for(error: &SqlError) -> &'static Reason {
    /// A custom logic may describe itself differently each time.
    const MAX_REASONS: usize = 1000;
    static REASONS: Mutex<Vec<(SqlError, &Reason)>> = Mutex::new(Vec::new());

    let mut reasons = REASONS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, known)) = reasons.iter().find(|(known, _)| known == error) {
        return known;
    }
    let custom = |name: &str| Reason::NotLoaded { path: format!("{name}::has_perm()").leak() };
    let reason = Box::leak(Box::new(match error {
        _ if reasons.len() == MAX_REASONS => {
            return &Reason::NoSqlForm { why: "see `check_schema`" };
        }
        // A check can run these on loaded objects.
        SqlError::Call { call, .. } => Reason::NotLoaded { path: call },
        SqlError::CustomLogic { logic, .. } => custom(logic),
        SqlError::CustomHandler { handler: name, .. }
        | SqlError::CustomBackend { backend: name } => custom(name),
        _ => Reason::NoSqlForm { why: error.cause().to_string().leak() },
    }));
    reasons.push((error.clone(), reason));
    reason
}

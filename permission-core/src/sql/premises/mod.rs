//! What the database's answer to a rule rests on, of the user's values.
//!
//! `inputs` finds what a rule reads of any user. `record` notes what one user has there, so that a
//! check can tell whether the answer still counts.

mod inputs;
mod record;

use std::any::TypeId;
use std::collections::HashMap;
use std::sync::atomic::Ordering;
use std::sync::{Arc, LazyLock, PoisonError, RwLock};

use self::inputs::Inputs;
use crate::perm::Permission;
use crate::registry::slot::GENERATION;
use crate::rule::any_rule::{Rule, RuleId};

/// The inputs of each model's rule for each permission, as long as no rule changes.
#[derive(Default)]
struct Cache {
    generation: usize,
    inputs: HashMap<(TypeId, RuleId, u8), Arc<Inputs>>,
}

static CACHE: LazyLock<RwLock<Cache>> = LazyLock::new(RwLock::default);

pub fn inputs(rule: &Rule<'_>, perm: Permission) -> Arc<Inputs> {
    let generation = GENERATION.load(Ordering::Acquire);
    let key = (perm.model().model_type(), rule.id, perm.index());
    let cache = CACHE.read().unwrap_or_else(PoisonError::into_inner);
    let known = cache.inputs.get(&key).filter(|_| cache.generation == generation).cloned();
    drop(cache);
    known.unwrap_or_else(|| {
        let inputs = Arc::new(Inputs::of(rule, perm));
        let mut cache = CACHE.write().unwrap_or_else(PoisonError::into_inner);
        if cache.generation != generation {
            *cache = Cache { generation, inputs: HashMap::new() };
        }
        cache.inputs.insert(key, inputs.clone());
        inputs
    })
}

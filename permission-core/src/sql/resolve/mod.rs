//! The first stage: from a rule's description to a tree over tables and columns, with facts about what
//! each test reads. It knows nothing of users or dialects.
//!
//! A part with no SQL form becomes an error inside the tree, since it may not matter for a given user.
//! The results are kept for each thread until a rule is added or removed.

pub mod columns;
pub mod inputs;
#[cfg(feature = "_sqlx")]
pub mod own_columns;
pub mod predicate;
pub mod reads;
mod resolver;
pub mod storage;
pub mod tree;
pub mod users;

use std::any::TypeId;
use std::cell::RefCell;
use std::hash::Hash;
use std::rc::Rc;
use std::sync::atomic::Ordering;

use hashbrown::HashMap;

use self::inputs::UserInputs;
use self::predicate::{Ask, Asked, Predicate, Reach, reachable};
use self::reads::Reads;
use self::resolver::resolve;
use self::tree::Resolved;
use super::index_in::index_in;
use crate::model::any_model::AnyModel;
use crate::perm::Permission;
use crate::registry::slot::GENERATION;
use crate::rule::any_rule::{DenyId, Rule, RuleId};
use crate::rule::description::Role;

/// The facts of a rule for one permission, together with those of the rules that it asks.
pub struct RuleFacts {
    /// See [`reads_in_row`].
    pub reads: Reads,
    pub user_inputs: UserInputs,
    /// The permissions that it leads to by `via`.
    pub permissions: Vec<Permission>,
    /// For a `within`: the denies of all ancestors, the nearest first.
    pub inherited_denies: Vec<DenyId>,
}

#[derive(Default)]
struct Cache {
    generation: usize,
    rules: HashMap<(TypeId, RuleId), Rc<Resolved>>,
    roles: HashMap<(TypeId, &'static str), Rc<Resolved>>,
    facts: HashMap<(TypeId, RuleId, u8), Rc<RuleFacts>>,
    #[cfg(feature = "_sqlx")]
    own_columns: HashMap<TypeId, Rc<own_columns::OwnColumns>>,
}

thread_local! {
    static CACHE: RefCell<Cache> = RefCell::default();
}

pub fn rule(rule: &Rule<'_>, model: &'static dyn AnyModel) -> Rc<Resolved> {
    let make = || resolve(rule.test.describe(), model);
    // An idle thread's cache would keep a custom logic alive after it is removed.
    let may_keep = |resolved: &Resolved| !resolved.reads.custom_code;
    cached(|cache| &mut cache.rules, (model.model_type(), rule.id), make, may_keep)
}

pub fn role(role: &Role) -> Rc<Resolved> {
    let make = || resolve((role.clause)(), role.model);
    cached(|cache| &mut cache.roles, (role.model.model_type(), role.name), make, |_| true)
}

pub fn facts(of: &Rule<'_>, perm: Permission) -> Rc<RuleFacts> {
    let make = || {
        let resolved = rule(of, perm.model());
        let mut facts = RuleFacts {
            reads: reads_in_row(&resolved.reads, perm),
            user_inputs: resolved.user_inputs.clone(),
            permissions: Vec::new(),
            inherited_denies: inherited_denies(of, perm),
        };
        // Memory decides a role on the user's own objects, so its result is an input.
        for reached in reachable(&resolved.reads.asks, perm, |ask, _| ask.reach != Reach::InUser) {
            if let Predicate::Permission(perm) = reached.predicate {
                facts.permissions.push(perm);
            }
            for rule in &reached.rules {
                facts.user_inputs.add(&rule.user_inputs, reached.is_of_object);
            }
        }
        facts
    };
    cached(
        |cache| &mut cache.facts,
        (perm.model().model_type(), of.id, perm.index()),
        make,
        |_| true,
    )
}

#[cfg(feature = "_sqlx")]
pub fn own_columns(model: &'static dyn AnyModel) -> Rc<own_columns::OwnColumns> {
    let make = || own_columns::OwnColumns::of(model);
    cached(|cache| &mut cache.own_columns, model.model_type(), make, |_| true)
}

/// `own`, and the reads of all rules that it asks of the same row. A `via(self, ..)` is left out, since
/// a check follows that in memory, with the answers to the other permission's rules.
pub fn reads_in_row(own: &Reads, perm: Permission) -> Reads {
    let stays_in_row = |ask: &Ask, is_from_object: bool| match (ask.reach, &ask.asked) {
        (Reach::Object, Asked::Via(_)) => !is_from_object,
        (reach, _) => matches!(reach, Reach::Object | Reach::Embedded),
    };
    let mut reads = own.clone();
    for reached in reachable(&own.asks, perm, stays_in_row) {
        reached.rules.iter().for_each(|rule| reads.add(&rule.reads));
    }
    // The other rules are asked about a permission of their own.
    Reads { action: own.action, ..reads }
}

/// One bit for `perm`, and one for each permission that its check asks of the same object by `via(self, ..)`.
#[cfg(feature = "_dialects")]
pub fn actions_asked_with(perm: Permission) -> u64 {
    let (mut asked, mut pending) = (0, vec![perm]);
    while let Some(perm) = pending.pop() {
        if perm.is_in(asked) {
            continue;
        }
        asked |= 1 << perm.index();
        perm.model().slot().read(|changes| {
            changes.each_rule_for(perm, &mut |via| {
                if via.info.kind == crate::rule::RuleKind::Via {
                    let resolved = rule(via, perm.model());
                    let own = resolved.reads.asks.iter().filter(|ask| ask.reach == Reach::Object);
                    let vias = own.filter(|ask| matches!(ask.asked, Asked::Via(_)));
                    pending.extend(vias.flat_map(|ask| ask.predicates(perm)).map(Predicate::perm));
                }
            });
        });
    }
    asked
}

fn inherited_denies(rule: &Rule<'_>, perm: Permission) -> Vec<DenyId> {
    let mut denies = Vec::new();
    if let Some(parent) = rule.parent() {
        for perm in parent.ancestors(perm).into_iter().map(|ancestor| ancestor.perm) {
            let model = perm.model().model_type();
            perm.each_own_deny(&mut |deny| _ = index_in(&mut denies, (model, deny.info.position)));
        }
    }
    denies
}

/// The cache is not borrowed while `make` runs, and is gone while a thread ends.
fn cached<K: Eq + Hash, T>(
    map: fn(&mut Cache) -> &mut HashMap<K, Rc<T>>,
    key: K,
    make: impl FnOnce() -> T,
    may_keep: fn(&T) -> bool,
) -> Rc<T> {
    let generation = GENERATION.load(Ordering::Acquire);
    let known = CACHE.try_with(|cache| {
        let cache = &mut *cache.borrow_mut();
        if cache.generation != generation {
            *cache = Cache { generation, ..Cache::default() };
        }
        map(cache).get(&key).cloned()
    });
    known.ok().flatten().unwrap_or_else(|| {
        let made = Rc::new(make());
        _ = CACHE.try_with(|cache| {
            let cache = &mut *cache.borrow_mut();
            if cache.generation == generation && may_keep(&made) {
                map(cache).insert(key, made.clone());
            }
        });
        made
    })
}

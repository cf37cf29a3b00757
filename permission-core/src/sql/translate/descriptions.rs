//! The descriptions of declared rules and roles, kept for each thread. They never change, and
//! building one takes longer than translating it.

use std::any::TypeId;
use std::cell::RefCell;
use std::hash::Hash;
use std::rc::Rc;
use std::thread::LocalKey;

use hashbrown::HashMap;

use crate::perm::Permission;
use crate::rule::any_rule::{DenyId, Rule, RuleId};
use crate::rule::description::{Clause, Role};

#[derive(PartialEq, Eq, Hash)]
enum Declared {
    Rule(usize),
    Role(&'static str),
}

type ByModel<K, T> = RefCell<HashMap<(TypeId, K), T>>;

thread_local! {
    static KEPT: ByModel<Declared, Rc<Clause>> = RefCell::default();
    static DENIES: ByModel<RuleId, Rc<[DenyId]>> = RefCell::default();
}

/// `perm` is any permission of the rule's model.
pub fn of_rule(rule: &Rule<'_>, perm: Permission) -> Rc<Clause> {
    match rule.id {
        RuleId::Declared(position) => {
            kept(&KEPT, (perm.model().model_type(), Declared::Rule(position)), || {
                rule.test.describe().into()
            })
        }
        // Keeping it would keep its logic alive after it is removed.
        RuleId::Added(_) => rule.test.describe().into(),
    }
}

pub fn of_role(role: &Role) -> Rc<Clause> {
    kept(&KEPT, (role.model.model_type(), Declared::Role(role.name)), || (role.clause)().into())
}

/// All the denies that a `within` can lead to.
pub fn denies_above(rule: &Rule<'_>, perm: Permission) -> Rc<[DenyId]> {
    kept(&DENIES, (perm.model().model_type(), rule.id), || {
        let mut denies = Vec::new();
        if let Clause::Within(reach) = &*of_rule(rule, perm) {
            for model in reach.ancestors().into_iter().map(|it| it.model) {
                model.each_own_deny(&mut |it| denies.push((model.model_type(), it.info.position)));
            }
        }
        denies.into()
    })
}

fn kept<K: Eq + Hash, T: Clone>(
    map: &'static LocalKey<ByModel<K, T>>,
    key: (TypeId, K),
    make: impl FnOnce() -> T,
) -> T {
    if let Ok(Some(known)) = map.try_with(|kept| kept.borrow().get(&key).cloned()) {
        return known;
    }
    let made = make();
    _ = map.try_with(|kept| kept.borrow_mut().insert(key, made.clone()));
    made
}

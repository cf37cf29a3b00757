//! The descriptions of declared rules and roles, kept for each thread. They never change, and
//! building one takes longer than translating it.

use std::any::TypeId;
use std::cell::RefCell;
use std::rc::Rc;

use hashbrown::HashMap;

use crate::Permission;
use crate::rule::any_rule::{Rule, RuleId};
use crate::rule::description::{Clause, Role};

#[derive(PartialEq, Eq, Hash)]
enum Declared {
    Rule(usize),
    Role(&'static str),
}

thread_local! {
    static KEPT: RefCell<HashMap<(TypeId, Declared), Rc<Clause>>> = RefCell::default();
}

/// `perm` is any permission of the rule's model.
pub fn of_rule(rule: &Rule<'_>, perm: Permission) -> Rc<Clause> {
    match rule.id {
        RuleId::Declared(position) => {
            kept((perm.model().model_type(), Declared::Rule(position)), || rule.test.describe())
        }
        // Keeping it would keep its logic alive after it is removed.
        RuleId::Added(_) => rule.test.describe().into(),
    }
}

pub fn of_role(role: &Role) -> Rc<Clause> {
    kept((role.model.model_type(), Declared::Role(role.name)), role.clause)
}

fn kept(key: (TypeId, Declared), describe: impl FnOnce() -> Clause) -> Rc<Clause> {
    if let Ok(Some(clause)) = KEPT.try_with(|kept| kept.borrow().get(&key).cloned()) {
        return clause;
    }
    let clause = Rc::new(describe());
    _ = KEPT.try_with(|kept| kept.borrow_mut().insert(key, clause.clone()));
    clause
}

//! The policy that is left when some of its parts are switched off.

use std::collections::BTreeSet;

use crate::{Condition, Policy, Switch};

impl Policy {
    pub fn without(&self, off: &BTreeSet<Switch>) -> Self {
        let mut policy = self.clone();
        policy.roles.iter_mut().for_each(|role| role.condition.prune(off));
        for model in &mut policy.models {
            model.rules.retain(|(switch, _)| !off.contains(switch));
            model
                .rules
                .iter_mut()
                .flat_map(|(_, rule)| &mut rule.when)
                .for_each(|it| it.prune(off));
        }
        policy
    }
}

impl Condition {
    fn prune(&mut self, off: &BTreeSet<Switch>) {
        match self {
            Self::And(parts) | Self::Or(parts) => {
                parts.retain(|(switch, _)| !off.contains(switch));
                parts.iter_mut().for_each(|(_, part)| part.prune(off));
            }
            Self::Not(inner) | Self::Any(_, inner) | Self::All(_, inner) => inner.prune(off),
            _ => {}
        }
    }
}

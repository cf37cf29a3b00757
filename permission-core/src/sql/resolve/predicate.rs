//! What one rule asks of other rules, and all the rules that it leads to.

use std::rc::Rc;

use super::tree::Resolved;
use crate::model::any_model::AnyModel;
use crate::perm::Permission;
use crate::rule::ancestors::inherited;
use crate::rule::any_rule::{DenyId, Rule};
use crate::rule::description::{Role, paired_with};
use crate::sql::SqlError;

/// A named statement about an object, which may lead back to itself.
#[derive(Clone, Copy)]
pub enum Predicate {
    Permission(Permission),
    Role(Role),
    /// A deny refuses the permission, on the object or from an ancestor: any deny, or this one.
    Denied(Permission, Option<DenyId>),
    /// The object is under the parent that a route names at this index.
    Under(&'static dyn AnyModel, usize),
}

/// An `is`, a `via` or a `within`.
#[derive(Clone)]
pub struct Ask {
    pub asked: Asked,
    pub model: &'static dyn AnyModel,
    pub reach: Reach,
}

#[derive(Clone)]
pub enum Asked {
    Role(Role),
    /// Each pair is the index of a permission of the asking model, and the permission that gives it.
    Via(Rc<[(u8, Permission)]>),
    /// With the pairs of its `also`.
    Within(Rc<[(u8, Permission)]>),
}

/// Which objects are asked.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// The rule's own object.
    Object,
    /// A struct that is flattened into that.
    Embedded,
    /// Objects that the user holds in memory.
    InUser,
    /// Objects that may be loaded.
    Related,
    /// Objects behind a relation that has no field.
    OnlyInDatabase,
}

/// A predicate that a rule asks, itself or through others.
pub struct Reached {
    pub predicate: Predicate,
    /// Whether it is asked of the first rule's own object.
    pub is_of_object: bool,
    pub rules: Vec<Rc<Resolved>>,
}

impl Ask {
    /// The ask holds if one of these does. A `via` that does not give `perm` has none.
    pub fn predicates(
        &self,
        perm: Permission,
    ) -> impl DoubleEndedIterator<Item = Predicate> + use<> {
        let found = match &self.asked {
            Asked::Role(role) => [Some(Predicate::Role(*role)), None],
            Asked::Via(pairs) => [paired_with(pairs, perm).map(Predicate::Permission), None],
            Asked::Within(also) => {
                let mut each =
                    inherited(self.model, also, perm).map(|it| Predicate::Denied(it, None));
                [each.next(), each.next()]
            }
        };
        found.into_iter().flatten()
    }

    pub fn depends_on_action(&self) -> bool {
        match &self.asked {
            Asked::Role(_) => false,
            Asked::Via(_) => true,
            Asked::Within(also) => !also.is_empty(),
        }
    }
}

impl Predicate {
    pub fn model(self) -> &'static dyn AnyModel {
        match self {
            Self::Permission(perm) | Self::Denied(perm, _) => perm.model(),
            Self::Role(role) => role.model,
            Self::Under(model, _) => model,
        }
    }

    /// The permission that its rules are asked about. A role does not depend on that.
    pub fn perm(self) -> Permission {
        if let Self::Permission(perm) | Self::Denied(perm, _) = self {
            perm
        } else {
            self.model().view()
        }
    }

    pub fn leads_back(self) -> SqlError {
        SqlError::SelfDelegation { model: self.model().info().ident }
    }

    /// The rules that may decide it, each with whether it is a deny.
    pub fn rules(self) -> Vec<(Rc<Resolved>, bool)> {
        let model = self.model();
        let mut rules = Vec::new();
        let mut add = |rule: &Rule<'_>| rules.push((super::rule(rule, model), rule.is_deny()));
        match self {
            Self::Role(role) => return vec![(super::role(&role), false)],
            Self::Permission(perm) => {
                model.slot().read(|changes| changes.each_rule_for(perm, &mut add))
            }
            Self::Denied(..) | Self::Under(..) => self.perm().each_deny(&mut add),
        }
        rules
    }
}

impl PartialEq for Predicate {
    fn eq(&self, other: &Self) -> bool {
        let is_alike = match (self, other) {
            (Self::Permission(a), Self::Permission(b)) => return a == b,
            (Self::Role(a), Self::Role(b)) => a.name == b.name,
            (Self::Denied(first, a), Self::Denied(second, b)) => return (first, a) == (second, b),
            (Self::Under(_, a), Self::Under(_, b)) => a == b,
            _ => false,
        };
        is_alike && self.model().model_type() == other.model().model_type()
    }
}

/// All predicates that the asks of a rule for `perm` lead to. `follows` chooses the asks that count.
/// It is told whether the asking rule is about the first rule's own object.
pub fn reachable(
    asks: &[Ask],
    perm: Permission,
    follows: impl Fn(&Ask, bool) -> bool,
) -> Vec<Reached> {
    let mut reached = Vec::<Reached>::new();
    let mut pending = Vec::new();
    let add = |pending: &mut Vec<_>, asks: &[Ask], perm, is_from_object: bool| {
        for ask in asks.iter().rev().filter(|ask| follows(ask, is_from_object)) {
            let is_of_object = is_from_object && ask.reach == Reach::Object;
            pending.extend(ask.predicates(perm).rev().map(|predicate| (predicate, is_of_object)));
        }
    };
    add(&mut pending, asks, perm, true);
    while let Some((predicate, is_of_object)) = pending.pop() {
        if reached.iter().any(|old| old.is_of_object == is_of_object && old.predicate == predicate)
        {
            continue;
        }
        let rules = Vec::from_iter(predicate.rules().into_iter().map(|(rule, _)| rule));
        for rule in rules.iter().rev() {
            add(&mut pending, &rule.reads.asks, predicate.perm(), is_of_object);
        }
        reached.push(Reached { predicate, is_of_object, rules });
    }
    reached
}

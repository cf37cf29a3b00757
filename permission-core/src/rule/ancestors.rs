//! The models that another is `within`, and which of their denies reach it.

use super::any_rule::Rule;
use super::description::{Clause, Parent, paired_with};
use crate::model::any_model::AnyModel;
use crate::perm::{Permission, VIEW};

/// A model that another is within, directly or not.
pub(crate) struct Ancestor {
    /// The ancestor's permission whose denies are inherited.
    pub perm: Permission,
    /// The fields that lead to the nearest such ancestor.
    pub fields: Vec<&'static str>,
}

impl dyn AnyModel {
    pub(crate) fn view(&self) -> Permission {
        Permission(&self.info().perms[usize::from(VIEW)])
    }
}

impl Rule<'_> {
    /// `None` unless the rule is a `within`.
    pub(crate) fn parent(&self) -> Option<Parent> {
        match self.is_within().then(|| self.test.describe()) {
            Some(Clause::Within(parent)) => Some(parent),
            _ => None,
        }
    }
}

impl Permission {
    /// Visits the denies and the `within`s that list the permission.
    pub(crate) fn each_deny(self, visit: &mut dyn FnMut(&Rule<'_>)) {
        self.model().each_declared(&mut |rule| {
            if rule.is_deny() && rule.lists(self) {
                visit(rule);
            }
        });
    }

    /// The same, without the `within`s.
    pub(crate) fn each_own_deny(self, visit: &mut dyn FnMut(&Rule<'_>)) {
        self.each_deny(&mut |rule| {
            if !rule.is_within() {
                visit(rule);
            }
        });
    }

    pub(crate) fn has_own_deny(self) -> bool {
        let mut has_deny = false;
        self.each_own_deny(&mut |_| has_deny = true);
        has_deny
    }

    /// The parent of each `within` that lists the permission.
    pub(crate) fn parents(self) -> Vec<Parent> {
        let mut parents = Vec::new();
        self.each_deny(&mut |rule| parents.extend(rule.parent()));
        parents
    }
}

/// The permissions of `parent` whose denies refuse `perm` on what is within it.
pub(crate) fn inherited(
    parent: &'static dyn AnyModel,
    also: &[(u8, Permission)],
    perm: Permission,
) -> impl Iterator<Item = Permission> + use<> {
    let view = parent.view();
    let also = paired_with(also, perm);
    [view].into_iter().chain(also.filter(|other| *other != view))
}

impl Parent {
    pub(crate) fn inherited(&self, perm: Permission) -> impl Iterator<Item = Permission> + use<> {
        inherited(self.reach.model, &self.also, perm)
    }

    /// The parent and all of its ancestors, the nearest first. Each is there once for each of its
    /// permissions whose denies refuse `perm` on what is within.
    pub(crate) fn ancestors(&self, perm: Permission) -> Vec<Ancestor> {
        let mut all = Vec::new();
        self.add_to(&mut all, perm, &[]);
        let mut done = 0;
        while let Some(Ancestor { perm, fields }) = all.get(done) {
            let (perm, fields) = (*perm, fields.clone());
            perm.parents().iter().for_each(|parent| parent.add_to(&mut all, perm, &fields));
            done += 1;
        }
        all
    }

    fn add_to(&self, all: &mut Vec<Ancestor>, inside: Permission, before: &[&'static str]) {
        for perm in self.inherited(inside) {
            if all.iter().all(|known| known.perm != perm) {
                let own = self.reach.path.steps.iter().map(|step| step.field);
                all.push(Ancestor { perm, fields: before.iter().copied().chain(own).collect() });
            }
        }
    }
}

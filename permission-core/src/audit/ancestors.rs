//! Finds the ancestors whose denies a `within` checks, so that an explanation can list them.

use std::any::Any;
use std::collections::HashSet;

use super::descent::{Found, report, walk};
use super::explanation::{AskedReport, Held};
use crate::perm::Permission;
use crate::rule::any_rule::DenyId;
use crate::rule::description::{Parent, Reach};
use crate::rule::trail::MAX_DEPTH;

/// The value of `AskedReport::question` in a report about an ancestor.
pub(crate) const DENY: &str = "deny";

/// Visits each loaded ancestor once for each of its permissions that has a deny which refuses `perm` on the
/// object.
pub(super) fn each_loaded(
    object: &dyn Any,
    (parent, perm): (&Parent, Permission),
    visit: &mut dyn FnMut(Permission, Found<'_>),
) {
    Climb { seen: HashSet::new(), visit }.from((object, ""), (parent, perm), 0);
}

struct Climb<'a> {
    seen: HashSet<(Permission, usize)>,
    visit: &'a mut dyn FnMut(Permission, Found<'_>),
}

impl Climb<'_> {
    fn from(&mut self, object: Found<'_>, (parent, inside): (&Parent, Permission), depth: usize) {
        let Reach { path, open, .. } = &parent.reach;
        for perm in parent.inherited(inside) {
            let has_deny = perm.has_own_deny();
            walk(object, false, &path.steps, *open, &mut |parent| {
                if depth < MAX_DEPTH
                    && self.seen.insert((perm, std::ptr::from_ref(parent.0).addr()))
                {
                    if has_deny {
                        (self.visit)(perm, parent);
                    }
                    perm.parents()
                        .iter()
                        .for_each(|next| self.from(parent, (next, perm), depth + 1));
                }
            });
        }
    }
}

/// One report for each kind of ancestor that has a deny, from the database's answer for each deny.
pub(super) fn fetched(
    (parent, perm): (&Parent, Permission),
    holds: impl Fn(DenyId) -> bool,
) -> Vec<AskedReport> {
    let mut reported = HashSet::new();
    let reports = parent.ancestors(perm).into_iter().filter_map(|ancestor| {
        let mut rules = Vec::new();
        ancestor.perm.each_own_deny(&mut |rule| {
            let deny = (ancestor.perm.model().model_type(), rule.info.position);
            if reported.insert(deny) {
                rules.push(report(rule.info, rule.text, holds(deny).into(), Vec::new()));
            }
        });
        let held = Held::of(rules.iter().any(|it| it.held == Held::Yes).into());
        let object = ancestor.fields.join(".");
        (!rules.is_empty()).then_some(AskedReport { object, question: DENY, held, rules })
    });
    let mut reports: Vec<_> = reports.collect();
    reports.sort_by_key(|it| it.held != Held::Yes);
    reports
}

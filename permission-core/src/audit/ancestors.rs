//! Finds the ancestors whose denies a `within` checks, so that an explanation can list them.

use std::any::{Any, TypeId};
use std::collections::HashSet;

use super::descent::{Found, report, walk};
use super::explanation::{AskedReport, Held};
use crate::model::any_model::AnyModel;
use crate::rule::any_rule::DenyId;
use crate::rule::description::Reach;
use crate::rule::trail::MAX_DEPTH;

/// The value of `AskedReport::question` in a report about an ancestor.
pub(super) const DENY: &str = "deny";

/// Visits each loaded ancestor that has a deny, once.
pub(super) fn each_loaded(
    object: &dyn Any,
    reach: &Reach,
    visit: &mut dyn FnMut(&'static dyn AnyModel, Found<'_>),
) {
    Climb { seen: HashSet::new(), visit }.from((object, ""), reach, 0);
}

struct Climb<'a> {
    seen: HashSet<(TypeId, usize)>,
    visit: &'a mut dyn FnMut(&'static dyn AnyModel, Found<'_>),
}

impl Climb<'_> {
    fn from(&mut self, object: Found<'_>, Reach { path, model, open }: &Reach, depth: usize) {
        let mut has_deny = false;
        model.each_own_deny(&mut |_| has_deny = true);
        walk(object, false, &path.steps, *open, &mut |parent| {
            let identity = (model.model_type(), std::ptr::from_ref(parent.0).addr());
            if depth < MAX_DEPTH && self.seen.insert(identity) {
                if has_deny {
                    (self.visit)(*model, parent);
                }
                model.parents().iter().for_each(|next| self.from(parent, next, depth + 1));
            }
        });
    }
}

/// One report for each kind of ancestor that has a deny, from the database's answer for each deny.
pub(super) fn fetched(reach: &Reach, holds: impl Fn(DenyId) -> bool) -> Vec<AskedReport> {
    let reports = reach.ancestors().into_iter().filter_map(|ancestor| {
        let mut rules = Vec::new();
        ancestor.model.each_own_deny(&mut |rule| {
            let holds = holds((ancestor.model.model_type(), rule.info.position));
            rules.push(report(rule.info, rule.text, holds.into(), Vec::new()));
        });
        let held = Held::of(rules.iter().any(|it| it.held == Held::Yes).into());
        let object = ancestor.fields.join(".");
        (!rules.is_empty()).then_some(AskedReport { object, question: DENY, held, rules })
    });
    let mut reports: Vec<_> = reports.collect();
    reports.sort_by_key(|it| it.held != Held::Yes);
    reports
}

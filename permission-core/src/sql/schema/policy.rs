//! Going through every model and rule, and finding what would fail in a later call whatever the schema.

use std::rc::Rc;

use super::also_gaps;
use super::demands::Demand;
use super::survey::Survey;
use crate::model::Site;
use crate::model::binding::Encoders;
use crate::perm::Permission;
use crate::registry::registry;
use crate::rule::RuleKind;
use crate::rule::any_rule::Rule;
use crate::rule::description::Custom;
use crate::sql::SqlError;
use crate::sql::resolve;
use crate::sql::resolve::predicate::{Ask, Asked, Predicate, Reach, Reached, reachable};
use crate::sql::resolve::tree::{Resolved, TestKind};
use crate::sql::translate::builder::Builder;
use crate::sql::translate::decision::Translator;
use crate::sql::translate::memo::Memo;
use crate::sql::translate::subject::User;

const NO_FILTER: &str = "lists and filters may fail";

pub fn demands(encoders: Encoders) -> Vec<(Site, Demand)> {
    let mut demands = Vec::new();
    for model in registry().models() {
        let Ok(own) = model.table().source() else { continue };
        let (demands, followed) = (&mut demands, &mut Vec::new());
        let site = model.info().site;
        let survey =
            &mut Survey { encoders, model, site, own, is_negated: false, demands, followed };
        survey.table();
        model.permissions().for_each(|perm| check_structure(survey, perm));
        model.each_declared(&mut |rule| check_rule(survey, rule));
        model.slot().read(|changes| {
            let added = changes.added.iter().map(|(_, rule)| rule);
            let handler = changes.handler.iter().filter_map(|handler| handler.custom.as_ref());
            for rule in added.chain(handler).chain(changes.backends.iter().map(|(_, rule)| rule)) {
                check_rule(survey, &rule.get());
            }
        });
    }
    demands
}

/// Finds the recursions that SQL cannot express, and the limits that the rules pass.
fn check_structure(survey: &mut Survey<'_>, perm: Permission) {
    let builder = Builder::new(survey.encoders, &[], None);
    let decision = Translator::new(&builder, &Memo::default(), User::Unknown).decision(perm);
    if let Err(error @ (SqlError::SelfDelegation { .. } | SqlError::TooLarge { .. })) = decision {
        survey.demand(Demand::Impossible(error));
    }
}

fn check_rule(survey: &mut Survey<'_>, rule: &Rule<'_>) {
    let model = survey.model;
    (survey.site, survey.is_negated) = (rule.info.site, rule.is_deny());
    let resolved = resolve::rule(rule, model);
    if let (RuleKind::Role, Some((.., Ask { asked: Asked::Role(role), .. }))) =
        (rule.info.kind, resolved.as_ask())
    {
        let resolved = resolve::role(role);
        survey.rule(&resolved);
        return find_recursions(survey, &resolved, Predicate::Role(*role));
    }
    survey.rule(&resolved);
    if let Some(parent) = rule.parent() {
        let gaps = model.permissions().filter_map(|perm| also_gaps::advice(&parent, perm));
        gaps.for_each(|advice| survey.demand(Demand::Limited(advice)));
    }
    for perm in model.permissions().filter(|perm| rule.lists(*perm)) {
        let predicate = match rule.is_within() {
            true => Predicate::Denied(perm, None),
            false => Predicate::Permission(perm),
        };
        find_recursions(survey, &resolved, predicate);
        find_calls(survey, &resolved, perm);
        let facts = resolve::facts(rule, perm);
        match (facts.user_inputs.check(false), facts.user_inputs.check(true)) {
            _ if !facts.reads.related_rows => {}
            (Err(error), _) => survey.demand(Demand::Impossible(error)),
            (_, Err(error)) => survey.advise("`fetch_related` may fail", &error),
            _ => {}
        }
    }
    for test in &resolved.tests {
        let error = match &test.kind {
            TestKind::Custom(Custom::Handler(handler)) => {
                SqlError::CustomHandler { model: model.table().owner, handler }
            }
            TestKind::Custom(Custom::Backend(backend)) => SqlError::CustomBackend { backend },
            _ => continue,
        };
        survey.advise(NO_FILTER, &error);
    }
}

/// Adds the tables that are read by a recursion through the rule, which is one of the predicate's.
fn find_recursions(survey: &mut Survey<'_>, rule: &Resolved, predicate: Predicate) {
    for ask in rule.reads.asks.iter().filter(|ask| ask.reach != Reach::Object) {
        let reached = reachable(std::slice::from_ref(ask), predicate.perm(), |_, _| true);
        if let Ok(source) = ask.model.table().source()
            && reached.iter().any(|reached| reached.predicate == predicate)
        {
            survey.demand(Demand::Recursive(source));
        }
    }
}

/// A call that takes a field runs only on an object in memory. That is a fault if the object is behind a
/// relation with no field, and so is never there.
fn find_calls(survey: &mut Survey<'_>, rule: &Rc<Resolved>, perm: Permission) {
    let may_be_loaded = |ask: &Ask, _| !matches!(ask.reach, Reach::InUser | Reach::OnlyInDatabase);
    let mut rules = vec![(rule.clone(), Predicate::Permission(perm))];
    for Reached { predicate, rules: asked, .. } in reachable(&rule.reads.asks, perm, may_be_loaded)
    {
        rules.extend(asked.into_iter().map(|rule| (rule, predicate)));
    }
    for (rule, predicate) in rules {
        if let Some(call) = rule.reads.call {
            survey.advise(
                NO_FILTER,
                &SqlError::Call { model: predicate.model().table().owner, call },
            );
        }
        let mut stored = rule.reads.asks.clone();
        stored.retain(|ask| ask.reach == Reach::OnlyInDatabase);
        for reached in reachable(&stored, predicate.perm(), |ask, _| ask.reach != Reach::InUser) {
            let model = reached.predicate.model().table().owner;
            for call in reached.rules.iter().filter_map(|rule| rule.reads.call) {
                survey.demand(Demand::Impossible(SqlError::call_on_related_row(model, call)));
            }
        }
    }
}

//! Going through every model and rule, and finding what would fail in a later call whatever the schema.

use super::demands::Demand;
use super::survey::Survey;
use crate::model::Site;
use crate::model::any_model::AnyModel;
use crate::model::binding::Dialect;
use crate::perm::Permission;
use crate::registry::registry;
use crate::rule::RuleKind;
use crate::rule::any_rule::Rule;
use crate::rule::description::Custom;
use crate::sql::SqlError;
use crate::sql::resolve;
use crate::sql::resolve::predicate::{Ask, Asked, Predicate, Reach, reachable};
use crate::sql::resolve::tree::{Resolved, TestKind};
use crate::sql::translate::builder::Builder;
use crate::sql::translate::decision::Translator;
use crate::sql::translate::memo::Memo;
use crate::sql::translate::subject::User;

/// `encoders` is the dialect whose sqlx driver binds the values, if one does.
pub fn demands(encoders: Option<Dialect>) -> Vec<(Site, Demand)> {
    let mut demands = Vec::new();
    for model in registry().models() {
        let Ok(own) = model.table().source() else { continue };
        let site = model.info().site;
        let followed = &mut Vec::new();
        let mut survey = Survey {
            encoders,
            model,
            site,
            own,
            is_negated: false,
            demands: &mut demands,
            followed,
        };
        survey.table();
        for perm in model.permissions() {
            check_structure(&mut survey, perm);
        }
        model.each_declared(&mut |rule| check_rule(&mut survey, rule));
        model.slot().read(|changes| {
            let added = changes.added.iter().map(|(_, rule)| rule);
            let handler = changes.handler.iter().filter_map(|handler| handler.custom.as_ref());
            let backends = changes.backends.iter().map(|(_, backend)| backend);
            added
                .chain(handler)
                .chain(backends)
                .for_each(|rule| check_rule(&mut survey, &rule.get()));
        });
    }
    demands
}

/// Finds the recursions that SQL cannot express, and the limits that the rules pass.
fn check_structure(survey: &mut Survey<'_>, perm: Permission) {
    let builder = Builder::new(survey.encoders, true, None);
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
    for perm in model.permissions().filter(|perm| rule.lists(*perm)) {
        let predicate = match rule.is_within() {
            true => Predicate::Denied(model, None),
            false => Predicate::Permission(perm),
        };
        find_recursions(survey, &resolved, predicate);
        find_calls(survey, &resolved, perm);
        let facts = resolve::facts(rule, perm);
        if let (true, Err(error)) = (facts.reads.related_rows, facts.user_inputs.check_calls()) {
            survey.demand(Demand::Impossible(error));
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
        survey.demand(only_checks_decide(&error));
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
fn find_calls(survey: &mut Survey<'_>, rule: &Resolved, perm: Permission) {
    let in_memory = |ask: &Ask, _| !matches!(ask.reach, Reach::InUser | Reach::OnlyInDatabase);
    let loadable = reachable(&rule.reads.asks, perm, in_memory);
    let loadable = loadable
        .iter()
        .flat_map(|reached| reached.rules.iter().map(|rule| (&**rule, reached.predicate)));
    for (rule, predicate) in [(rule, Predicate::Permission(perm))].into_iter().chain(loadable) {
        if let Some(error) = call_in(rule, predicate.model()) {
            survey.demand(only_checks_decide(&error));
        }
        let stored = Vec::from_iter(
            rule.reads.asks.iter().filter(|ask| ask.reach == Reach::OnlyInDatabase).cloned(),
        );
        for reached in reachable(&stored, predicate.perm(), |ask, _| ask.reach != Reach::InUser) {
            let model = reached.predicate.model();
            for call in reached.rules.iter().filter_map(|rule| rule.reads.call) {
                survey.demand(Demand::Impossible(SqlError::call_on_related_row(
                    model.table().owner,
                    call,
                )));
            }
        }
    }
}

fn call_in(rule: &Resolved, model: &'static dyn AnyModel) -> Option<SqlError> {
    Some(SqlError::Call { model: model.table().owner, call: rule.reads.call? })
}

fn only_checks_decide(error: &SqlError) -> Demand {
    Demand::Limited(format!("lists and filters may fail, since {}", error.cause()))
}

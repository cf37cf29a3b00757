//! The tables that recursive queries read.

use std::any::TypeId;

use super::survey::Demand;
use crate::model::Site;
use crate::model::any_model::AnyModel;
use crate::registry::registry;
use crate::rule::RuleKind;
use crate::rule::any_rule::Rule;
use crate::rule::description::{Clause, Reach};

/// A model with one of its actions or roles. The empty name stands for its denies of `view`.
type Goal = (TypeId, &'static str);

/// One goal's rule asks another.
struct Question {
    from: Goal,
    to: Goal,
    /// The model of another row, if it is asked of one.
    other_row: Option<&'static dyn AnyModel>,
    site: Site,
}

pub fn demands() -> Vec<(Site, Demand)> {
    let mut questions = Vec::new();
    for model in registry().models() {
        model.each_declared(&mut |rule| add_rule(model, rule, &mut questions));
    }
    let recursive = questions.iter().filter(|it| leads_to(&questions, it.to, it.from));
    let each = recursive.filter_map(|it| Some((it.site, it.other_row?.table().source().ok()?)));
    each.map(|(site, source)| (site, Demand::Recursive(source))).collect()
}

fn add_rule(model: &'static dyn AnyModel, rule: &Rule<'_>, questions: &mut Vec<Question>) {
    let mut add = |from: &'static str, action: Option<u8>, clause: &Clause| {
        each_question(clause, action, &mut |reach, name| {
            let is_own_row = reach.path.text == "self";
            questions.push(Question {
                from: (model.model_type(), from),
                to: (reach.model.model_type(), name),
                other_row: (!is_own_row).then_some(reach.model),
                site: rule.info.site,
            });
        });
    };
    let clause = rule.test.describe();
    if let (Clause::HasRole(_, role), RuleKind::Role) = (&clause, rule.info.kind) {
        return add(role.name, None, &(role.clause)());
    }
    if rule.is_within() {
        return add("", None, &clause);
    }
    for perm in model.permissions().filter(|perm| rule.lists(*perm)) {
        add(perm.action(), Some(perm.index()), &clause);
    }
}

fn each_question(
    clause: &Clause,
    action: Option<u8>,
    visit: &mut impl FnMut(&Reach, &'static str),
) {
    match clause {
        Clause::All(parts) | Clause::Any(parts) => {
            parts.iter().for_each(|part| each_question(part, action, visit));
        }
        Clause::Not(inner)
        | Clause::WithCall(inner, _)
        | Clause::SomeElement { clause: inner, .. } => {
            each_question(inner, action, visit);
        }
        Clause::HasRole(reach, role) => visit(reach, role.name),
        Clause::Within(reach) => visit(reach, ""),
        Clause::Via(reach, pairs) => {
            let asked = pairs.iter().filter(|(own, _)| Some(*own) == action);
            asked.for_each(|(_, perm)| visit(reach, perm.action()));
        }
        _ => {}
    }
}

fn leads_to(questions: &[Question], start: Goal, end: Goal) -> bool {
    let (mut reached, mut done) = (vec![start], 0);
    while let Some(&goal) = reached.get(done) {
        for question in questions.iter().filter(|question| question.from == goal) {
            if !reached.contains(&question.to) {
                reached.push(question.to);
            }
        }
        done += 1;
    }
    reached.contains(&end)
}

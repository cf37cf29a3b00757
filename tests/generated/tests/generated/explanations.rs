//! Comparing `why` with the evaluator, and with the explanation of loaded objects.

use std::collections::BTreeSet;

use fastrand::Rng;
use permission_core::audit::{AskedReport, Explanation, Held, RuleReport};
use policies::data::Row;
use policies::{ACTIONS, Action};

use crate::calls::{Case, Compared, Databases, Failure, expect};
use crate::models::World;

/// A rule's text, and for each object that it asked: the path to that, and its answer.
type Outline = Vec<(String, BTreeSet<(String, bool)>)>;

impl Databases {
    pub async fn explanations(
        &mut self,
        case: &Case<'_>,
        world: &World<'_>,
        row: &Row,
        action: Action,
    ) -> Compared {
        // Each takes many queries.
        if !case.turn.is_multiple_of(3) {
            return Ok(());
        }
        let (about, expected) = ((ACTIONS[action], row.id), case.flags(row.id)[action]);
        let loaded = case.model.explain(case.user, action, world.object(case.index, row.id));
        let found = match case.turn % 2 {
            0 => case
                .model
                .why(case.user, &mut self.sqlx, action, row.id)
                .await
                .map_err(Failure::from),
            _ => {
                let links = world.links(case.index, row, Some(Rng::with_seed(case.turn as u64)));
                match case
                    .model
                    .ask_diesel(case.user, &mut self.diesel, (action, true), links)
                    .await
                {
                    Err(error) if error.to_string().contains("cannot be decided") => return Ok(()),
                    found => found.map(|it| it.1.unwrap()).map_err(Failure::from),
                }
            }
        };
        let found = found.and_then(|why| {
            check_reports(case, (case.index, row), why.rules())
                .map_err(|fault| format!("{fault} in {why}"))?;
            Ok((why.allowed(), outline(&why, &loaded)))
        });
        expect("`why`", about, found, &(expected, outline(&loaded, &loaded)))
    }
}

/// The rules in which `loaded` shows all objects and has decided each. Only it sees a cycle of ancestors.
fn outline(why: &Explanation, loaded: &Explanation) -> Outline {
    let is_whole = |rule: &RuleReport| {
        rule.asked.len() < 5
            && rule.asked.iter().all(|it| it.held != Held::Undecided && it.question != "deny")
    };
    let rules = why.rules().iter().zip(loaded.rules()).filter(|(_, loaded)| is_whole(loaded));
    let each = rules.map(|(rule, loaded)| {
        // An object that a closure does not name is asked once for each element, or in the database once.
        let asked =
            rule.asked.iter().filter(|it| !loaded.rule.contains('|') || it.object.contains('['));
        (loaded.rule.clone(), asked.map(|it| (it.object.clone(), it.held == Held::Yes)).collect())
    });
    each.collect()
}

/// Each report must be about an object that is there, and have the evaluator's answer for it.
fn check_reports(case: &Case<'_>, from: (usize, &Row), rules: &[RuleReport]) -> Result<(), String> {
    let (policy, data) = (case.write.policy, case.write.data);
    for AskedReport { object, question, held, rules, .. } in
        rules.iter().flat_map(|rule| &rule.asked)
    {
        let (model, row) = object.split('.').filter(|hop| *hop != "self").try_fold(
            from,
            |(model, row), hop| {
                let (name, index) = hop.trim_end_matches(']').split_once('[').unwrap_or((hop, "0"));
                let relation =
                    policy.models[model].relation(name).ok_or(format!("no relation {hop}"))?;
                let found =
                    data.related(row, relation).get(index.parse::<usize>().unwrap()).copied();
                Ok::<_, String>((relation.target, found.ok_or(format!("no object {object}"))?))
            },
        )?;
        let action = ACTIONS.iter().position(|action| question.contains(&format!(".{action}_")));
        let expected = match (policy.roles.iter().position(|role| role.name == *question), action) {
            (Some(role), _) => case.answers.has_role(role, row.id),
            (_, Some(action)) => case.answers.allows(model, action, row.id),
            _ => rules.iter().any(|deny| deny.held == Held::Yes),
        };
        if *held != Held::Undecided && (*held == Held::Yes) != expected {
            return Err(format!("`{question}` of {object} is wrong"));
        }
        check_reports(case, (model, row), rules)?;
    }
    Ok(())
}

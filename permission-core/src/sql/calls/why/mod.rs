//! An explanation that goes on into related rows, as one of loaded objects goes into those.
//!
//! It runs no query itself. It stops at the first answer that it lacks, and gives the query for that. The
//! driver records the rows, and it begins again.

mod answers;
mod objects;

use std::cell::Cell;
use std::collections::HashSet;
use std::ops::ControlFlow::{self, Break, Continue};

use self::answers::Oracle;
pub use self::answers::{Inquiry, Wish};
use self::objects::{Goal, Object, Walk, Way};
use super::caller::Caller;
use crate::audit::ancestors::DENY;
use crate::audit::descent::{MAX_DEPTH, MAX_REPORTS, SHOWN_OF_A_PATH, report};
use crate::audit::explanation::{AskedReport, Explanation, Held, RuleReport};
use crate::has_perm::HasPerm;
use crate::model::user::PermissionUser;
use crate::model::{AsModel, Permissioned};
use crate::perm::Permission;
use crate::perm::argument::PermOf;
use crate::rule::any_rule::Rule;
use crate::rule::truth::Truth;
use crate::sql::resolve::predicate::{Asked, Predicate};
use crate::sql::resolve::tree::Resolved;
use crate::sql::{SqlError, resolve};

/// How many ancestors a `within` is followed through. Rows may make a cycle, which is not seen here.
const MAX_ANCESTORS: usize = 24;

/// The explanation, or the query that it needs next. `object` has the answers for its own rules.
pub fn explain<'u, M: Permissioned>(
    inquiry: &mut Inquiry,
    caller: &Caller<'u, M::User>,
    perm: impl PermOf<M>,
    object: &impl AsModel<Model = M>,
) -> Result<Result<Explanation, Wish<'u>>, SqlError> {
    let resolved = perm.of_model::<M>().map(Permission::from);
    let mut explanation = caller.user.explain_on(perm, object);
    let Some(perm) = resolved else { return Ok(Ok(explanation)) };
    let translate = || caller.translation(perm);
    let oracle = Oracle::new(inquiry, &translate);
    let user = caller.user.filter(|user| user.is_active()).map(|user| user as _);
    let descent = Descent { walk: Walk { oracle: &oracle, user }, reports: Cell::new(0) };
    let (object, mut reports) = (Object::of(object.as_model()), explanation.rules_mut().iter_mut());
    each_rule(Predicate::Permission(perm), &mut |rule| {
        if let Some(report) = reports.next() {
            report.asked = descent.asked_by_rule(rule, perm, &object, 0);
        }
    });
    Ok(oracle.take_wish()?.map_or(Ok(explanation), Err))
}

struct Descent<'a, 'u> {
    walk: Walk<'a, 'u>,
    reports: Cell<usize>,
}

/// Takes an object and what is asked of it, and says whether to go on.
type Visit<'a> = &'a mut dyn FnMut(&Object<'_>, Predicate) -> ControlFlow<()>;

impl Descent<'_, '_> {
    fn asked_by_rule(
        &self,
        rule: &Rule<'_>,
        perm: Permission,
        object: &Object<'_>,
        depth: usize,
    ) -> Vec<AskedReport> {
        let resolved = resolve::rule(rule, perm.model());
        match resolved.as_ask().map(|(.., ask)| &ask.asked) {
            Some(Asked::Role(role)) if role.is_declared_by(rule) => {
                self.asked(&resolve::role(role), perm, object, depth)
            }
            Some(Asked::Within(_)) if resolve::facts(rule, perm).inherited_denies.is_empty() => {
                Vec::new()
            }
            _ => self.asked(&resolved, perm, object, depth),
        }
    }

    /// The reports on the objects that one rule asks about, those that said yes first.
    fn asked(
        &self,
        rule: &Resolved,
        perm: Permission,
        object: &Object<'_>,
        depth: usize,
    ) -> Vec<AskedReport> {
        let ways = if depth < MAX_DEPTH { Way::all_of(rule) } else { Vec::new() };
        let origin = &object.as_origin();
        // One pass counts the objects, and a second goes into them. Otherwise the reports under the first object
        // could use up the limit, and hide its siblings.
        let (mut shown, mut chosen) = (vec![0; ways.len()], Vec::new());
        for wants_yes in [true, false] {
            for (way, shown) in ways.iter().zip(&mut shown) {
                let has_room =
                    |shown: usize| shown < SHOWN_OF_A_PATH && self.reports.get() < MAX_REPORTS;
                if !has_room(*shown) {
                    continue;
                }
                let before = *shown;
                _ = self.each_once(way, perm, origin, wants_yes, &mut |found, asked| {
                    if self.truths(found, asked, wants_yes).is_some() {
                        self.reports.update(|count| count + 1);
                        *shown += 1;
                    }
                    if has_room(*shown) { Continue(()) } else { Break(()) }
                });
                chosen.push((way, wants_yes, *shown - before));
            }
        }
        let mut reports = Vec::new();
        for (way, wants_yes, count) in chosen.into_iter().filter(|it| it.2 > 0) {
            let end = reports.len() + count;
            _ = self.each_once(way, perm, origin, wants_yes, &mut |found, asked| {
                reports.extend(self.report(found, asked, wants_yes, depth + 1));
                if reports.len() < end { Continue(()) } else { Break(()) }
            });
        }
        reports
    }

    /// With `also`, several actions can lead to the same question about an ancestor.
    fn each_once(
        &self,
        way: &Way<'_>,
        perm: Permission,
        origin: &Object<'_>,
        wants_yes: bool,
        visit: Visit<'_>,
    ) -> ControlFlow<()> {
        let mut seen = HashSet::new();
        self.each_asked(way, perm, (origin, 0), wants_yes, &mut |found, asked| {
            let is_repeat = matches!(asked, Predicate::Denied(..))
                && !seen.insert((found.path.clone(), asked.perm()));
            if is_repeat { Continue(()) } else { visit(found, asked) }
        })
    }

    /// For a `within`, it goes on through the ancestors. `height` is how many it has passed.
    fn each_asked(
        &self,
        way: &Way<'_>,
        perm: Permission,
        (object, height): (&Object<'_>, usize),
        wants_yes: bool,
        visit: Visit<'_>,
    ) -> ControlFlow<()> {
        for predicate in way.ask.predicates(perm) {
            self.walk.each(way, object, Goal { predicate, wants_yes }, perm, &mut |found| {
                let mut flow = visit(found, predicate);
                if let (Predicate::Denied(perm, _), true) = (predicate, height + 1 < MAX_ANCESTORS)
                {
                    perm.each_deny(&mut |rule| {
                        let may_refuse = rule.is_within()
                            && !resolve::facts(rule, perm).inherited_denies.is_empty();
                        let resolved = resolve::rule(rule, perm.model());
                        for way in Way::all_of(&resolved).iter().filter(|_| may_refuse) {
                            if flow.is_continue() {
                                flow = self.each_asked(
                                    way,
                                    perm,
                                    (found, height + 1),
                                    wants_yes,
                                    visit,
                                );
                            }
                        }
                    });
                }
                flow
            })?;
        }
        Continue(())
    }

    /// The object's answer, and that of each of its rules. `None` if the answer is not the wanted one, or the
    /// object is an ancestor with no deny of its own.
    fn truths(
        &self,
        object: &Object<'_>,
        predicate: Predicate,
        wants_yes: bool,
    ) -> Option<(Truth, Vec<Truth>)> {
        let (perm, mut rule_count) = (predicate.perm(), 0);
        each_rule(predicate, &mut |_| rule_count += 1);
        let is_ancestor = matches!(predicate, Predicate::Denied(..));
        if is_ancestor && rule_count == 0 {
            return None;
        }
        let truths = self.walk.oracle.about(object, predicate, &|translator, subject| {
            let mut all = Vec::new();
            each_rule(predicate, &mut |rule| all.push(translator.rule(rule, perm, subject)));
            if !is_ancestor {
                all.push(translator.holds(predicate, subject));
            }
            all
        })?;
        let truth = match is_ancestor {
            true => truths.iter().fold(Truth::No, |any, truth| any.or_known(*truth)),
            false => *truths.last()?,
        };
        (truth.is_yes() == wants_yes).then_some((truth, truths))
    }

    fn report(
        &self,
        object: &Object<'_>,
        predicate: Predicate,
        wants_yes: bool,
        depth: usize,
    ) -> Option<AskedReport> {
        let (truth, truths) = self.truths(object, predicate, wants_yes)?;
        let perm = predicate.perm();
        let mut rules = Vec::<RuleReport>::new();
        each_rule(predicate, &mut |rule| {
            let (truth, asked) =
                (truths.get(rules.len()), self.asked_by_rule(rule, perm, object, depth));
            rules.extend(truth.map(|truth| report(rule.info, rule.text, *truth, asked)));
        });
        let question = match predicate {
            Predicate::Role(role) => {
                let asked = self.asked(&resolve::role(&role), perm, object, depth);
                rules.push(report(role.info, role.info.text, truth, asked));
                role.name
            }
            Predicate::Permission(perm) => perm.as_str(),
            Predicate::Denied(..) | Predicate::Under(..) => DENY,
        };
        Some(AskedReport { object: object.name(), question, held: Held::of(truth), rules })
    }
}

/// The rules that a report on the predicate lists, apart from a role's own.
fn each_rule(predicate: Predicate, visit: &mut dyn FnMut(&Rule<'_>)) {
    match predicate {
        Predicate::Permission(perm) => perm.model().slot().read(|it| it.each_rule_for(perm, visit)),
        Predicate::Denied(perm, _) => perm.each_own_deny(visit),
        Predicate::Role(_) | Predicate::Under(..) => {}
    }
}

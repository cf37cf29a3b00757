//! Builds an explanation's rule reports, recursing into the objects that `via`, `is` and `within` ask about.

use std::any::Any;
use std::cell::Cell;

use super::ancestors;
use super::explanation::{AskedReport, Held, RuleReport};
use crate::decide::{Naming, Scope, decide_dynamic};
use crate::perm::Permission;
use crate::rule::RuleInfo;
use crate::rule::any_rule::AnyQuestion;
use crate::rule::description::{Clause, Opener, Path, Reach, Root, Step, paired_with};
use crate::rule::truth::Truth;
use crate::rule::via::truth_of;

pub(crate) const MAX_DEPTH: usize = 8;
pub(crate) const MAX_REPORTS: usize = 100;
pub(crate) const SHOWN_OF_A_PATH: usize = 5;

/// Limit on the related objects that one explanation asks about. Each costs a whole check.
pub(crate) const MAX_ASKED: usize = 10_000;

/// The recursive walk that builds one explanation's reports. Its counters enforce the limits above.
#[derive(Default)]
pub(super) struct Descent {
    reports: Cell<usize>,
    asked: Cell<usize>,
}

/// A value, and the path to it as text, such as `seats[2].team`.
pub(super) type Found<'a> = (&'a dyn Any, &'a str);

/// The context in which a clause's paths are followed: the question, and the variables of enclosing `any`s.
#[derive(Clone, Copy)]
struct Scene<'a> {
    question: &'a AnyQuestion<'a>,
    /// The current element of the innermost `any`, and the context outside that `any`.
    element: Option<(Found<'a>, &'a Scene<'a>)>,
}

/// A callback that takes a `via`, `is` or `within` clause, its question about one object, and that
/// object's path.
type Visit<'a> = &'a mut dyn FnMut(&Clause, &AnyQuestion<'_>, &str);

impl Descent {
    pub fn rules(&self, question: &AnyQuestion<'_>, depth: usize) -> Vec<RuleReport> {
        let mut reports = Vec::new();
        question.perm.model().slot().read(|changes| {
            changes.each_rule_for(question.perm, &mut |rule| {
                let clause = match rule.test.describe() {
                    // Report a role's own grant and its condition as one line, without a nested report
                    // for the role.
                    Clause::HasRole(_, role) if role.is_declared_by(rule) => (role.clause)(),
                    clause => clause,
                };
                let fetched = question.scope.answers.and_then(|it| it.denies(question, rule));
                let asked = match (&clause, fetched) {
                    (Clause::Within(parent), Some(holds)) => {
                        ancestors::fetched((parent, question.perm), holds)
                    }
                    _ => self.asked(&clause, question, depth),
                };
                reports.push(report(rule.info, rule.text, rule.holds(question), asked));
            });
        });
        reports
    }

    fn asked(&self, clause: &Clause, question: &AnyQuestion<'_>, depth: usize) -> Vec<AskedReport> {
        if depth == MAX_DEPTH {
            return Vec::new();
        }
        let scene = Scene { question, element: None };
        // The objects are borrowed only during a visit, so one pass chooses them and a second recurses
        // into them.
        let mut found = Vec::new();
        scene.each_asked(clause, &mut |asker, question, _| {
            let is_affordable = self.asked.replace(self.asked.get() + 1) < MAX_ASKED;
            let held = is_affordable.then(|| Held::of(answer(asker, question)));
            found.push((std::ptr::from_ref(asker), held));
        });
        let mut order: Vec<_> =
            (0..found.len()).filter(|index| found[*index].1.is_some()).collect();
        order.sort_by_key(|index| found[*index].1 != Some(Held::Yes));
        let mut chosen: Vec<usize> = Vec::new();
        for index in order {
            let shown = chosen.iter().filter(|it| found[**it].0 == found[index].0).count();
            if shown < SHOWN_OF_A_PATH && self.reports.get() < MAX_REPORTS {
                self.reports.set(self.reports.get() + 1);
                chosen.push(index);
            }
        }
        let each = chosen.into_iter().filter_map(|wanted| {
            let (mut report, mut index) = (None, 0);
            scene.each_asked(clause, &mut |asker, question, location| {
                if let (true, Some(held)) = (index == wanted, found[wanted].1) {
                    report = Some(self.descend(asker, question, location, held, depth + 1));
                }
                index += 1;
            });
            report
        });
        each.collect()
    }

    fn descend(
        &self,
        asker: &Clause,
        question: &AnyQuestion<'_>,
        location: &str,
        held: Held,
        depth: usize,
    ) -> AskedReport {
        let (name, rules) = match asker {
            Clause::HasRole(_, role) => {
                let asked = self.asked(&(role.clause)(), question, depth);
                (role.name, vec![report(role.info, role.info.text, (role.holds)(question), asked)])
            }
            Clause::Within(_) => {
                let mut denies = Vec::new();
                question.perm.each_own_deny(&mut |rule| {
                    let asked = self.asked(&rule.test.describe(), question, depth);
                    denies.push(report(rule.info, rule.text, rule.holds(question), asked));
                });
                (ancestors::DENY, denies)
            }
            _ => (question.perm.as_str(), self.rules(question, depth)),
        };
        AskedReport {
            object: if location.is_empty() { "self" } else { location }.to_owned(),
            question: name,
            held,
            rules,
        }
    }
}

pub(crate) fn report(
    info: &RuleInfo,
    text: &str,
    truth: Truth,
    asked: Vec<AskedReport>,
) -> RuleReport {
    let (site, denies) = (info.site, info.kind.refusal().is_some());
    RuleReport {
        rule: text.to_owned(),
        file: site.file,
        line: site.line,
        denies,
        held: Held::of(truth),
        asked,
    }
}

fn answer(asker: &Clause, question: &AnyQuestion<'_>) -> Truth {
    match asker {
        Clause::HasRole(_, role) => (role.holds)(question),
        Clause::Within(_) => {
            let mut truth = Truth::No;
            question.perm.each_own_deny(&mut |it| truth = truth.or(|| it.holds(question)));
            truth
        }
        _ => truth_of(decide_dynamic(
            question.principal,
            question.perm,
            question.scope,
            Naming::Delegated,
        )),
    }
}

impl<'a> Scene<'a> {
    /// Gives `visit` the question that `asker` asks of an object.
    fn ask(
        &self,
        asker: &Clause,
        perm: Permission,
        (object, location): Found<'_>,
        visit: Visit<'_>,
    ) {
        let scope = if location.is_empty() { self.question.scope } else { Scope::of(object) };
        visit(asker, &AnyQuestion { perm, scope, ..*self.question }, location);
    }

    fn each_asked(&self, clause: &Clause, visit: Visit<'_>) {
        match clause {
            Clause::All(parts) | Clause::Any(parts) => {
                parts.iter().for_each(|part| self.each_asked(part, visit))
            }
            Clause::Not(inner) | Clause::WithCall(inner, _) => self.each_asked(inner, visit),
            Clause::SomeElement { of, open, clause } => {
                self.each_at(&of.path, *open, &mut |element| {
                    Scene { element: Some((element, self)), ..*self }.each_asked(clause, visit);
                })
            }
            Clause::Via(Reach { path, open, .. }, pairs) => {
                if let Some(perm) = paired_with(pairs, self.question.perm) {
                    self.each_at(path, *open, &mut |it| self.ask(clause, perm, it, visit));
                }
            }
            Clause::HasRole(Reach { path, open, model }, _) => {
                self.each_at(path, *open, &mut |it| self.ask(clause, model.view(), it, visit));
            }
            Clause::Within(parent) => {
                if let Some(object) = self.question.scope.object {
                    ancestors::each_loaded(
                        object,
                        (parent, self.question.perm),
                        &mut |perm, it| {
                            self.ask(clause, perm, it, visit);
                        },
                    );
                }
            }
            Clause::Who(_)
            | Clause::Oneself
            | Clause::NamesUser { .. }
            | Clause::IsTrue(..)
            | Clause::IsSome(..)
            | Clause::Compare { .. }
            | Clause::Custom(_) => {}
        }
    }

    /// Follows the path, and visits each value that `open` finds inside the containers at its end.
    fn each_at(&self, path: &Path, open: Opener, visit: &mut dyn FnMut(Found<'_>)) {
        let mut from = |value: &dyn Any, location: &str| {
            walk((value, location), false, &path.steps, open, visit)
        };
        match &path.root {
            Root::Object => {
                self.question.scope.object.into_iter().for_each(|object| from(object, ""))
            }
            Root::User => self.question.principal.into_iter().for_each(|user| from(user, "user")),
            Root::Element(outward) => {
                let element = (0..*outward).fold(self.element, |element, _| element?.1.element);
                element.into_iter().for_each(|((value, location), _)| from(value, location));
            }
            Root::Given(read) => read(&mut |value| from(value, path.text)),
            Root::Call(call) => _ = (call.run)(self.question, &mut |value| from(value, path.text)),
            Root::Action | Root::Permission => {}
        }
    }
}

pub(super) fn walk(
    (value, location): Found<'_>,
    is_many: bool,
    steps: &[Step],
    last: Opener,
    visit: &mut dyn FnMut(Found<'_>),
) {
    let mut index = 0;
    steps.first().map_or(last, |step| step.open)(value, &mut |inner| {
        let location = if is_many { format!("{location}[{index}]") } else { location.to_owned() };
        index += 1;
        let [step, rest @ ..] = steps else { return visit((inner, &location)) };
        let location = if location.is_empty() {
            step.field.to_owned()
        } else {
            format!("{location}.{}", step.field)
        };
        (step.read)(inner)
            .into_iter()
            .for_each(|field| walk((field, &location), step.is_many, rest, last, visit));
    });
}

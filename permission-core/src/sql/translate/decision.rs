//! From the rules of a permission or a role to one formula.

use std::cell::{OnceCell, RefCell};

use super::builder::Builder;
use super::cases::Case;
use super::conditions::Conditions;
use super::memo::{Memo, Memoized};
use super::nodes::Translated;
use super::paths::Paths;
use super::probes::Probe;
use super::subject::{Subject, User};
use super::users;
use super::value_rows::address;
use crate::decide::Dynamic;
use crate::perm::Permission;
use crate::reason::Reason;
use crate::rule::RuleKind;
use crate::rule::any_rule::{AnyQuestion, DenyId, Rule, RuleId};
use crate::rule::truth::Truth;
use crate::sql::formula::Formula;
use crate::sql::request::{Decision, Grant};
use crate::sql::resolve::predicate::Predicate;
use crate::sql::{SqlError, resolve};

#[derive(Clone, Copy)]
pub struct Translator<'a> {
    pub builder: &'a Builder,
    /// Its formulas are those of one user, so another user needs another.
    pub memo: &'a Memo,
    pub user: User<'a>,
    /// `Some` in a *lenient* translation, where a granting rule with no SQL form counts as false and is
    /// recorded here. Only a yes of such a formula counts.
    pub gaps: Option<&'a Gaps>,
    pub case: Option<&'a Case>,
}

/// The permissions whose formulas lack a granting rule, each with that rule's error.
pub type Gaps = RefCell<Vec<(Permission, SqlError)>>;

/// The formula of each granting rule of a permission.
pub type RuleFormulas = Vec<(RuleId, Formula)>;

/// The two halves of a decision. Either may be an error that the other makes irrelevant.
pub struct Verdict {
    pub is_not_denied: Translated,
    pub is_granted: Translated,
    grants: Vec<(RuleId, Translated)>,
}

impl<'a> Translator<'a> {
    pub fn new(builder: &'a Builder, memo: &'a Memo, user: User<'a>) -> Self {
        Self { builder, memo, user, gaps: None, case: None }
    }

    /// The decision about the statement's own row.
    pub fn decision(self, perm: Permission) -> Result<(Decision, RuleFormulas), SqlError> {
        let nodes = &self.builder.nodes;
        let never = || Ok((Decision::of(Formula::FALSE), Vec::new()));
        if self.is_out_of_scope(perm) {
            return never();
        }
        let Verdict { is_not_denied, is_granted, grants } =
            self.verdict(perm, Subject::own_row(perm.model().table()));
        let is_allowed = nodes.all([is_not_denied.clone(), is_granted.clone()])?;
        if is_allowed == Formula::FALSE {
            return never();
        }
        let (is_not_denied, is_granted) = (is_not_denied?, is_granted?);
        let mut decision = Decision { is_allowed, is_not_denied, is_granted, grants: Vec::new() };
        let mut rules = Vec::new();
        // Beside a rule that always holds, the others need no SQL form.
        for (rule, holds) in grants.into_iter().filter(|_| !is_granted.is_constant()) {
            let holds = holds?;
            rules.push((rule, holds));
            if !holds.is_constant() {
                let allows = nodes.all([Ok(is_not_denied), Ok(holds)])?;
                decision.grants.push(Grant { holds, allows });
            }
        }
        Ok((decision, rules))
    }

    /// The decision, on only the rows where the user has a second permission too.
    pub fn also_requiring(
        self,
        decision: Decision,
        perm: Permission,
    ) -> Result<Decision, SqlError> {
        let has_it = match self.is_out_of_scope(perm) {
            true => Ok(Formula::FALSE),
            false => {
                self.holds(Predicate::Permission(perm), Subject::own_row(perm.model().table()))
            }
        };
        let and = |formula| self.builder.nodes.all([Ok(formula), has_it.clone()]);
        let is_allowed = and(decision.is_allowed)?;
        if is_allowed == Formula::FALSE {
            return Ok(Decision::of(is_allowed));
        }
        let grants =
            decision.grants.iter().map(|old| Ok(Grant { allows: and(old.allows)?, ..*old }));
        let grants = grants.collect::<Result<_, SqlError>>()?;
        Ok(Decision { is_allowed, is_not_denied: and(decision.is_not_denied)?, grants, ..decision })
    }

    /// Whether the user has the permission on a value in memory. It is lenient, so only a yes counts.
    #[cfg(feature = "_sqlx")]
    pub fn allows_value(self, perm: Permission, value: &dyn std::any::Any) -> Translated {
        if self.is_out_of_scope(perm) {
            return Ok(Formula::FALSE);
        }
        self.memo.forget_errors();
        let gaps = Gaps::default();
        self.builder.bindings.object.set(Some(address(value)));
        let translator = Translator { gaps: Some(&gaps), ..self };
        let subject = Subject::Value { value, table: perm.model().table(), is_stored: true };
        let verdict = translator.verdict(perm, subject);
        self.builder.nodes.all([verdict.is_not_denied, verdict.is_granted])
    }

    /// The predicate on a subject that is at hand. Scopes do not count.
    pub fn holds(self, predicate: Predicate, subject: Subject<'_>) -> Translated {
        if matches!(predicate, Predicate::Role(_)) && self.user.is_no_person() {
            return Ok(Formula::FALSE);
        }
        self.memoized(predicate, &|subject| self.predicate(predicate, subject)).inline(subject)
    }

    pub fn is_out_of_scope(self, perm: Permission) -> bool {
        self.memo.trace.note(|| Probe::Standing(perm));
        self.user.principal().is_some_and(|user| !user.has_scope_for(perm))
    }

    /// The verdict on the subject that a statement is about.
    pub fn verdict(self, perm: Permission, subject: Subject<'_>) -> Verdict {
        let verdict = OnceCell::new();
        let translate = |subject: Subject<'_>| {
            verdict.get_or_init(|| self.decide(perm, subject)).is_granted.clone()
        };
        let is_granted =
            self.memoized(Predicate::Permission(perm), &translate).translate_once(subject);
        match verdict.into_inner() {
            Some(verdict) => Verdict { is_granted, ..verdict },
            None => Verdict { is_not_denied: Ok(Formula::TRUE), is_granted, grants: Vec::new() },
        }
    }

    /// The order of a decision, for every row at once. It mirrors `in_order`.
    fn decide(self, perm: Permission, subject: Subject<'_>) -> Verdict {
        let nodes = &self.builder.nodes;
        let question = self.user.question(perm, subject);
        self.memo.trace.note(|| Probe::Standing(perm));
        perm.model().slot().read(|changes| {
            let check = Dynamic { question, changes };
            let is_outright = check.outright_if(true).is_some();
            let by_name = match self.user {
                User::Row(users) if check.grants_count(true) => {
                    users::has_name(self.builder, users, &users.grants, &[perm.as_str()])
                }
                _ => Ok(Formula::FALSE),
            };
            let mut denies = Vec::new();
            let mut grants = Vec::new();
            let mut only_inherits = by_name == Ok(Formula::FALSE);
            changes.each_rule_for(perm, &mut |rule| {
                if rule.is_deny() {
                    denies.push(self.rule(rule, perm, subject));
                } else if !is_outright {
                    only_inherits = only_inherits && is_bare_via(rule, perm);
                    grants.push((rule.id, self.rule(rule, perm, subject)));
                }
            });
            let is_granted = match grants.len() {
                _ if is_outright => Ok(Formula::TRUE),
                1 if only_inherits => Err(Predicate::Permission(perm).leads_back()),
                _ => self.any_grant(perm, grants.iter().map(|(_, holds)| holds).chain([&by_name])),
            };
            Verdict { is_not_denied: nodes.not(nodes.any(denies)), is_granted, grants }
        })
    }

    fn any_grant<'g>(
        self,
        perm: Permission,
        grants: impl Iterator<Item = &'g Translated> + Clone,
    ) -> Translated {
        let nodes = &self.builder.nodes;
        // What is left of a formula that is too large may still be too large for the database.
        let must_stay = |error: &SqlError| {
            matches!(error, SqlError::TooLarge { .. }) || self.memo.is_fatal(error)
        };
        match (nodes.any(grants.clone().cloned()), self.gaps) {
            (Err(error), Some(gaps)) => {
                let mut gaps = gaps.borrow_mut();
                if gaps.iter().all(|(known, _)| *known != perm) {
                    gaps.push((perm, error));
                }
                nodes
                    .any(grants.filter(|grant| grant.as_ref().err().is_none_or(must_stay)).cloned())
            }
            (is_granted, _) => is_granted,
        }
    }

    pub fn rule(self, rule: &Rule<'_>, perm: Permission, subject: Subject<'_>) -> Translated {
        let in_memory = self.rule_in_memory(rule, perm, subject);
        // A check runs custom code on its object even if that has an empty field.
        if let (Some(truth @ (Truth::Yes | Truth::No)), Subject::Value { value, .. }) =
            (in_memory, subject)
            && self.builder.bindings.object.get() == Some(address(value))
            && resolve::rule(rule, perm.model()).reads.custom_code
        {
            return Ok(Formula::constant(truth.is_yes()));
        }
        self.unless_settled(in_memory, perm, subject, |conditions| {
            conditions.condition(&resolve::rule(rule, perm.model()).condition)
        })
    }

    /// Whether the rule, which is a `within`, holds by this one deny.
    pub fn inherits(
        self,
        rule: &Rule<'_>,
        perm: Permission,
        deny: DenyId,
        subject: Subject<'_>,
    ) -> Translated {
        let in_memory = self.rule_in_memory(rule, perm, subject);
        // A yes in memory may come from another deny.
        self.unless_settled(
            in_memory.filter(|truth| !truth.is_yes()),
            perm,
            subject,
            |conditions| {
                let resolved = resolve::rule(rule, perm.model());
                Conditions { only_deny: Some(deny), ..*conditions }.condition(&resolved.condition)
            },
        )
    }

    /// Translates a predicate's rules, with no look at the memo.
    fn predicate(self, predicate: Predicate, subject: Subject<'_>) -> Translated {
        let perm = predicate.perm();
        match predicate {
            Predicate::Permission(_) => {
                let verdict = self.decide(perm, subject);
                self.builder.nodes.all([verdict.is_not_denied, verdict.is_granted])
            }
            Predicate::Role(role) => {
                let in_memory = self.in_memory(perm, subject, Probe::Role(role), role.holds);
                self.unless_settled(in_memory, perm, subject, |conditions| {
                    conditions.condition(&resolve::role(&role).condition)
                })
            }
            Predicate::Denied(_, only) => self.is_denied(perm, only, subject),
            // No rule asks this. `routes` translates it.
            Predicate::Under(..) => Ok(Formula::FALSE),
        }
    }

    /// Whether a deny refuses `perm`, on the subject or from above it. With `only`, no other deny counts.
    fn is_denied(self, perm: Permission, only: Option<DenyId>, subject: Subject<'_>) -> Translated {
        let model = perm.model();
        let mut denies = Vec::new();
        perm.each_deny(&mut |rule| match only {
            Some(deny) if rule.is_within() => denies.push(self.inherits(rule, perm, deny, subject)),
            Some(deny) if deny != (model.model_type(), rule.info.position) => {}
            _ => denies.push(self.rule(rule, perm, subject)),
        });
        self.builder.nodes.any(denies)
    }

    /// `None` for a row.
    pub fn rule_in_memory(
        self,
        rule: &Rule<'_>,
        perm: Permission,
        subject: Subject<'_>,
    ) -> Option<Truth> {
        // Custom code may answer otherwise each time.
        if self.memo.trace.is_on.get() && resolve::rule(rule, perm.model()).reads.custom_code {
            self.memo.trace.give_up();
        }
        self.in_memory(perm, subject, Probe::Rules(perm), |question| rule.holds(question))
    }

    fn in_memory(
        self,
        perm: Permission,
        subject: Subject<'_>,
        probe: Probe,
        test: impl FnOnce(&AnyQuestion<'_>) -> Truth,
    ) -> Option<Truth> {
        let question = self.user.question(perm, subject);
        match Some(address(question.scope.object?)) == self.builder.bindings.object.get() {
            true => self.memo.trace.note(|| probe),
            false => self.memo.trace.give_up(),
        }
        Some(test(&question))
    }

    /// `translate` runs only if there is no answer in memory, and the database may have one.
    fn unless_settled(
        self,
        in_memory: Option<Truth>,
        perm: Permission,
        subject: Subject<'_>,
        translate: impl FnOnce(&Conditions<'_>) -> Translated,
    ) -> Translated {
        let owner = subject.table().owner;
        if let (User::Row(_), Subject::Value { .. }) = (self.user, subject) {
            let what = "is asked as a constant or as the result of a call";
            return Err(SqlError::needs_loaded_user(owner, what));
        }
        let is_stored = matches!(subject, Subject::Value { is_stored: true, .. });
        match in_memory.filter(|_| !subject.has_empty_field(&|_| true)) {
            None => self.with_conditions(perm, subject, translate),
            Some(Truth::Unknown(Reason::NotLoaded { .. })) if is_stored => {
                self.with_conditions(perm, subject, translate)
            }
            Some(Truth::Unknown(Reason::NotLoaded { path })) => Err(SqlError::not_loaded(path)),
            Some(Truth::Unknown(reason)) => {
                self.memo.note_cycle_in_memory();
                Err(SqlError::unsupported(owner, format!("cannot be decided: {reason}")))
            }
            Some(truth) => Ok(Formula::constant(truth.is_yes())),
        }
    }

    pub fn with_conditions(
        self,
        perm: Permission,
        subject: Subject<'_>,
        translate: impl FnOnce(&Conditions<'_>) -> Translated,
    ) -> Translated {
        let Self { builder, memo, user, case, .. } = self;
        let paths = Paths { builder, user, perm, subject, element: None };
        let of_predicate = |predicate, subject: Subject<'_>| self.predicate(predicate, subject);
        translate(&Conditions { paths, memo, case, only_deny: None, translate: &of_predicate })
    }

    pub fn memoized<'t>(
        self,
        predicate: Predicate,
        translate: &'t dyn Fn(Subject<'_>) -> Translated,
    ) -> Memoized<'t>
    where
        'a: 't,
    {
        Memoized { memo: self.memo, nodes: &self.builder.nodes, predicate, translate }
    }
}

/// Whether the rule is a bare `via` to the same permission. Alone, it can never grant.
fn is_bare_via(rule: &Rule<'_>, perm: Permission) -> bool {
    rule.info.kind == RuleKind::Via
        && resolve::rule(rule, perm.model())
            .as_ask()
            .is_some_and(|(.., ask)| ask.predicates(perm).eq([Predicate::Permission(perm)]))
}

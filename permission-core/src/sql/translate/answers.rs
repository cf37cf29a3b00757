//! The rules that a flat row cannot decide by itself, each as a column for the database to answer.

use std::rc::Rc;
use std::sync::Arc;

use super::needs::Needs;
use super::{CustomCode, Subject, Translator, descriptions};
use crate::decide::answers::{Answer as Found, Asked, AskedRule, Identity, Premise};
use crate::model::any_model::AnyModel;
use crate::model::user::PermissionUser;
use crate::perm::Permission;
use crate::reason::Reason;
use crate::rule::any_rule::{AnyQuestion, Rule, RuleId};
use crate::rule::truth::Truth;
use crate::sql::fetched::Reader;
use crate::sql::formula::Formula;
use crate::sql::request::{Answer, Decision};
use crate::sql::{SqlError, premises};

/// The permission that every row of a list is known to have.
pub type Listed<'a> = Option<(Permission, &'a Decision)>;

/// What was found out about each rule, for the next value of the same statement.
#[derive(Default)]
pub struct Known {
    needs: Vec<(RuleId, Rc<Needs>)>,
    premises: Vec<(RuleId, Permission, Arc<[Premise]>)>,
    /// Some answer rests on how a value of the user compares with one of the object.
    pub has_premises_on_values: bool,
}

impl Known {
    fn needs(&mut self, rule: RuleId, find: impl FnOnce() -> Needs) -> Rc<Needs> {
        let index = self.needs.iter().position(|it| it.0 == rule).unwrap_or_else(|| {
            self.needs.push((rule, find().into()));
            self.needs.len() - 1
        });
        self.needs[index].1.clone()
    }

    fn premises(
        &mut self,
        rule: &Rule<'_>,
        question: &AnyQuestion<'_>,
    ) -> Result<Arc<[Premise]>, SqlError> {
        let (id, perm) = (rule.id, question.perm);
        if let Some((.., known)) = self.premises.iter().find(|it| (it.0, it.1) == (id, perm)) {
            return Ok(known.clone());
        }
        let inputs = premises::inputs(rule, perm);
        let premises = Arc::<[Premise]>::from(inputs.record(question)?);
        self.has_premises_on_values |= inputs.reads_object;
        self.premises.extend((!inputs.reads_object).then(|| (id, perm, premises.clone())));
        Ok(premises)
    }
}

impl Translator<'_> {
    /// The columns for all of the model's permissions, and what reads them back.
    pub fn answers<U: PermissionUser<Id: Clone + Send + Sync>>(
        &self,
        user: Option<&U>,
        model: &'static dyn AnyModel,
        subject: Subject<'_>,
        listed: Listed<'_>,
        known: &mut Known,
    ) -> Result<(Vec<Answer>, Reader), SqlError> {
        let user = user.filter(|user| user.is_active()).map(|user| Identity {
            id: Box::new(user.user_id().clone()),
            is_staff: user.is_staff(),
            is_superuser: user.is_superuser(),
        });
        let (columns, rules) = self.ask_rules(model, subject, listed, known)?;
        let has_empty_field = match subject {
            Subject::Row(_, table) => !table.skipped.is_empty(),
            Subject::Value { .. } => subject.skipped_fields().next().is_some(),
        };
        let asked =
            Asked { user, rules, first_unanswered_rule: has_empty_field.then(RuleId::next_added) };
        let reader = Reader { asked: Arc::new(asked), columns: columns.len() };
        Ok((columns, reader))
    }

    fn ask_rules(
        &self,
        model: &'static dyn AnyModel,
        subject: Subject<'_>,
        listed: Listed<'_>,
        known: &mut Known,
    ) -> Result<(Vec<Answer>, Vec<AskedRule>), SqlError> {
        // A check can still ask custom code, so here it is no error. Goals that met some were errors.
        if let CustomCode::IsAnError { was_met } = self.custom_code.get() {
            self.custom_code.set(CustomCode::GrantsNothing { was_met: false });
            if was_met {
                self.goals.take();
            }
        }
        let (mut columns, mut rules) = (Vec::new(), Vec::new());
        self.each_question(model, known, |rule, perm, needs, known| {
            let asked = self.ask_rule((rule, perm), subject, needs, listed, &mut columns, known);
            asked.map(|asked| rules.extend(asked))
        })?;
        Ok((columns, rules))
    }

    /// Visits each of the model's rules: once, or for each permission if its answer depends on that.
    pub(super) fn each_question<E>(
        &self,
        model: &'static dyn AnyModel,
        known: &mut Known,
        mut visit: impl FnMut(&Rule<'_>, Permission, &Needs, &mut Known) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut done, mut result) = (Vec::new(), Ok(()));
        model.slot().read(|changes| {
            for perm in model.permissions() {
                changes.each_rule_for(perm, &mut |rule| {
                    if result.is_ok() && !done.contains(&rule.id) {
                        let needs =
                            known.needs(rule.id, || Needs::of(&self.description(rule, perm)));
                        done.extend((!needs.is_per_permission()).then_some(rule.id));
                        result = visit(rule, perm, &needs, known);
                    }
                });
            }
        });
        result
    }

    /// Whether a value in memory lacks something that the rule needs.
    pub(super) fn is_undecided(
        &self,
        rule: &Rule<'_>,
        perm: Permission,
        value: Subject<'_>,
    ) -> bool {
        matches!(rule.holds(&self.question(perm, value)), Truth::Unknown(Reason::NotLoaded { .. }))
    }

    /// Nothing if the check needs no help with this rule.
    fn ask_rule(
        &self,
        (rule, perm): (&Rule<'_>, Permission),
        subject: Subject<'_>,
        needs: &Needs,
        listed: Listed<'_>,
        columns: &mut Vec<Answer>,
        known: &mut Known,
    ) -> Result<Vec<AskedRule>, SqlError> {
        let question = self.question(perm, subject);
        let (has_empty_field, is_needed) = match subject {
            Subject::Row(..) => (needs.has_field, needs.related_rows),
            _ if subject.skipped_fields().any(|field| needs.skipped.contains(&field)) => {
                (true, true)
            }
            _ => (false, needs.may_be_unloaded() && self.is_undecided(rule, perm, subject)),
        };
        if !is_needed {
            return Ok(Vec::new());
        }
        let actions = if needs.is_per_permission() { 1 << perm.index() } else { rule.info.actions };
        let listed = listed.filter(|(listed, _)| listed.is_in(actions));
        let mut answer_to = |holds: Formula| {
            let column = Answer { holds, is_deny: rule.is_deny() };
            if holds.is_constant() {
                return Found::Settled(holds == Formula::TRUE);
            }
            Found::Column(columns.iter().position(|it| *it == column).unwrap_or_else(|| {
                columns.push(column);
                columns.len() - 1
            }))
        };
        let on_allowed_rows = listed.and_then(|(_, decision)| self.on_allowed_rows(rule, decision));
        let cases = self.in_each_case(subject.table(), || match on_allowed_rows {
            Some(holds) => Ok((holds, Vec::new())),
            None if rule.is_within() => {
                let denies = descriptions::denies_above(rule, perm);
                let each = denies
                    .iter()
                    .map(|&deny| Ok((deny, self.inherits(rule, perm, deny, subject)?)));
                Ok((Formula::FALSE, each.collect::<Result<_, SqlError>>()?))
            }
            None => Ok((self.rule(rule, perm, subject)?, Vec::new())),
        })?;
        let is_partial = needs.permission
            && !rule.is_deny()
            && self.custom_code.get() == (CustomCode::GrantsNothing { was_met: true });
        let premises = known.premises(rule, &question)?;
        let each = cases.into_iter().map(|(assumptions, translated)| {
            let is_partial = is_partial || translated.is_none();
            let (holds, denies) = translated.unwrap_or((Formula::FALSE, Vec::new()));
            AskedRule {
                rule: rule.id,
                actions,
                answer: answer_to(holds),
                denies: denies.into_iter().map(|(deny, holds)| (deny, answer_to(holds))).collect(),
                assumptions,
                premises: premises.clone(),
                is_partial,
                has_empty_field,
            }
        });
        Ok(each.collect())
    }

    /// A rule of the listed permission, on a row that the list's filter has let in.
    fn on_allowed_rows(&self, rule: &Rule<'_>, decision: &Decision) -> Option<Formula> {
        if rule.is_deny() {
            return Some(Formula::FALSE);
        }
        let (_, holds) = *self.grants.borrow().iter().find(|(id, _)| *id == rule.id)?;
        Some(if holds == decision.is_granted { Formula::TRUE } else { holds })
    }
}

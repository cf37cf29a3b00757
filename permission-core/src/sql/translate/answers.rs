//! The rules that a flat row cannot decide by itself, each as a column for the database to answer.

use std::sync::Arc;

use super::needs::Needs;
use super::{CustomCode, Subject, Translator, descriptions};
use crate::decide::answers::{Answer as Found, Asked, AskedRule, Identity};
use crate::model::any_model::AnyModel;
use crate::rule::any_rule::{Rule, RuleId};
use crate::rule::truth::Truth;
use crate::sql::SqlError;
use crate::sql::fetched::Reader;
use crate::sql::formula::Formula;
use crate::sql::premises::premises;
use crate::sql::request::{Answer, Decision};
use crate::{Permission, PermissionUser, Reason};

/// The permission that every row of a list is known to have.
pub type Listed<'a> = Option<(Permission, &'a Decision)>;

impl Translator<'_> {
    /// The columns for all of the model's permissions, and what reads them back.
    pub fn answers<U: PermissionUser<Id: Clone + Send + Sync>>(
        &self,
        user: Option<&U>,
        model: &'static dyn AnyModel,
        subject: Subject<'_>,
        listed: Listed<'_>,
    ) -> Result<(Vec<Answer>, Reader), SqlError> {
        let user = user.filter(|user| user.is_active()).map(|user| Identity {
            id: Box::new(user.user_id().clone()),
            is_staff: user.is_staff(),
            is_superuser: user.is_superuser(),
        });
        let (columns, rules) = self.ask_rules(model, subject, listed)?;
        let has_empty_field = match subject {
            Subject::Row(_, table) => !table.skipped.is_empty(),
            Subject::Value { .. } => subject.skipped_fields().next().is_some(),
        };
        let asked = Asked { user, rules, blind_from: has_empty_field.then(RuleId::next_added) };
        let reader = Reader { asked: Arc::new(asked), columns: columns.len() };
        Ok((columns, reader))
    }

    fn ask_rules(
        &self,
        model: &'static dyn AnyModel,
        subject: Subject<'_>,
        listed: Listed<'_>,
    ) -> Result<(Vec<Answer>, Vec<AskedRule>), SqlError> {
        // A check can still ask custom code, so here it is no error. Goals that met some were errors.
        let before = self.custom_code.replace(CustomCode::GrantsNothing { was_met: false });
        if before == (CustomCode::IsAnError { was_met: true }) {
            self.goals.take();
        }
        let (mut columns, mut rules, mut done) = (Vec::new(), Vec::new(), Vec::new());
        let mut result = Ok(());
        model.slot().read(|changes| {
            for perm in model.permissions() {
                changes.each_rule_for(perm, &mut |rule| {
                    if result.is_err() || done.contains(&rule.id) {
                        return;
                    }
                    let needs = Needs::of(&descriptions::of_rule(rule, perm));
                    done.extend((!needs.is_per_permission()).then_some(rule.id));
                    let asked = self.ask_rule(rule, perm, subject, &needs, listed, &mut columns);
                    result = asked.map(|asked| rules.extend(asked));
                });
            }
        });
        result.map(|()| (columns, rules))
    }

    /// `None` if the check needs no help with this rule.
    fn ask_rule(
        &self,
        rule: &Rule<'_>,
        perm: Permission,
        subject: Subject<'_>,
        needs: &Needs,
        listed: Listed<'_>,
        columns: &mut Vec<Answer>,
    ) -> Result<Option<AskedRule>, SqlError> {
        let question = self.question(perm, subject);
        let (has_empty_field, is_needed) = match subject {
            Subject::Row(..) => (needs.has_field, needs.related_rows),
            _ if subject.skipped_fields().any(|field| needs.skipped.contains(&field)) => {
                (true, true)
            }
            _ => {
                let is_undecided =
                    || matches!(rule.holds(&question), Truth::Unknown(Reason::NotLoaded { .. }));
                (false, needs.related_rows && is_undecided())
            }
        };
        if !is_needed {
            return Ok(None);
        }
        let actions = if needs.is_per_permission() { 1 << perm.index() } else { rule.info.actions };
        let known = listed.filter(|(listed, _)| listed.is_in(actions));
        let holds = match known.and_then(|(_, decision)| self.on_allowed_rows(rule, decision)) {
            Some(holds) => holds,
            None => self.rule(rule, perm, subject)?,
        };
        let column = Answer { holds, is_deny: rule.is_deny() };
        let answer = if holds.is_constant() {
            Found::Settled(holds == Formula::TRUE)
        } else {
            Found::Column(columns.iter().position(|it| *it == column).unwrap_or_else(|| {
                columns.push(column);
                columns.len() - 1
            }))
        };
        let is_partial = needs.permission
            && !rule.is_deny()
            && self.custom_code.get() == (CustomCode::GrantsNothing { was_met: true });
        let premises = premises(rule, &question)?;
        Ok(Some(AskedRule {
            rule: rule.id,
            actions,
            answer,
            premises,
            is_partial,
            has_empty_field,
        }))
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

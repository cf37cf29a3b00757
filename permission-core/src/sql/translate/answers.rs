//! The rules that a flat row cannot decide by itself, each as a column for the database to answer.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::cases::in_each_case;
use super::decision::{Gaps, RuleFormulas, Translator};
use super::subject::{Subject, User};
use super::unchanged::user_is_unchanged;
use super::value_rows::address;
use crate::decide::answers::{Answer, Asked, AskedRule, Identity, IsUnchanged};
use crate::model::any_model::AnyModel;
use crate::perm::Permission;
use crate::reason::Reason;
use crate::rule::any_rule::{DenyId, Rule, RuleId};
use crate::rule::truth::Truth;
use crate::sql::SqlError;
use crate::sql::fetched::Reader;
use crate::sql::formula::Formula;
use crate::sql::index_in::index_in;
use crate::sql::interned::reason_for;
use crate::sql::request::AnswerColumn;
use crate::sql::resolve::{self, RuleFacts};

/// Finds the answers for the subjects of one statement.
pub struct Answerer<'a> {
    translator: Translator<'a>,
    model: &'static dyn AnyModel,
    identity: Option<Identity>,
    listed: Option<&'a Listed>,
    gaps: Gaps,
    /// Cache of the tests of the user that are the same for every subject, keyed by rule and permission.
    user_tests: RefCell<Vec<((RuleId, Permission), UserTests)>>,
}

type UserTests = Arc<[IsUnchanged]>;

/// The permission that every row of a list is known to have.
pub struct Listed {
    pub perm: Permission,
    pub is_granted: Formula,
    pub rules: RuleFormulas,
}

/// A rule's formula, and for a `within` that of each inherited deny.
type RuleAnswer = (Formula, Vec<(DenyId, Formula)>);

impl<'a> Answerer<'a> {
    pub fn new(
        translator: Translator<'a>,
        model: &'static dyn AnyModel,
        identity: Option<Identity>,
        listed: Option<&'a Listed>,
    ) -> Self {
        translator.memo.forget_errors();
        Self {
            translator,
            model,
            identity,
            listed,
            gaps: Gaps::default(),
            user_tests: RefCell::default(),
        }
    }

    /// The columns for all of the model's permissions, and what reads them back.
    pub fn answers(&self, subject: Subject<'_>) -> Result<(Vec<AnswerColumn>, Reader), SqlError> {
        self.answers_for(subject, u64::MAX, |_| true)
    }

    /// The same for the permissions that have a bit in `actions`, and of their rules for the wanted ones.
    /// A check that comes to another rule runs that on the bare row.
    pub fn answers_for(
        &self,
        subject: Subject<'_>,
        actions: u64,
        is_wanted: impl Fn(&Rule<'_>) -> bool,
    ) -> Result<(Vec<AnswerColumn>, Reader), SqlError> {
        if let Subject::Value { value, .. } = subject {
            self.translator.builder.bindings.object.set(Some(address(value)));
        }
        let mut columns = Vec::new();
        let mut rules = Ok(Vec::new());
        each_question(self.model, actions, |rule, perm, facts| {
            if let (Ok(so_far), true) = (&mut rules, is_wanted(rule)) {
                match self.ask(rule, perm, facts, subject, &mut columns) {
                    Ok(cases) => {
                        let trace = &self.translator.memo.trace;
                        if trace.is_on.get() {
                            trace
                                .answers
                                .borrow_mut()
                                .extend(cases.iter().map(|_| (perm, facts.clone())));
                        }
                        so_far.extend(cases);
                    }
                    Err(error) => rules = Err(error),
                }
            }
        });
        let has_empty_field = match subject {
            Subject::Row(_, table) => !table.skipped.is_empty(),
            Subject::Value { .. } => subject.has_empty_field(&|_| true),
        };
        let first_unanswered_rule = has_empty_field.then(RuleId::next_added);
        let asked = Asked { user: self.identity.clone(), rules: rules?, first_unanswered_rule };
        let reader = Reader { asked: Arc::new(asked), columns: columns.len() };
        Ok((columns, reader))
    }

    /// One answer for each case of the rule's calls. None if a check needs no help with this rule.
    fn ask(
        &self,
        rule: &Rule<'_>,
        perm: Permission,
        facts: &RuleFacts,
        subject: Subject<'_>,
        columns: &mut Vec<AnswerColumn>,
    ) -> Result<Vec<AskedRule>, SqlError> {
        let reads = &facts.reads;
        let is_undecided = || {
            let truth = self.translator.rule_in_memory(rule, perm, subject);
            matches!(truth, Some(Truth::Unknown(Reason::NotLoaded { .. })))
        };
        let has_empty_field = match subject {
            Subject::Row(..) if reads.related_rows => reads.empty_field,
            _ if subject.has_empty_field(&|field| reads.skipped.contains(&field)) => true,
            Subject::Value { .. } if is_undecided() => false,
            _ => return Ok(Vec::new()),
        };
        let actions = if reads.action { 1 << perm.index() } else { rule.info.actions };
        let cases = in_each_case(subject.table(), |case| {
            self.translator.memo.forget_calls();
            let translator =
                Translator { gaps: Some(&self.gaps), case: Some(case), ..self.translator };
            match self.on_listed_rows(rule, actions) {
                Some(holds) => Ok((holds, Vec::new())),
                None => translate(translator, rule, perm, facts, subject),
            }
        });
        let user_tests = self.user_tests(rule, perm, facts, subject)?;
        let gaps = self.gaps.borrow();
        let inherited_gap = gaps.iter().find(|(perm, _)| facts.permissions.contains(perm));
        let mut answer_to =
            |holds| column_for(AnswerColumn { holds, is_deny: rule.is_deny() }, columns);
        let each = cases.into_iter().map(|(assumptions, answer)| {
            // A rule with no SQL form spoils only the checks that come to it.
            let ((holds, denies), gap) = match answer {
                Ok(answer) => (answer, inherited_gap.map(|(_, error)| reason_for(error))),
                Err(error) if self.translator.memo.is_fatal(&error) => return Err(error),
                Err(error) => ((Formula::FALSE, Vec::new()), Some(reason_for(&error))),
            };
            Ok(AskedRule {
                rule: rule.id,
                actions,
                answer: answer_to(holds),
                denies: denies.into_iter().map(|(deny, holds)| (deny, answer_to(holds))).collect(),
                assumptions,
                user_tests: user_tests.clone(),
                gap,
                has_empty_field,
            })
        });
        each.collect()
    }

    /// A rule of the listed permission, on a row that the list's filter has let in.
    fn on_listed_rows(&self, rule: &Rule<'_>, actions: u64) -> Option<Formula> {
        let listed = self.listed.filter(|listed| listed.perm.is_in(actions))?;
        if rule.is_deny() {
            return Some(Formula::FALSE);
        }
        let (_, holds) = *listed.rules.iter().find(|(id, _)| *id == rule.id)?;
        Some(if holds == listed.is_granted { Formula::TRUE } else { holds })
    }

    fn user_tests(
        &self,
        rule: &Rule<'_>,
        perm: Permission,
        facts: &RuleFacts,
        subject: Subject<'_>,
    ) -> Result<UserTests, SqlError> {
        let key = (rule.id, perm);
        if let Some((_, known)) = self.user_tests.borrow().iter().find(|(other, _)| *other == key) {
            return Ok(known.clone());
        }
        let question = self.translator.user.question(perm, subject);
        let tests = UserTests::from(user_is_unchanged(facts, &question)?);
        if facts.user_inputs.compared_with_object.is_none() {
            self.user_tests.borrow_mut().push((key, tests.clone()));
        }
        Ok(tests)
    }
}

/// The reader of a call that has the same shape as that of `known`, but another user. `sources` is from
/// that call's trace.
pub fn reader_like(
    (known, sources): (&Reader, &[(Permission, Rc<RuleFacts>)]),
    user: User<'_>,
    identity: Option<Identity>,
    subject: Subject<'_>,
) -> Result<Reader, SqlError> {
    let rules = known.asked.rules.iter().zip(sources).map(|(rule, (perm, facts))| {
        let mut rule = rule.clone();
        let tests = user_is_unchanged(facts, &user.question(*perm, subject))?;
        if !tests.is_empty() || !rule.user_tests.is_empty() {
            rule.user_tests = tests.into();
        }
        Ok(rule)
    });
    let rules = rules.collect::<Result<_, SqlError>>()?;
    let asked =
        Asked { user: identity, rules, first_unanswered_rule: known.asked.first_unanswered_rule };
    Ok(Reader { asked: Arc::new(asked), columns: known.columns })
}

/// Visits each of the model's rules that a flat row may leave undecided: once, or for each permission
/// if its answer depends on that. `actions` has a bit for each permission that counts.
pub fn each_question(
    model: &'static dyn AnyModel,
    actions: u64,
    mut visit: impl FnMut(&Rule<'_>, Permission, &Rc<RuleFacts>),
) {
    let mut done = Vec::new();
    model.slot().read(|changes| {
        for perm in model.permissions().filter(|perm| perm.is_in(actions)) {
            changes.each_rule_for(perm, &mut |rule| {
                if done.contains(&rule.id) {
                    return;
                }
                let facts = resolve::facts(rule, perm);
                if !facts.reads.action {
                    done.push(rule.id);
                }
                if facts.reads.may_be_unloaded() {
                    visit(rule, perm, &facts);
                }
            });
        }
    });
}

fn translate(
    translator: Translator<'_>,
    rule: &Rule<'_>,
    perm: Permission,
    facts: &RuleFacts,
    subject: Subject<'_>,
) -> Result<RuleAnswer, SqlError> {
    if !rule.is_within() {
        return Ok((translator.rule(rule, perm, subject)?, Vec::new()));
    }
    let denies = facts.inherited_denies.iter();
    let each = denies.map(|&deny| Ok((deny, translator.inherits(rule, perm, deny, subject)?)));
    Ok((Formula::FALSE, each.collect::<Result<_, SqlError>>()?))
}

fn column_for(column: AnswerColumn, columns: &mut Vec<AnswerColumn>) -> Answer {
    if column.holds.is_constant() {
        return Answer::Settled(column.holds == Formula::TRUE);
    }
    Answer::Column(index_in(columns, column))
}

//! The columns that ask the database about a row's rules, and reading them back.

use std::sync::Arc;

use sea_query::{CaseStatement, Expr, SelectStatement};

use super::Fetched;
use super::backend::Driver;
use super::encode::Bindable;
use super::needs::Needs;
use super::statement::translator;
use crate::decide::Answers;
use crate::decide::answers::{Answer, Asked, AskedRule, Identity};
use crate::model::any_model::AnyModel;
use crate::rule::any_rule::RuleId;
use crate::sql::SqlError;
use crate::sql::formula::Formula;
use crate::sql::premises::premises;
use crate::sql::translate::{Subject, Translator};
use crate::sql::write::Writer;
use crate::{Permission, PermissionUser};

/// The rules that need related rows, each as a formula.
pub struct Questions {
    asked: Asked,
    pub columns: Vec<Question>,
}

pub struct Question {
    pub rule: RuleId,
    /// One bit for each permission that it stands for.
    pub actions: u64,
    pub is_deny: bool,
    pub formula: Formula,
}

/// What a query knows of an answer without a subquery.
pub enum Known {
    Nothing,
    /// With the query's own formula for the others, whose sets it has already.
    InSomeCases(CaseStatement, Formula),
    Wholly(Expr),
}

/// What reads the answers from a query's rows.
pub struct Reader {
    asked: Arc<Asked>,
    columns: usize,
}

impl Questions {
    pub fn new<DB: Driver, U: PermissionUser<Id: Bindable<DB>>>(
        user: Option<&U>,
        model: &'static dyn AnyModel,
        subject: Subject<'_>,
    ) -> Result<Self, SqlError> {
        let identity = user.filter(|user| user.is_active()).map(|user| Identity {
            id: Box::new(user.user_id().clone()),
            is_staff: user.is_staff(),
            is_superuser: user.is_superuser(),
        });
        let translator = translator::<DB, U>(user, Permission(&model.info().perms[0]))?;
        let asked = Asked { user: identity, rules: Vec::new(), blind_from: None };
        let mut questions = Self { asked, columns: Vec::new() };
        questions.find(&translator.passing_over_custom_code(), model, subject)?;
        let is_hollow = match subject {
            Subject::Row(_, table) => !table.skipped.is_empty(),
            Subject::Value { .. } => subject.hollow_fields().next().is_some(),
        };
        questions.asked.blind_from = is_hollow.then(RuleId::next_added);
        Ok(questions)
    }

    fn find(
        &mut self,
        translator: &Translator<'_>,
        model: &'static dyn AnyModel,
        subject: Subject<'_>,
    ) -> Result<(), SqlError> {
        let (mut done, mut result) = (Vec::new(), Ok(()));
        model.slot().read(|changes| {
            for perm in model.permissions() {
                changes.each_rule_for(perm, &mut |rule| {
                    if result.is_err() || done.contains(&rule.id) {
                        return;
                    }
                    let needs = Needs::of(&rule.test.describe());
                    let is_per_permission = needs.related_rows && needs.permission;
                    done.extend((!is_per_permission).then_some(rule.id));
                    let has_hollow_field = match subject {
                        Subject::Row(..) => needs.has_field,
                        _ => subject.hollow_fields().any(|field| needs.skipped.contains(&field)),
                    };
                    let is_needed = match subject {
                        Subject::Row(..) => needs.related_rows,
                        _ if has_hollow_field => true,
                        _ => needs.related_rows && translator.is_undecided(rule, perm, subject),
                    };
                    if !is_needed {
                        return;
                    }
                    let actions =
                        if is_per_permission { 1 << perm.index() } else { rule.info.actions };
                    let answer = match translator.rule(rule, perm, subject) {
                        Formula::Unsupported(error) => return result = Err(error),
                        Formula::Constant(holds) => Answer::Settled(holds),
                        formula => {
                            self.columns.push(Question {
                                rule: rule.id,
                                actions,
                                is_deny: rule.is_deny(),
                                formula,
                            });
                            Answer::Column(self.columns.len() - 1)
                        }
                    };
                    let premises = match premises(rule, &translator.question(perm, subject)) {
                        Ok(premises) => premises,
                        Err(error) => return result = Err(error),
                    };
                    let is_partial = needs.permission
                        && !rule.is_deny()
                        && translator.passed_over.as_ref().is_some_and(|it| it.get());
                    self.asked.rules.push(AskedRule {
                        rule: rule.id,
                        actions,
                        answer,
                        premises,
                        is_partial,
                        has_hollow_field,
                    });
                });
            }
        });
        result
    }

    pub fn into_reader(self) -> Reader {
        Reader { asked: Arc::new(self.asked), columns: self.columns.len() }
    }
}

impl Question {
    /// Adds a column for each question, last in the row.
    pub fn add_all(
        questions: &[Self],
        select: &mut SelectStatement,
        writer: &mut Writer,
        known: impl Fn(&Self) -> Known,
    ) -> Result<(), SqlError> {
        for (index, question) in questions.iter().enumerate() {
            let mut ask = |cases, formula: &Formula| writer.flag(formula, question.is_deny, cases);
            let flag = match known(question) {
                Known::Nothing => ask(CaseStatement::new(), &question.formula)?,
                Known::InSomeCases(cases, formula) => ask(cases, &formula)?,
                Known::Wholly(flag) => flag,
            };
            select.expr_as(flag, format!("perm_answer_{index}"));
        }
        Ok(())
    }
}

impl Reader {
    pub fn needs_a_query(&self) -> bool {
        self.columns > 0
    }

    /// `row` is `None` only if no query was needed.
    pub fn attach<DB: Driver, M>(
        &self,
        value: M,
        row: Option<&DB::Row>,
    ) -> sqlx::Result<Fetched<M>> {
        let read = |from_end| Ok(DB::integer(row.ok_or(sqlx::Error::RowNotFound)?, from_end)? == 1);
        let columns = (1..=self.columns).rev().map(read).collect::<sqlx::Result<_>>()?;
        Ok(Fetched { row: value, answers: Answers { asked: self.asked.clone(), columns } })
    }

    pub fn read<DB: Driver, M: for<'r> sqlx::FromRow<'r, DB::Row>>(
        &self,
        row: &DB::Row,
    ) -> sqlx::Result<Fetched<M>> {
        self.attach::<DB, M>(M::from_row(row)?, Some(row))
    }
}

//! The first stage: from the rules' descriptions to formulas for one user.
//!
//! What is in memory, such as the user's flags, is decided here. A rule with no SQL form is an
//! error only if it is still needed after that.

mod ancestors;
#[cfg(feature = "_dialects")]
pub mod answers;
mod calls;
mod clauses;
mod comparisons;
mod descriptions;
mod goals;
mod needs;
mod nodes;
mod paths;
mod recursion;
pub mod routes;
#[cfg(feature = "_dialects")]
pub mod shapes;
pub mod users;
mod value_rows;

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::rc::Rc;

use self::calls::Assumptions;
use self::clauses::Scene;
#[cfg(feature = "_dialects")]
pub use self::comparisons::check_comparable;
use self::goals::{Goal, Goals};
pub use self::nodes::{MAX_TESTS, Translated};
use self::nodes::{Row, UserField};
use self::routes::RouteParent;
use self::users::UserRow;
use self::value_rows::ValueRows;
use super::formula::{Formula, Formulas, Term};
use super::parameters::Parameters;
use super::request::{Answer, Decision, Grant, Request, Target, Wanted};
use super::{SqlError, optimize, values};
use crate::decide::{Dynamic, ModelWide, Scope, fitting_question};
use crate::model::binding::{Bound, Class, Dialect};
use crate::model::table::{Skipped, Table};
use crate::model::user::AnyUser;
use crate::perm::Permission;
use crate::reason::Reason;
use crate::rule::any_rule::{AnyQuestion, Rule, RuleId};
use crate::rule::description::Clause;
use crate::rule::truth::Truth;

/// The user, with the id as it is bound.
pub struct Actor<'a> {
    pub user: &'a dyn AnyUser,
    pub id: Bound,
    pub class: Class,
}

/// What all the formulas of one statement share.
pub struct Translator<'a> {
    /// `None` for anonymous and for inactive users.
    actor: Option<Actor<'a>>,
    /// `Some` while the formulas are about any active user, who is then a row and no `actor`.
    user_row: Cell<Option<UserRow>>,
    dialect: Option<Dialect>,
    pub formulas: RefCell<Formulas>,
    pub parameters: RefCell<Parameters<'a>>,
    /// The user's fields that are bound already. Two tests of one field then have the same terms.
    user_fields: RefCell<Vec<(UserField, Vec<Term>)>>,
    /// How many related rows lie between the statement's own row and the one being translated.
    depth: Cell<usize>,
    rows: Cell<usize>,
    tests: Cell<usize>,
    goals: RefCell<Goals>,
    /// The formula of each granting rule of the permission that was decided.
    grants: RefCell<Vec<(RuleId, Formula)>>,
    custom_code: Cell<CustomCode>,
    /// `Some` in a statement about many values.
    value_rows: RefCell<Option<ValueRows>>,
    assumptions: RefCell<Assumptions>,
    route_parents: Cell<&'a [RouteParent]>,
    /// The descriptions of the rules that were added at run time. Like those of the others, they
    /// stay at their address until the translation ends.
    added: RefCell<Vec<(RuleId, Rc<Clause>)>>,
}

/// What happens to custom code that could grant, and has no SQL form.
#[derive(Clone, Copy, PartialEq)]
enum CustomCode {
    IsAnError { was_met: bool },
    GrantsNothing { was_met: bool },
}

/// The struct that a rule is about.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Row(Row, &'static Table),
    /// One in memory. If it `is_stored`, what it has not loaded is read from the database.
    Value {
        value: &'a dyn Any,
        table: &'static Table,
        is_stored: bool,
    },
}

/// The two halves of a decision. Either may be an error that the other makes irrelevant.
struct Verdict {
    is_not_denied: Translated,
    is_granted: Translated,
    grants: Vec<(RuleId, Translated)>,
}

impl<'a> Translator<'a> {
    /// `perm` is any permission of the model that the statement is about.
    pub fn new(
        actor: Option<Actor<'a>>,
        perm: Permission,
        dialect: Option<Dialect>,
    ) -> Result<Self, SqlError> {
        let question =
            fitting_question(actor.as_ref().map(|it| it.user), perm, ModelWide::Every.into());
        let question = question.map_err(|reason| SqlError::permission(perm.as_str(), *reason))?;
        Ok(Self::of(actor.filter(|_| question.user.is_some()), dialect))
    }

    pub fn of(actor: Option<Actor<'a>>, dialect: Option<Dialect>) -> Self {
        Self {
            parameters: Parameters::new(actor.as_ref().map(|it| it.user)).into(),
            actor,
            user_row: Cell::new(None),
            dialect,
            formulas: RefCell::default(),
            user_fields: RefCell::default(),
            depth: Cell::new(0),
            rows: Cell::new(0),
            tests: Cell::new(0),
            goals: RefCell::default(),
            grants: RefCell::default(),
            custom_code: Cell::new(CustomCode::IsAnError { was_met: false }),
            value_rows: RefCell::default(),
            assumptions: RefCell::default(),
            route_parents: Cell::new(&[]),
            added: RefCell::default(),
        }
    }

    /// The decision about the statement's own row.
    pub fn decision(&self, perm: Permission) -> Result<Decision, SqlError> {
        let (goal, row) = (Goal::Permission(perm), Subject::own_row(perm.model().table()));
        if self.actor.as_ref().is_some_and(|actor| !actor.user.has_scope_for(perm)) {
            return Ok(Decision::of(Formula::FALSE));
        }
        let (mut is_not_denied, mut grants) = (Ok(Formula::TRUE), Vec::new());
        let is_granted = self.unless_open(goal, row, || {
            let verdict = self.decide(perm, row);
            (is_not_denied, grants) = (verdict.is_not_denied, verdict.grants);
            verdict.is_granted
        });
        let is_allowed = self.all([is_not_denied.clone(), is_granted.clone()])?;
        if is_allowed == Formula::FALSE {
            return Ok(Decision::of(is_allowed));
        }
        let (is_not_denied, is_granted) = (is_not_denied?, is_granted?);
        let mut decision = Decision { is_allowed, is_not_denied, is_granted, grants: Vec::new() };
        // Beside a rule that always holds, the others need no SQL form.
        for (rule, holds) in grants.into_iter().filter(|_| !is_granted.is_constant()) {
            let holds = holds?;
            self.grants.borrow_mut().push((rule, holds));
            if !holds.is_constant() {
                let allows = self.all([Ok(is_not_denied), Ok(holds)])?;
                decision.grants.push(Grant { holds, allows });
            }
        }
        Ok(decision)
    }

    /// The decision, on only the rows where the user has a second permission too.
    pub fn also_requiring(
        &self,
        decision: Decision,
        perm: Permission,
    ) -> Result<Decision, SqlError> {
        let has_it = match &self.actor {
            Some(actor) if !actor.user.has_scope_for(perm) => Ok(Formula::FALSE),
            _ => self.inline(Goal::Permission(perm), Subject::own_row(perm.model().table())),
        };
        let and = |formula| self.all([Ok(formula), has_it.clone()]);
        let is_allowed = and(decision.is_allowed)?;
        if is_allowed == Formula::FALSE {
            return Ok(Decision::of(is_allowed));
        }
        let grants = decision.grants.iter().map(|it| Ok(Grant { allows: and(it.allows)?, ..*it }));
        let grants = grants.collect::<Result<_, SqlError>>()?;
        Ok(Decision { is_allowed, is_not_denied: and(decision.is_not_denied)?, grants, ..decision })
    }

    /// Ends the translation.
    pub fn into_request(
        self,
        target: Target,
        decision: Decision,
        answers: Vec<Answer>,
        wanted: Wanted,
    ) -> (Request, Parameters<'a>) {
        let (graph, dialect) = (self.formulas.into_inner().into_graph(), self.dialect);
        let skipped_pass = optimize::skipped_pass();
        let request = Request { graph, dialect, target, decision, answers, wanted, skipped_pass };
        (request, self.parameters.into_inner())
    }

    /// The order of a decision, for every row at once. It mirrors `in_order`.
    fn decide(&self, perm: Permission, subject: Subject<'_>) -> Verdict {
        let question = self.question(perm, subject);
        perm.model().slot().read(|changes| {
            let case = Dynamic { question, changes };
            let is_outright = case.outright_if(true).is_some();
            let by_name = match self.user_row.get() {
                Some(user) if case.grants_count(true) => user.has_grant(self, perm),
                _ => Ok(Formula::FALSE),
            };
            let (mut denies, mut grants) = (Vec::new(), Vec::new());
            let mut only_inherits = by_name == Ok(Formula::FALSE);
            changes.each_rule_for(perm, &mut |rule| {
                if rule.is_deny() {
                    denies.push(self.rule(rule, perm, subject));
                } else if !is_outright {
                    only_inherits = only_inherits && is_bare_via(rule, perm);
                    grants.push((rule.id, self.grant(rule, perm, subject)));
                }
            });
            let is_granted = match grants.len() {
                _ if is_outright => Ok(Formula::TRUE),
                1 if only_inherits => Err(Goal::Permission(perm).leads_back()),
                _ => self.any(grants.iter().map(|it| it.1.clone()).chain([by_name])),
            };
            Verdict { is_not_denied: self.not(self.any(denies)), is_granted, grants }
        })
    }

    fn grant(&self, rule: &Rule<'_>, perm: Permission, subject: Subject<'_>) -> Translated {
        use SqlError::{Call, CustomBackend, CustomHandler, CustomLogic};
        let holds = self.rule(rule, perm, subject);
        if !matches!(
            holds,
            Err(Call { .. } | CustomBackend { .. } | CustomHandler { .. } | CustomLogic { .. })
        ) {
            return holds;
        }
        if let CustomCode::IsAnError { .. } = self.custom_code.get() {
            self.custom_code.set(CustomCode::IsAnError { was_met: true });
            return holds;
        }
        self.custom_code.set(CustomCode::GrantsNothing { was_met: true });
        Ok(Formula::FALSE)
    }

    fn rule(&self, rule: &Rule<'_>, perm: Permission, subject: Subject<'_>) -> Translated {
        let question = self.question(perm, subject);
        let in_memory = question.scope.object.map(|_| rule.holds(&question));
        self.unless_settled(in_memory, subject, || {
            Scene::new(self, question, subject).clause(&self.description(rule, perm))
        })
    }

    fn description(&self, rule: &Rule<'_>, perm: Permission) -> Rc<Clause> {
        if let Some((_, known)) = self.added.borrow().iter().find(|(id, _)| *id == rule.id) {
            return known.clone();
        }
        let clause = descriptions::of_rule(rule, perm);
        if let RuleId::Added(_) = rule.id {
            self.added.borrow_mut().push((rule.id, clause.clone()));
        }
        clause
    }

    /// `translate` runs only if there is no answer in memory, and the database may have one.
    fn unless_settled(
        &self,
        in_memory: Option<Truth>,
        subject: Subject<'_>,
        translate: impl FnOnce() -> Translated,
    ) -> Translated {
        if let (Some(_), Subject::Value { table, .. }) = (self.user_row.get(), subject) {
            return Err(users::needs_a_loaded_user(
                table.owner,
                "is asked as a constant or as the result of a call",
            ));
        }
        match (in_memory.filter(|_| subject.skipped_fields().next().is_none()), subject) {
            (None, _)
            | (
                Some(Truth::Unknown(Reason::NotLoaded { .. })),
                Subject::Value { is_stored: true, .. },
            ) => translate(),
            (Some(Truth::Unknown(Reason::NotLoaded { path })), _) => Err(values::not_loaded(path)),
            (Some(Truth::Unknown(reason)), _) => Err(SqlError::unsupported(
                subject.table().owner,
                format!("cannot be decided: {reason}"),
            )),
            (Some(truth), _) => Ok(Formula::constant(truth.is_yes())),
        }
    }

    fn question<'s>(&'s self, perm: Permission, subject: Subject<'s>) -> AnyQuestion<'s> {
        let object = if let Subject::Value { value, .. } = subject { Some(value) } else { None };
        AnyQuestion {
            user: self.actor.as_ref().map(|it| it.user),
            perm,
            scope: Scope::of_optional(object),
        }
    }
}

impl Subject<'_> {
    /// The row that the statement is about.
    pub fn own_row(table: &'static Table) -> Self {
        Self::Row(Row::OWN, table)
    }

    fn table(self) -> &'static Table {
        let (Self::Row(_, table) | Self::Value { table, .. }) = self;
        table
    }

    /// The fields of a stored value that sqlx skips, and that nobody has filled since.
    fn skipped_fields(self) -> impl Iterator<Item = &'static str> {
        let is_empty = move |skipped: &&Skipped| match self {
            Self::Value { value, is_stored: true, .. } => (skipped.is_empty)(value),
            _ => false,
        };
        self.table().skipped.iter().filter(is_empty).map(|skipped| skipped.field)
    }
}

/// Whether the rule is a bare `via` to the same permission. Alone, it can never grant.
fn is_bare_via(rule: &Rule<'_>, perm: Permission) -> bool {
    rule.info.kind == crate::rule::RuleKind::Via
        && matches!(
            &*descriptions::of_rule(rule, perm),
            Clause::Via(_, pairs) if pairs.contains(&(perm.index(), perm))
        )
}

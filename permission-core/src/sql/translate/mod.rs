//! From the rules' descriptions to a formula for one user. What is in memory is settled here.

mod clauses;
mod comparisons;
mod goals;
mod paths;

use std::any::Any;
use std::cell::{Cell, RefCell};

use sea_query::DynIden;

use self::clauses::Scene;
#[cfg(feature = "_sqlx")]
pub use self::comparisons::check_comparable;
use self::goals::{Goal, Goals};
use super::formula::{Column, Formula, ROOT, RowId};
use super::write::alias;
use super::{SqlError, values};
use crate::decide::{Dynamic, Scope, Wide, fitting_question};
use crate::model::binding::{Bound, Class, Dialect};
use crate::model::table::{Skipped, Table};
use crate::model::user::AnyUser;
use crate::rule::any_rule::{AnyQuestion, Rule, RuleId};
use crate::rule::description::Clause;
use crate::rule::truth::Truth;
use crate::{Permission, Reason};

/// The user, with the id as it is bound.
pub struct Asker<'a> {
    pub user: &'a dyn AnyUser,
    pub id: Bound,
    pub class: Class,
}

/// What all the formulas of one statement share.
pub struct Translator<'a> {
    /// `None` for anonymous and for inactive users.
    asker: Option<Asker<'a>>,
    dialect: Option<Dialect>,
    /// The name that the caller's query gives the table.
    root: DynIden,
    last_row: Cell<RowId>,
    goals: RefCell<Goals>,
    pub passed_over: Option<Cell<bool>>,
}

/// The struct that a rule is about.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Row(RowId, &'static Table),
    /// One in memory. If it `is_stored`, what it has not loaded is read from the database.
    Value {
        value: &'a dyn Any,
        table: &'static Table,
        is_stored: bool,
    },
}

#[derive(Clone)]
pub struct Decision {
    pub is_not_denied: Formula,
    pub is_granted: Formula,
    /// The parts of `is_granted`.
    #[cfg_attr(not(feature = "_sqlx"), expect(dead_code))]
    pub grants: Vec<(RuleId, Formula)>,
}

impl Decision {
    pub fn whole(&self) -> Formula {
        Formula::all([self.is_not_denied.clone(), self.is_granted.clone()])
    }
}

impl<'a> Translator<'a> {
    /// `perm` is any permission of the model that the statement is about.
    pub fn new(
        asker: Option<Asker<'a>>,
        perm: Permission,
        root: DynIden,
        dialect: Option<Dialect>,
    ) -> Result<Self, SqlError> {
        let question = fitting_question(asker.as_ref().map(|it| it.user), perm, Wide::Every.into());
        let question = question.map_err(|reason| SqlError::permission(perm.as_str(), *reason))?;
        let asker = asker.filter(|_| question.user.is_some());
        Ok(Self {
            asker,
            dialect,
            root,
            last_row: ROOT.into(),
            goals: RefCell::default(),
            passed_over: None,
        })
    }

    /// The decision about the statement's own row.
    pub fn decide_root(&self, perm: Permission) -> Decision {
        let (goal, row) = (Goal::Permission(perm), Subject::Row(ROOT, perm.model().table()));
        let mut decision = Decision {
            is_not_denied: Formula::TRUE,
            is_granted: Formula::FALSE,
            grants: Vec::new(),
        };
        if self.asker.as_ref().is_some_and(|asker| !asker.user.has_scope_for(perm)) {
            return decision;
        }
        let is_granted = self.within(goal, row, || {
            decision = self.decide(perm, row);
            decision.is_granted.clone()
        });
        Decision { is_granted, ..decision }
    }

    /// From here on, custom code with no SQL form is taken not to grant. The cell says whether any was met.
    #[cfg(feature = "_sqlx")]
    pub fn passing_over_custom_code(self) -> Self {
        Self { passed_over: Some(Cell::new(false)), ..self }
    }

    /// The order of a decision, for every row at once. It mirrors `in_order`.
    fn decide(&self, perm: Permission, subject: Subject<'_>) -> Decision {
        let question = self.question(perm, subject);
        perm.model().slot().read(|changes| {
            let is_outright = Dynamic { question, changes }.outright_if(true).is_some();
            let (mut denies, mut grants) = (Vec::new(), Vec::new());
            let mut only_inherits = true;
            changes.each_rule_for(perm, &mut |rule| {
                if rule.is_deny() {
                    denies.push(self.rule(rule, perm, subject));
                } else if !is_outright {
                    only_inherits = only_inherits && inherits(rule, perm);
                    grants.push((rule.id, self.grant(rule, perm, subject)));
                }
            });
            let is_granted = match grants.len() {
                1 if only_inherits => Formula::Unsupported(SqlError::SelfDelegation {
                    model: perm.model().info().ident,
                }),
                _ => Formula::any(
                    grants.iter().map(|it| it.1.clone()).chain([Formula::Constant(is_outright)]),
                ),
            };
            Decision { is_not_denied: Formula::any(denies).not(), is_granted, grants }
        })
    }

    /// Whether a rule needs more than the value in memory holds.
    #[cfg(feature = "_sqlx")]
    pub fn is_undecided(&self, rule: &Rule<'_>, perm: Permission, subject: Subject<'_>) -> bool {
        matches!(
            rule.holds(&self.question(perm, subject)),
            Truth::Unknown(Reason::NotLoaded { .. })
        )
    }

    fn grant(&self, rule: &Rule<'_>, perm: Permission, subject: Subject<'_>) -> Formula {
        use SqlError::{CustomBackend, CustomHandler, CustomLogic};
        match (self.rule(rule, perm, subject), &self.passed_over) {
            (
                Formula::Unsupported(
                    CustomBackend { .. } | CustomHandler { .. } | CustomLogic { .. },
                ),
                Some(passed_over),
            ) => {
                passed_over.set(true);
                Formula::FALSE
            }
            (formula, _) => formula,
        }
    }

    pub fn rule(&self, rule: &Rule<'_>, perm: Permission, subject: Subject<'_>) -> Formula {
        let question = self.question(perm, subject);
        let in_memory = question.scope.object.map(|_| rule.holds(&question));
        self.unless_settled(in_memory, subject, || {
            Scene::new(self, question, subject).clause(&rule.test.describe())
        })
    }

    /// `translate` runs only if there is no answer in memory, and the database may have one.
    fn unless_settled(
        &self,
        in_memory: Option<Truth>,
        subject: Subject<'_>,
        translate: impl FnOnce() -> Formula,
    ) -> Formula {
        match (in_memory.filter(|_| subject.hollow_fields().next().is_none()), subject) {
            (None, _)
            | (
                Some(Truth::Unknown(Reason::NotLoaded { .. })),
                Subject::Value { is_stored: true, .. },
            ) => translate(),
            (Some(Truth::Unknown(Reason::NotLoaded { path })), _) => {
                Formula::Unsupported(values::not_loaded(path))
            }
            (Some(Truth::Unknown(doubt)), _) => Formula::Unsupported(SqlError::unsupported(
                subject.table().owner,
                format!("cannot be decided: {doubt}"),
            )),
            (Some(truth), _) => Formula::Constant(truth.is_yes()),
        }
    }

    pub fn question<'s>(&'s self, perm: Permission, subject: Subject<'s>) -> AnyQuestion<'s> {
        let object = if let Subject::Value { value, .. } = subject { Some(value) } else { None };
        AnyQuestion {
            user: self.asker.as_ref().map(|it| it.user),
            perm,
            scope: Scope::of_optional(object),
        }
    }

    fn fresh_row(&self) -> RowId {
        self.last_row.set(self.last_row.get() + 1);
        self.last_row.get()
    }

    fn alias(&self, row: RowId) -> DynIden {
        alias(&self.root, row)
    }
}

impl Subject<'_> {
    fn table(self) -> &'static Table {
        let (Self::Row(_, table) | Self::Value { table, .. }) = self;
        table
    }

    /// The fields of a stored value that sqlx skips, and that nobody has filled since.
    pub fn hollow_fields(self) -> impl Iterator<Item = &'static str> {
        let is_hollow = move |skipped: &&Skipped| matches!(self, Self::Value { value, is_stored: true, .. } if (skipped.is_empty)(value));
        self.table().skipped.iter().filter(is_hollow).map(|skipped| skipped.field)
    }
}

fn column(row: RowId, name: &str) -> Column {
    Column { row, name: name.into() }
}

/// Whether the rule is a bare `via` to the same permission. Alone, it can never grant.
fn inherits(rule: &Rule<'_>, perm: Permission) -> bool {
    rule.info.kind == crate::rule::RuleKind::Via
        && matches!(rule.test.describe(), Clause::Via(_, pairs) if pairs.contains(&(perm.index(), perm)))
}

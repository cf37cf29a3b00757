//! Translating each permission and role once, and finding those that lead back to themselves.

use std::rc::Rc;

use super::clauses::Scene;
use super::{Subject, Translator, column};
use crate::Permission;
use crate::model::table::Table;
use crate::rule::description::Role;
use crate::sql::SqlError;
use crate::sql::formula::{Formula, Kind, MAX_TESTS, ROOT, RowId, Selection, TableKey, Term};
use crate::sql::recursion::{Recursion, pending};

/// It bounds the stack, of which a level takes over 20 KB in a debug build.
const MAX_DEPTH: usize = 50;

/// What `via` or `is` asks of an object.
#[derive(Clone, Copy)]
pub enum Goal {
    Permission(Permission),
    Role(Role),
}

#[derive(Default)]
pub struct Goals {
    /// Those that were asked of a related row. An index here is a number in [`Kind::Pending`].
    units: Vec<(Goal, Unit)>,
    /// Those that are being translated, each with its subject.
    open: Vec<(Goal, Identity)>,
    /// Those that were asked of a row that the statement already has.
    inlined: Vec<(Goal, RowId, Formula)>,
    /// How often a goal came back to itself on one subject.
    cycles: usize,
    translated: usize,
}

#[derive(Clone)]
enum Unit {
    Unknown,
    Open,
    /// It leads to one that is still open.
    Waiting(RowId, Formula),
    Done(RowId, Formula),
}

#[derive(Clone, Copy, PartialEq)]
enum Identity {
    Row(RowId),
    Address(usize),
}

impl PartialEq for Goal {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Permission(a), Self::Permission(b)) => a == b,
            (Self::Role(a), Self::Role(b)) => {
                a.name == b.name && a.model.model_type() == b.model.model_type()
            }
            _ => false,
        }
    }
}

impl Goal {
    fn model(self) -> &'static dyn crate::model::any_model::AnyModel {
        match self {
            Self::Permission(perm) => perm.model(),
            Self::Role(role) => role.model,
        }
    }
}

impl Goals {
    /// Whether the goal leads back to itself on a closure's variable, where inlining would not end.
    fn comes_back(&self, goal: Goal, row: RowId) -> bool {
        self.open.last().is_some_and(|it| it.1 != Identity::Row(row))
            && self.open.iter().any(|it| it.0 == goal && matches!(it.1, Identity::Row(_)))
    }
}

impl Translator<'_> {
    /// The goal on a subject that is at hand.
    pub(super) fn inline(&self, goal: Goal, subject: Subject<'_>) -> Formula {
        let Subject::Row(row, table) = subject else { return self.translate(goal, subject) };
        if self.goals.borrow().comes_back(goal, row) {
            return self.unit_at(goal, row, table).into();
        }
        let goals = self.goals.borrow();
        if let Some((.., known)) = goals.inlined.iter().find(|it| it.1 == row && it.0 == goal) {
            return known.clone();
        }
        let cycles = goals.cycles;
        drop(goals);
        let formula = self.translate(goal, subject);
        let mut goals = self.goals.borrow_mut();
        // With a cycle cut short, it holds only for the way by which it was reached.
        if goals.cycles == cycles {
            goals.inlined.push((goal, row, formula.clone()));
        }
        formula
    }

    /// The goal's unit, asked of a row that the statement already has.
    fn unit_at(&self, goal: Goal, row: RowId, table: &Table) -> Result<Formula, SqlError> {
        let (key, source) = (table.key_column()?, table.source()?);
        let (own, filter) = self.unit(goal);
        let selection = Selection { column: column(own, key), source, filter };
        Ok(Formula::related(Term::Column(column(row, key)), selection))
    }

    fn translate(&self, goal: Goal, subject: Subject<'_>) -> Formula {
        self.within(goal, subject, || match goal {
            Goal::Permission(perm) => self.decide(perm, subject).whole(),
            Goal::Role(role) => {
                let question = self.question(Permission(&role.model.info().perms[0]), subject);
                let in_memory = question.scope.object.map(|_| (role.holds)(&question));
                self.unless_settled(in_memory, subject, || {
                    Scene::new(self, question, subject).clause(&(role.clause)())
                })
            }
        })
    }

    /// Runs `translate`, unless the goal is already being asked of this subject.
    pub(super) fn within(
        &self,
        goal: Goal,
        subject: Subject<'_>,
        translate: impl FnOnce() -> Formula,
    ) -> Formula {
        let identity = match subject {
            Subject::Row(row, _) => Identity::Row(row),
            Subject::Value { value, .. } => Identity::Address(std::ptr::from_ref(value).addr()),
        };
        let mut goals = self.goals.borrow_mut();
        if goals.open.contains(&(goal, identity)) {
            goals.cycles += 1;
            return match (goal, identity) {
                // Across models, a negation may be on the way.
                (Goal::Role(_), Identity::Address(_)) => Formula::Unsupported(leads_back(goal)),
                _ => Formula::FALSE,
            };
        }
        goals.translated += 1;
        if goals.translated > MAX_TESTS {
            return Formula::Unsupported(SqlError::too_many_tests());
        }
        if goals.open.len() == MAX_DEPTH {
            return Formula::Unsupported(SqlError::TooLarge {
                what: "levels of `via` and `is`",
                limit: MAX_DEPTH,
            });
        }
        goals.open.push((goal, identity));
        drop(goals);
        let exact = translate();
        self.goals.borrow_mut().open.pop();
        if identity == Identity::Row(ROOT) && exact.facts().has_recursion {
            self.with_folded(goal, exact)
        } else {
            exact
        }
    }

    /// A recursive goal of the statement's own row can also be found by its key alone.
    fn with_folded(&self, goal: Goal, exact: Formula) -> Formula {
        let (row, unit) = self.unit(goal);
        match unit.kind() {
            Some(Kind::Member(Term::Column(key), recursion, part))
                if *key == column(row, recursion.key) && is_of(recursion, goal) =>
            {
                let folded = Kind::Member(
                    Term::Column(column(ROOT, recursion.key)),
                    recursion.clone(),
                    *part,
                )
                .into();
                Kind::Unfolded { exact, folded }.into()
            }
            _ => exact,
        }
    }

    /// The goal on a row of its own, which every relation that asks it shares.
    pub(super) fn unit(&self, goal: Goal) -> (RowId, Formula) {
        let mut goals = self.goals.borrow_mut();
        let number = goals.units.iter().position(|unit| unit.0 == goal).unwrap_or_else(|| {
            goals.units.push((goal, Unit::Unknown));
            goals.units.len() - 1
        });
        match &goals.units[number].1 {
            Unit::Done(row, formula) => return (*row, formula.clone()),
            Unit::Open | Unit::Waiting(..) => {
                return self.by_key(goal, |key, table| Kind::Pending(key, number, table).into());
            }
            Unit::Unknown => goals.units[number].1 = Unit::Open,
        }
        let is_waiting = |unit: &(Goal, Unit)| matches!(unit.1, Unit::Waiting(..));
        let were_waiting: Vec<bool> = goals.units.iter().map(is_waiting).collect();
        drop(goals);

        let row = self.fresh_row();
        let formula = self.translate(goal, Subject::Row(row, goal.model().table()));
        let mut goals = self.goals.borrow_mut();
        let is_pending = formula.facts().is_pending;
        goals.units[number].1 =
            if is_pending { Unit::Waiting(row, formula) } else { Unit::Done(row, formula) };
        if !is_pending || self.close(&mut goals, number) {
            // What began to wait since is not needed after all, and would wait for ever.
            for (index, unit) in goals.units.iter_mut().enumerate() {
                if is_waiting(unit) && were_waiting.get(index) != Some(&true) {
                    unit.1 = Unit::Unknown;
                }
            }
        }
        drop(goals);
        self.unit(goal)
    }

    /// Makes one recursion of a unit and all that it waits for, unless one of those is still open.
    fn close(&self, goals: &mut Goals, first: usize) -> bool {
        let (mut numbers, mut members) = (vec![first], Vec::new());
        while let Some(&number) = numbers.get(members.len()) {
            let Unit::Waiting(row, formula) = goals.units[number].1.clone() else { return false };
            pending(&formula, &mut numbers);
            members.push((number, row, formula));
        }
        let goal = goals.units[first].0;
        let is_one_model = numbers
            .iter()
            .all(|it| goals.units[*it].0.model().model_type() == goal.model().model_type());
        let recursion = match is_one_model {
            true => Recursion::new(goal.model().table(), &members).map(Rc::new),
            false => Err(leads_back(goal)),
        };
        for (part, number) in numbers.into_iter().enumerate() {
            let (row, formula) = self.by_key(goals.units[number].0, |key, _| match &recursion {
                Ok(recursion) if recursion.is_empty() => Formula::FALSE,
                Ok(recursion) => Kind::Member(key, recursion.clone(), part).into(),
                Err(error) => Formula::Unsupported(error.clone()),
            });
            goals.units[number].1 = Unit::Done(row, formula);
        }
        true
    }

    fn by_key(&self, goal: Goal, test: impl FnOnce(Term, TableKey) -> Formula) -> (RowId, Formula) {
        let (row, table) = (self.fresh_row(), goal.model().table());
        let table_key = table.key_column().and_then(|key| Ok((table.source()?, key)));
        (row, table_key.map(|it| test(Term::Column(column(row, it.1)), it)).into())
    }
}

fn is_of(recursion: &Recursion, goal: Goal) -> bool {
    goal.model().table().source() == Ok(recursion.source)
}

fn leads_back(goal: Goal) -> SqlError {
    SqlError::SelfDelegation { model: goal.model().info().ident }
}

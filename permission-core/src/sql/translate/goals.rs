//! Translating each permission and role once, and making definitions of those that lead back to
//! themselves.

use super::clauses::Scene;
use super::nodes::{MAX_TESTS, Row, Stored, Translated};
use super::recursion::Unfinished;
use super::{Subject, Translator, descriptions};
use crate::model::any_model::AnyModel;
use crate::perm::Permission;
use crate::rule::any_rule::DenyId;
use crate::rule::description::Role;
use crate::sql::SqlError;
use crate::sql::formula::{Definition, DefinitionId, Formula, Node};

/// It bounds the stack, of which a level takes over 20 KB in a debug build.
const MAX_DEPTH: usize = 50;

/// What `via`, `is` or `within` asks of an object.
#[derive(Clone, Copy)]
pub enum Goal {
    Permission(Permission),
    Role(Role),
    /// A deny of `view` holds on it or above it: any, or this one.
    Denied(&'static dyn AnyModel, Option<DenyId>),
    /// It is under the parent that a route names at this index.
    Under(&'static dyn AnyModel, usize),
}

#[derive(Default)]
pub struct Goals {
    /// Those that were asked of a related row.
    units: Vec<Unit>,
    /// Those that are being translated, each with its subject.
    open: Vec<(Goal, Identity)>,
    /// Those that were asked of a row at hand, each with that row and its distance.
    inlined: Vec<(Goal, (Row, usize), Translated)>,
    /// How often a goal came back to itself on one subject.
    cycles: usize,
    translated: usize,
}

/// A goal on a row of its own. Every relation that asks the goal shares its formula.
struct Unit {
    goal: Goal,
    state: State,
    /// It gets one when it is asked while it is not yet done.
    definition: Option<DefinitionId>,
}

#[derive(Clone)]
enum State {
    Untranslated,
    Open,
    /// It leads to a unit that is still open.
    Waiting(Formula),
    Done(Translated),
    Recursive(DefinitionId),
}

#[derive(Clone, Copy, PartialEq)]
enum Identity {
    Row(Row),
    Address(usize),
}

impl PartialEq for Goal {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Permission(a), Self::Permission(b)) => a == b,
            (Self::Role(a), Self::Role(b)) => {
                a.name == b.name && a.model.model_type() == b.model.model_type()
            }
            (Self::Denied(a, first), Self::Denied(b, second)) => {
                first == second && a.model_type() == b.model_type()
            }
            (Self::Under(a, first), Self::Under(b, second)) => {
                first == second && a.model_type() == b.model_type()
            }
            _ => false,
        }
    }
}

impl Goal {
    fn model(self) -> &'static dyn AnyModel {
        match self {
            Self::Permission(perm) => perm.model(),
            Self::Role(role) => role.model,
            Self::Denied(model, _) | Self::Under(model, _) => model,
        }
    }

    pub(super) fn leads_back(self) -> SqlError {
        SqlError::SelfDelegation { model: self.model().info().ident }
    }
}

impl Goals {
    /// Keeps only what holds for another subject too.
    pub fn forget_subject(&mut self) {
        self.inlined.clear();
        self.translated = 0;
    }

    /// Whether the goal leads back to itself on a closure's variable, where inlining would not end.
    fn comes_back(&self, goal: Goal, row: Row) -> bool {
        self.open.last().is_some_and(|it| it.1 != Identity::Row(row))
            && self.open.iter().any(|it| it.0 == goal && matches!(it.1, Identity::Row(_)))
    }

    /// The definitions of the units that are not yet done.
    fn unfinished(&self) -> Vec<DefinitionId> {
        let units =
            self.units.iter().filter(|it| matches!(it.state, State::Open | State::Waiting(_)));
        units.filter_map(|unit| unit.definition).collect()
    }
}

impl Translator<'_> {
    /// The goal on a subject that is at hand.
    pub(super) fn inline(&self, goal: Goal, subject: Subject<'_>) -> Translated {
        let Subject::Row(row, table) = subject else { return self.translate(goal, subject) };
        let comes_back = self.goals.borrow().comes_back(goal, row);
        if let (true, Ok(key)) = (comes_back, table.key_column()) {
            let source = table.source()?;
            let own_key = Stored::Column(row, key.into());
            return self.related(&own_key, (source, key, true), |_| self.unit(goal));
        }
        let (goals, place) = (self.goals.borrow(), (row, self.distance_to(row)));
        if let Some((.., known)) = goals.inlined.iter().find(|it| it.1 == place && it.0 == goal) {
            return known.clone();
        }
        let cycles = goals.cycles;
        drop(goals);
        let formula = self.translate(goal, subject);
        let mut goals = self.goals.borrow_mut();
        // With a cycle cut short, the formula is right only inside the goal that was cut.
        if goals.cycles == cycles {
            goals.inlined.push((goal, place, formula.clone()));
        }
        formula
    }

    fn translate(&self, goal: Goal, subject: Subject<'_>) -> Translated {
        self.unless_open(goal, subject, || match goal {
            Goal::Permission(perm) => {
                let verdict = self.decide(perm, subject);
                self.all([verdict.is_not_denied, verdict.is_granted])
            }
            Goal::Denied(model, only) => self.is_denied(model, only, subject),
            Goal::Under(model, index) => self.is_under(model, index, subject),
            Goal::Role(role) => {
                let question = self.question(Permission(&role.model.info().perms[0]), subject);
                let in_memory = question.scope.object.map(|_| (role.holds)(&question));
                self.unless_settled(in_memory, subject, || {
                    Scene::new(self, question, subject).clause(&descriptions::of_role(&role))
                })
            }
        })
    }

    /// Runs `translate`, unless the goal is already being asked of this subject.
    pub(super) fn unless_open(
        &self,
        goal: Goal,
        subject: Subject<'_>,
        translate: impl FnOnce() -> Translated,
    ) -> Translated {
        let identity = match subject {
            Subject::Row(row, _) => Identity::Row(row),
            Subject::Value { value, .. } => Identity::Address(std::ptr::from_ref(value).addr()),
        };
        let mut goals = self.goals.borrow_mut();
        if goals.open.contains(&(goal, identity)) {
            goals.cycles += 1;
            return match (goal, identity) {
                // Across models, a negation may be on the way.
                (Goal::Role(_), Identity::Address(_)) => Err(goal.leads_back()),
                _ => Ok(Formula::FALSE),
            };
        }
        goals.translated += 1;
        if goals.translated > MAX_TESTS {
            return Err(SqlError::too_many_tests());
        }
        if goals.open.len() == MAX_DEPTH {
            if goals.open.iter().any(|it| it.0 == goal && matches!(it.1, Identity::Row(_))) {
                // No model of this loop has a key.
                subject.table().key_column()?;
            }
            return Err(SqlError::TooLarge { what: "levels of `via` and `is`", limit: MAX_DEPTH });
        }
        goals.open.push((goal, identity));
        drop(goals);
        let formula = translate();
        self.goals.borrow_mut().open.pop();
        match subject {
            Subject::Row(row, _) => self.by_definition(goal, row, formula?),
            Subject::Value { .. } => formula,
        }
    }

    /// Names a recursive goal by its definition. The statement's own row keeps its formula too,
    /// since its columns may change while the statement runs.
    fn by_definition(&self, goal: Goal, row: Row, formula: Formula) -> Translated {
        let (goals, mut formulas) = (self.goals.borrow(), self.formulas.borrow_mut());
        let unit = goals.units.iter().find(|unit| unit.goal == goal);
        Ok(match unit.map(|unit| &unit.state).filter(|_| formulas.facts(formula).has_member) {
            Some(&State::Recursive(id)) if row != Row::OWN => {
                let key = self.term(&Stored::Column(row, formulas[id].key.clone()));
                formulas.add(Node::Member(key, vec![id]))
            }
            Some(&State::Recursive(id)) if self.distance_to(row) == 0 => {
                formulas.add(Node::Defined(formula, id))
            }
            _ => formula,
        })
    }

    /// The goal on the nearest row, whichever that is.
    pub(super) fn unit(&self, goal: Goal) -> Translated {
        let mut goals = self.goals.borrow_mut();
        let number = goals.units.iter().position(|unit| unit.goal == goal).unwrap_or_else(|| {
            goals.units.push(Unit { goal, state: State::Untranslated, definition: None });
            goals.units.len() - 1
        });
        let (unit, table) = (&mut goals.units[number], goal.model().table());
        let translate = || self.on_a_new_row(|row| self.translate(goal, Subject::Row(row, table)));
        match unit.state.clone() {
            State::Done(formula) => return formula,
            State::Untranslated => unit.state = State::Open,
            // Rows with no key cannot be a set's members, so the loop goes on to a model that has one.
            State::Waiting(formula) if table.key_column().is_err() => return Ok(formula),
            State::Open if table.key_column().is_err() => {
                drop(goals);
                return translate();
            }
            State::Open | State::Waiting(_) | State::Recursive(_) => {
                let id = self.definition_of(unit)?;
                return Ok(self.formulas.borrow_mut().own_member(id));
            }
        }
        let is_waiting = |unit: &Unit| matches!(unit.state, State::Waiting(_));
        let were_waiting: Vec<bool> = goals.units.iter().map(is_waiting).collect();
        drop(goals);

        let formula = translate();
        let mut goals = self.goals.borrow_mut();
        let ids = goals.unfinished();
        let waiting = formula.clone().ok().filter(|formula| {
            Unfinished { formulas: &self.formulas.borrow(), ids: &ids }.is_asked_by(*formula)
        });
        goals.units[number].state = waiting.map_or(State::Done(formula), State::Waiting);
        if waiting.is_none() || self.close(&mut goals, number) {
            // What began to wait since is not needed after all, and would wait for ever.
            for (index, unit) in goals.units.iter_mut().enumerate() {
                if is_waiting(unit) && were_waiting.get(index) != Some(&true) {
                    unit.state = State::Untranslated;
                }
            }
        }
        drop(goals);
        self.unit(goal)
    }

    fn definition_of(&self, unit: &mut Unit) -> Result<DefinitionId, SqlError> {
        let table = unit.goal.model().table();
        let (key, source) = (table.key_column()?.into(), table.source()?);
        let definition = Definition { source, key, formula: Formula::FALSE };
        Ok(*unit.definition.get_or_insert_with(|| self.formulas.borrow_mut().define(definition)))
    }

    /// Finishes a unit and all that it waits for, unless one of those is still open.
    fn close(&self, goals: &mut Goals, first: usize) -> bool {
        let (ids, mut formulas) = (goals.unfinished(), self.formulas.borrow_mut());
        let (mut numbers, mut bodies) = (vec![first], Vec::new());
        while let Some(&number) = numbers.get(bodies.len()) {
            let State::Waiting(body) = goals.units[number].state else { return false };
            for id in formulas.members(body, false).into_iter().filter(|id| ids.contains(id)) {
                let asked = goals.units.iter().position(|unit| unit.definition == Some(id));
                numbers.extend(asked.filter(|asked| !numbers.contains(asked)));
            }
            bodies.push(body);
        }
        let (goal, cycle) =
            (goals.units[first].goal, Unfinished { formulas: &formulas, ids: &ids });
        let has_sql_form = bodies.iter().all(|body| cycle.takes_single_steps(*body));
        let has_start = has_sql_form && bodies.iter().any(|body| cycle.may_hold_without(*body));
        for (number, body) in numbers.into_iter().zip(bodies) {
            let unit = &mut goals.units[number];
            unit.state = match unit.definition {
                Some(id) if has_start => {
                    formulas.redefine(id, body);
                    State::Recursive(id)
                }
                Some(_) if has_sql_form => State::Done(Ok(Formula::FALSE)),
                _ => State::Done(Err(goal.leads_back())),
            };
        }
        true
    }
}

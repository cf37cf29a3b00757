//! Translating each predicate once, and making definitions of those that lead back to themselves.
//!
//! A predicate on a row that the statement has already is *inlined*. On a related row it is *shared*: all
//! relations that ask it get one formula. A shared predicate that is asked while it is still open is
//! recursive. It then gets a definition, and the question becomes a test for membership in that.

use std::cell::{Cell, RefCell};

use super::nodes::{Nodes, Row, Scalar, Translated};
use super::probes::Trace;
use super::recursion::Unfinished;
use super::subject::Subject;
use crate::sql::SqlError;
use crate::sql::error::MAX_TESTS;
use crate::sql::formula::{Definition, DefinitionId, Formula, Node};
use crate::sql::resolve::predicate::Predicate;

/// It bounds the stack, of which a level takes over 20 KB in a debug build.
const MAX_DEPTH: usize = 50;

#[derive(Default)]
pub struct Memo {
    shared: RefCell<Vec<Shared>>,
    /// Cache of inlined predicates, keyed by row and subquery depth.
    inlined: RefCell<Vec<Inlined>>,
    /// The predicates that are being translated, the innermost last.
    open: RefCell<Vec<(Predicate, SubjectId)>>,
    /// How often a predicate came back to itself on one subject.
    cycle_count: Cell<usize>,
    translation_count: Cell<usize>,
    has_error: Cell<bool>,
    has_met_call: Cell<bool>,
    has_cycle_in_memory: Cell<bool>,
    pub trace: Trace,
}

/// One predicate, with what translates its rules for a subject.
#[derive(Clone, Copy)]
pub struct Memoized<'a> {
    pub memo: &'a Memo,
    pub nodes: &'a Nodes,
    pub predicate: Predicate,
    pub translate: &'a dyn Fn(Subject<'_>) -> Translated,
}

type Inlined = (Predicate, (Row, usize), Translated);

struct Shared {
    predicate: Predicate,
    state: State,
    /// It gets one when it is asked before it is done.
    definition: Option<DefinitionId>,
}

#[derive(Clone)]
enum State {
    Untranslated,
    Open,
    /// Its formula asks a predicate that is still open.
    Waiting(Formula),
    Done(Translated),
    Recursive(DefinitionId),
}

#[derive(Clone, Copy, PartialEq)]
enum SubjectId {
    Row(Row),
    Address(usize),
}

impl Memo {
    /// Keeps only what holds for another subject too.
    pub fn forget_subject(&self) {
        self.inlined.take();
        self.translation_count.set(0);
    }

    /// Records that a formula of the subject may be right for only one result of a call.
    pub fn note_call(&self) {
        self.has_met_call.set(true);
    }

    pub fn forget_calls(&self) {
        if self.has_met_call.get() {
            self.forget_subject();
        }
    }

    /// Forgets all formulas if one of them is an error, which a lenient translation may avoid.
    pub fn forget_errors(&self) {
        if self.has_error.take() {
            self.shared.take();
            self.forget_subject();
        }
    }

    /// Records that loaded objects lead to each other in a way that memory cannot decide.
    pub fn note_cycle_in_memory(&self) {
        self.has_cycle_in_memory.set(true);
    }

    /// Whether the error is about the whole statement or its values, and not about one rule.
    pub fn is_fatal(&self, error: &SqlError) -> bool {
        match error {
            SqlError::SelfDelegation { .. } | SqlError::Unsupported { .. } => {
                self.has_cycle_in_memory.get()
            }
            _ => *error == SqlError::too_many_tests(),
        }
    }

    fn is_open_on_a_row(&self, predicate: Predicate) -> bool {
        let open = self.open.borrow();
        open.iter().any(|(other, of)| *other == predicate && matches!(of, SubjectId::Row(_)))
    }

    /// The definitions of the shared predicates that are not yet done.
    fn unfinished(&self) -> Vec<DefinitionId> {
        let shared = self.shared.borrow();
        let entries =
            shared.iter().filter(|entry| matches!(entry.state, State::Open | State::Waiting(_)));
        entries.filter_map(|entry| entry.definition).collect()
    }
}

impl Memoized<'_> {
    /// The predicate on a subject that is at hand.
    pub fn inline(self, subject: Subject<'_>) -> Translated {
        let Self { memo, nodes, predicate, .. } = self;
        let Subject::Row(row, table) = subject else { return self.translate_once(subject) };
        // If it leads back to itself on a closure's variable, inlining would not end.
        let is_other_row =
            memo.open.borrow().last().is_some_and(|(_, of)| *of != SubjectId::Row(row));
        if is_other_row
            && memo.is_open_on_a_row(predicate)
            && let Ok(key) = table.single_key()
        {
            let own_key = Scalar::Column(row, key.column().into());
            return nodes.related(&own_key, (table.source()?, key, true), |_| self.shared());
        }
        let place = (row, nodes.distance_to(row));
        let is_it = |(other, at, _): &&(_, _, _)| *at == place && *other == predicate;
        if let Some((.., known)) = memo.inlined.borrow().iter().find(is_it) {
            return known.clone();
        }
        let cycle_count = memo.cycle_count.get();
        let formula = self.translate_once(subject);
        // With a cycle cut short, the formula is right only inside the predicate that was cut.
        if memo.cycle_count.get() == cycle_count {
            memo.inlined.borrow_mut().push((predicate, place, formula.clone()));
        }
        formula
    }

    /// Translates, unless the predicate is already being asked of this subject. It caches nothing.
    pub fn translate_once(self, subject: Subject<'_>) -> Translated {
        let formula = self.translate_within_limits(subject);
        self.memo.has_error.update(|has_error| has_error || formula.is_err());
        formula
    }

    fn translate_within_limits(self, subject: Subject<'_>) -> Translated {
        let Self { memo, predicate, .. } = self;
        let id = match subject {
            Subject::Row(row, _) => SubjectId::Row(row),
            Subject::Value { value, .. } => SubjectId::Address(std::ptr::from_ref(value).addr()),
        };
        if memo.open.borrow().contains(&(predicate, id)) {
            memo.cycle_count.update(|count| count + 1);
            return match (predicate, id) {
                // Across models, a negation may be on the way.
                (Predicate::Role(_), SubjectId::Address(_)) => {
                    memo.note_cycle_in_memory();
                    Err(predicate.leads_back())
                }
                _ => Ok(Formula::FALSE),
            };
        }
        memo.translation_count.update(|count| count + 1);
        if memo.translation_count.get() > MAX_TESTS {
            return Err(SqlError::too_many_tests());
        }
        if memo.open.borrow().len() == MAX_DEPTH {
            if memo.is_open_on_a_row(predicate) {
                // No model of this loop has a key of one column.
                if subject.table().primary_key()?.width() > 1 {
                    return Err(predicate.leads_back());
                }
            }
            return Err(SqlError::TooLarge { what: "levels of `via` and `is`", limit: MAX_DEPTH });
        }
        memo.open.borrow_mut().push((predicate, id));
        let formula = (self.translate)(subject);
        memo.open.borrow_mut().pop();
        match subject {
            Subject::Row(row, _) => Ok(self.by_definition(row, formula?)),
            Subject::Value { .. } => formula,
        }
    }

    /// Names a recursive predicate by its definition. The statement's own row keeps its formula too,
    /// since its columns may change while the statement runs.
    fn by_definition(self, row: Row, formula: Formula) -> Formula {
        let shared = self.memo.shared.borrow();
        let mut formulas = self.nodes.formulas.borrow_mut();
        let entry = shared.iter().find(|entry| entry.predicate == self.predicate);
        match entry.map(|entry| &entry.state).filter(|_| formulas.facts(formula).has_member) {
            Some(&State::Recursive(id)) if row != Row::OWN => {
                let key = self.nodes.term(&Scalar::Column(row, formulas[id].key.column().into()));
                formulas.add(Node::Member(key, vec![id]))
            }
            Some(&State::Recursive(id)) if self.nodes.distance_to(row) == 0 => {
                formulas.add(Node::Defined(formula, id))
            }
            _ => formula,
        }
    }

    /// The predicate on the nearest row, whichever that is.
    pub fn shared(self) -> Translated {
        let Self { memo, nodes, predicate, .. } = self;
        let table = predicate.model().table();
        let translate = || nodes.on_a_new_row(|row| self.translate_once(Subject::Row(row, table)));
        let index = self.entry_index();
        let state = memo.shared.borrow()[index].state.clone();
        match state {
            State::Done(formula) => return formula,
            State::Untranslated => memo.shared.borrow_mut()[index].state = State::Open,
            // Rows with no key of one column cannot be a set's members, so the loop goes on to a model that has one.
            State::Waiting(formula) if table.single_key().is_err() => return Ok(formula),
            State::Open if table.single_key().is_err() => return translate(),
            State::Open | State::Waiting(_) | State::Recursive(_) => {
                let (key, source) = (table.single_key()?, table.source()?);
                let mut formulas = nodes.formulas.borrow_mut();
                let define =
                    || formulas.define(Definition { source, key, formula: Formula::FALSE });
                let id = *memo.shared.borrow_mut()[index].definition.get_or_insert_with(define);
                return Ok(formulas.own_member(id));
            }
        }
        let is_waiting = |entry: &Shared| matches!(entry.state, State::Waiting(_));
        let were_waiting = Vec::from_iter(memo.shared.borrow().iter().map(is_waiting));
        let formula = translate();
        let ids = memo.unfinished();
        let waiting = formula.clone().ok().filter(|formula| {
            Unfinished { formulas: &nodes.formulas.borrow(), ids: &ids }.is_asked_by(*formula)
        });
        memo.shared.borrow_mut()[index].state =
            waiting.map_or(State::Done(formula), State::Waiting);
        if waiting.is_none() || self.close_cycle(index) {
            // Reset the predicates that started to wait during this call. Nothing will close their cycle.
            for (index, entry) in memo.shared.borrow_mut().iter_mut().enumerate() {
                if is_waiting(entry) && were_waiting.get(index) != Some(&true) {
                    entry.state = State::Untranslated;
                }
            }
        }
        self.shared()
    }

    fn entry_index(self) -> usize {
        let Self { memo, predicate, .. } = self;
        let mut shared = memo.shared.borrow_mut();
        shared.iter().position(|entry| entry.predicate == predicate).unwrap_or_else(|| {
            shared.push(Shared { predicate, state: State::Untranslated, definition: None });
            shared.len() - 1
        })
    }

    /// Finishes the entry and all that it waits for. Returns false if one of those is still open.
    fn close_cycle(self, first: usize) -> bool {
        let ids = self.memo.unfinished();
        let mut shared = self.memo.shared.borrow_mut();
        let mut formulas = self.nodes.formulas.borrow_mut();
        let mut cycle = vec![first];
        let mut bodies = Vec::new();
        while let Some(&index) = cycle.get(bodies.len()) {
            let State::Waiting(body) = shared[index].state else { return false };
            for id in formulas.members(body, false).into_iter().filter(|id| ids.contains(id)) {
                let asked = shared.iter().position(|entry| entry.definition == Some(id));
                cycle.extend(asked.filter(|asked| !cycle.contains(asked)));
            }
            bodies.push(body);
        }
        let unfinished = Unfinished { formulas: &formulas, ids: &ids };
        let has_sql_form = bodies.iter().all(|body| unfinished.takes_single_steps(*body));
        let has_anchor =
            has_sql_form && bodies.iter().any(|body| unfinished.may_hold_without(*body));
        for (index, body) in cycle.into_iter().zip(bodies) {
            shared[index].state = match shared[index].definition {
                Some(id) if has_anchor => {
                    formulas.redefine(id, body);
                    State::Recursive(id)
                }
                Some(_) if has_sql_form => State::Done(Ok(Formula::FALSE)),
                _ => State::Done(Err(self.predicate.leads_back())),
            };
        }
        true
    }
}

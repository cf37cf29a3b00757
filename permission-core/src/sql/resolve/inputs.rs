//! What a rule reads of the user. The database's answer to the rule counts only while those values
//! stay the same.

use std::any::Any;
use std::rc::Rc;
use std::sync::Arc;

use super::predicate::{Ask, Asked, Reach};
use super::storage::Destination;
use super::tree::{Call, Hop, Operand, Path, Root, TestKind};
use crate::decide::Scope;
use crate::model::binding::FieldBinder;
use crate::rule::any_rule::AnyQuestion;
use crate::rule::description::{CallRunner, FieldReader, GivenReader, Opener, PairTest, Who};
use crate::rule::truth::Truth;
use crate::sql::SqlError;

/// All inputs but the id and the two flags, by which answers know their user anyway.
#[derive(Clone, Default)]
pub struct UserInputs {
    pub fields: Vec<Rc<Input>>,
    pub groups: Vec<String>,
    /// A custom logic, handler or backend may read anything.
    pub has_custom_code: bool,
    /// The path of a value that cannot be copied, and is known only by how it compares with the object.
    pub compared_with_object: Option<&'static str>,
    /// The path of a value that cannot be copied, and is compared with one that cannot be found again.
    pub untraceable: Option<&'static str>,
    /// A call with fields of the user, of which neither those nor its result can be copied.
    pub untraceable_call: Option<&'static str>,
}

/// What is watched of the values that the accessors lead to.
pub struct Input {
    pub accessors: Vec<Accessor>,
    pub watched: Watched,
}

#[derive(Clone)]
pub enum Accessor {
    Open(Opener),
    Field(FieldReader),
}

pub enum Watched {
    Values(FieldBinder),
    /// Only the result of a test counts.
    Truth(ValueQuestion),
    /// A value that cannot be copied is known by how it compares with these.
    Compared(PairTest, OtherSide),
    /// A call whose arguments cannot be copied is known by its result.
    Result {
        run: CallRunner,
        result: FieldBinder,
        reads_object: bool,
    },
    /// What a closure reads of one element.
    Element(Vec<Rc<Input>>),
}

pub type ValueQuestion = Arc<dyn Fn(&AnyQuestion<'_>, &dyn Any) -> Truth + Send + Sync>;

/// The other side of a comparison, as a check can find it again.
#[derive(Clone)]
pub struct OtherSide {
    pub start: Start,
    pub accessors: Vec<Accessor>,
}

#[derive(Clone)]
pub enum Start {
    Object,
    User,
    Given(GivenReader),
}

impl UserInputs {
    /// Refuses an input of which no check could tell whether it has changed. A value that cannot be copied
    /// cannot be bound either, so it counts only if the object `is_in_memory`.
    pub fn check(&self, is_in_memory: bool) -> Result<(), SqlError> {
        let (path, what, traits) = match (self.untraceable, self.untraceable_call) {
            (Some(path), _) if is_in_memory => (path, "", "`Clone`"),
            (_, Some(call)) => (call, "takes a field that ", "`Clone` and `PartialEq`"),
            _ => return Ok(()),
        };
        let why = "cannot be copied, so nothing would tell when it changes";
        Err(SqlError::unsupported(path, format!("{what}{why}; derive {traits} for its type")))
    }

    /// Adds those of a rule that is asked of the same object, or of another.
    pub(super) fn add(&mut self, other: &Self, is_of_object: bool) {
        self.fields.extend_from_slice(&other.fields);
        self.groups.extend_from_slice(&other.groups);
        self.has_custom_code |= other.has_custom_code;
        self.untraceable = self.untraceable.or(other.untraceable);
        self.untraceable_call = self.untraceable_call.or(other.untraceable_call);
        // A check can find only its own object again.
        let path =
            if is_of_object { &mut self.compared_with_object } else { &mut self.untraceable };
        *path = path.or(other.compared_with_object);
    }
}

/// Collects the inputs of one rule while it is resolved.
pub(super) struct InputFinder {
    id_field: Option<&'static str>,
    inputs: UserInputs,
    closures: Vec<Closure>,
}

struct Closure {
    /// `Some` if its element is part of the user.
    inputs: Option<Vec<Rc<Input>>>,
    elements: Option<OtherSide>,
}

impl InputFinder {
    pub fn new(id_field: Option<&'static str>) -> Self {
        Self { id_field, inputs: UserInputs::default(), closures: Vec::new() }
    }

    pub fn finish(self) -> UserInputs {
        self.inputs
    }

    pub fn enter_closure(&mut self, of: &Path, open: Opener) {
        let mut elements = self.other_side(of);
        elements.iter_mut().for_each(|side| side.accessors.push(Accessor::Open(open)));
        self.closures.push(Closure { inputs: self.is_in_user(of).then(Vec::new), elements });
    }

    pub fn leave_closure(&mut self, of: &Path, open: Opener) {
        if let Some(inputs) = self.closures.pop().and_then(|closure| closure.inputs) {
            self.add(of, Some(open), Watched::Element(inputs));
        }
    }

    pub fn add_test(&mut self, test: &TestKind) {
        for (path, binder) in test.paths() {
            self.add_key(path);
            if let Root::Call(call) = &path.root {
                self.add_call(call, path.text, binder);
            }
        }
        match test {
            TestKind::Who(Who::InGroup(names)) => self.inputs.groups.extend_from_slice(names),
            TestKind::Custom(_) => self.inputs.has_custom_code = true,
            TestKind::IsTrue(operand, test) | TestKind::IsSome(operand, test) => {
                let test = test.clone();
                self.add(&operand.path, None, Watched::Truth(Arc::new(move |_, end| test(end))));
            }
            TestKind::Compare { left, right, holds, .. } => {
                let swapped = holds.clone();
                self.add_compared(left, right, holds.clone());
                self.add_compared(right, left, Arc::new(move |a, b| swapped(b, a)));
            }
            TestKind::Ask {
                path,
                open,
                ask: Ask { asked: Asked::Role(role), reach: Reach::InUser, .. },
            } => {
                let holds = role.holds;
                let has_role: ValueQuestion = Arc::new(move |question, object| {
                    holds(&AnyQuestion { scope: Scope::of(object), ..*question })
                });
                self.add(path, Some(*open), Watched::Truth(has_role));
            }
            TestKind::Who(_)
            | TestKind::IsUser(_)
            | TestKind::NamesUser { .. }
            | TestKind::SomeElement { .. }
            | TestKind::Ask { .. } => {}
        }
    }

    /// Whether the path leads to values that the user holds in memory.
    pub fn is_in_user(&self, path: &Path) -> bool {
        match path.root {
            _ if path.needs_database() => false,
            Root::User => true,
            Root::Element(outward) => {
                self.closures.iter().nth_back(outward).is_some_and(|of| of.inputs.is_some())
            }
            _ => false,
        }
    }

    fn add_compared(&mut self, side: &Operand, other: &Operand, holds: PairTest) {
        let is_id = self.id_field.is_some() && side.path.user_field() == self.id_field;
        let watched = match self.other_side(&other.path) {
            _ if is_id || !self.is_in_user(&side.path) => return,
            _ if side.binder.can_keep() => Watched::Values(side.binder.clone()),
            Some(other) => {
                if let Start::Object = other.start {
                    self.inputs.compared_with_object = Some(side.path.text);
                }
                Watched::Compared(holds, other)
            }
            None => return self.inputs.untraceable = Some(side.path.text),
        };
        self.add(&side.path, None, watched);
    }

    /// Adds an input, if the path is in the user. `open` goes on into the path's end.
    fn add(&mut self, path: &Path, open: Option<Opener>, watched: Watched) {
        if self.is_in_user(path) {
            let accessors = accessors(&path.hops).chain(open.map(Accessor::Open)).collect();
            self.push(&path.root, Input { accessors, watched });
        }
    }

    /// Where a path leaves the user for the database, adds the fields by which the rows are found.
    fn add_key(&mut self, path: &Path) {
        let Some(index) = path.hops.iter().position(|hop| hop.has_no_field) else { return };
        let hop = &path.hops[index];
        let column = hop.destination.as_ref().ok().and_then(Destination::own_column);
        for field in column.into_iter().flat_map(|column| column.key_fields().to_vec()) {
            let watched = Watched::Values(field.binder.clone());
            let read: FieldReader = Arc::new(move |value| field.read(value));
            let last = [Accessor::Open(hop.open), Accessor::Field(read)];
            let accessors = accessors(&path.hops[..index]).chain(last).collect();
            self.push(&path.root, Input { accessors, watched });
        }
    }

    /// Adds the user's fields that a call takes. Its result is the second choice, since it may
    /// change with the time.
    fn add_call(&mut self, call: &Call, text: &'static str, result: Option<&FieldBinder>) {
        let fields = || call.arguments.iter().filter(|(of, _)| matches!(of.path.root, Root::User));
        if fields().all(|(_, whole)| whole.can_keep()) {
            for (Operand { path, binder, .. }, whole) in fields() {
                self.add(path, None, Watched::Values(whole.clone()));
                // A list that has a NaN equals no list, so its copy cannot tell what else has changed.
                if binder.ty != whole.ty && binder.can_keep() {
                    self.add(path, None, Watched::Values(binder.clone()));
                }
            }
            return;
        }
        let Call { run, reads_object, .. } = call;
        match result.filter(|result| result.can_keep()).cloned() {
            Some(result) => {
                if *reads_object {
                    self.inputs.compared_with_object = Some(text);
                }
                let watched =
                    Watched::Result { run: run.clone(), result, reads_object: *reads_object };
                self.push(&Root::User, Input { accessors: Vec::new(), watched });
            }
            None if *reads_object => self.inputs.untraceable = Some(text),
            None => self.inputs.untraceable_call = Some(text),
        }
    }

    /// Does nothing unless the root is the user or a part of the user.
    fn push(&mut self, root: &Root, input: Input) {
        let inputs = match *root {
            Root::User => Some(&mut self.inputs.fields),
            Root::Element(outward) => {
                self.closures.iter_mut().nth_back(outward).and_then(|of| of.inputs.as_mut())
            }
            _ => None,
        };
        if let Some(inputs) = inputs {
            inputs.push(input.into());
        }
    }

    fn other_side(&self, path: &Path) -> Option<OtherSide> {
        let from = |start| OtherSide { start, accessors: Vec::new() };
        let mut side = match &path.root {
            Root::Object => from(Start::Object),
            Root::User => from(Start::User),
            Root::Given(read) => from(Start::Given(read.clone())),
            Root::Element(outward) => self.closures.iter().nth_back(*outward)?.elements.clone()?,
            Root::Action | Root::Permission | Root::Call(_) => return None,
        };
        side.accessors.extend(accessors(&path.hops));
        Some(side)
    }
}

fn accessors(hops: &[Hop]) -> impl Iterator<Item = Accessor> {
    hops.iter().flat_map(|hop| [Accessor::Open(hop.open), Accessor::Field(hop.read.clone())])
}

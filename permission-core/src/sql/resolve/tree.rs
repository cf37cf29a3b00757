//! A rule as a tree over tables and columns.

use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::columns::Column;
use super::inputs::UserInputs;
use super::predicate::Ask;
use super::reads::Reads;
use super::storage::Destination;
use crate::model::binding::FieldBinder;
use crate::model::table::Table;
use crate::rule::description::{
    CallRunner, Comparison, Custom, FieldReader, GivenReader, Opener, PairTest, QuestionTest,
    ValueTest, Who,
};
use crate::sql::SqlError;
use crate::sql::storage::Source;

/// One rule or role. Its facts leave out the roles and permissions that it asks.
pub struct Resolved {
    pub condition: Condition,
    /// Every test of the condition, those inside closures too.
    pub tests: Vec<Rc<Test>>,
    pub reads: Reads,
    pub user_inputs: UserInputs,
}

pub enum Condition {
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Not(Box<Condition>),
    WithCall(Box<CallCondition>),
    Test(Rc<Test>),
}

/// A condition that passes a field of the object to a Rust function.
pub struct CallCondition {
    pub id: NodeId,
    pub condition: Condition,
    pub reads: Reads,
    pub in_memory: QuestionTest,
}

pub struct Test {
    pub kind: TestKind,
    /// Whether it stands under a `!`.
    pub is_negated: bool,
    pub is_in_closure: bool,
    /// For an `any`, this includes what its closure reads.
    pub reads: Reads,
}

pub enum TestKind {
    Who(Who),
    /// The object is the user, whose id is in this column.
    IsUser(Result<Column, SqlError>),
    /// `author` and `collaborators`. The path ends at users' ids, or at users' rows with the id in `id`.
    NamesUser {
        path: Path,
        id: Result<Column, SqlError>,
        names: PairTest,
    },
    IsTrue(Operand, ValueTest),
    IsSome(Operand, ValueTest),
    Compare {
        left: Operand,
        comparison: Comparison,
        right: Operand,
        holds: PairTest,
    },
    /// `any`: some element passes the condition, in which [`Root::Element`] stands for that element.
    SomeElement {
        of: Operand,
        open: Opener,
        condition: Condition,
    },
    /// `is`, `via` and `within`.
    Ask {
        path: Path,
        open: Opener,
        ask: Ask,
    },
    Custom(Custom),
}

/// A path to plain values.
pub struct Operand {
    pub id: NodeId,
    pub path: Path,
    pub binder: FieldBinder,
}

pub struct Path {
    /// The path as it was written.
    pub text: &'static str,
    pub root: Root,
    pub hops: Vec<Hop>,
    pub ending: Ending,
    /// Whether its first hop is a kind of principal, which a person does not have.
    pub is_of_kind: bool,
}

pub enum Root {
    Object,
    User,
    /// The element of the `any` that is this many closures further out.
    Element(usize),
    Action,
    Permission,
    /// A literal, a constant, or the result of a call that takes no field.
    Given(GivenReader),
    Call(Call),
}

/// A call that takes fields.
pub struct Call {
    pub run: CallRunner,
    /// Each field, and a binder that takes it whole: a list is one value there.
    pub arguments: Vec<(Operand, FieldBinder)>,
    pub reads_object: bool,
}

/// One field on a path.
pub struct Hop {
    /// The struct that has the field.
    pub table: &'static Table,
    pub field: &'static str,
    pub location: Location,
    /// Whether the field's type can hold more than one value.
    pub is_many: bool,
    /// Finds that struct inside the containers of the value before.
    pub open: Opener,
    pub read: FieldReader,
    /// Whether it is a relation that the struct has no field for, which only SQL can follow.
    pub has_no_field: bool,
    /// Whether a flat query leaves it unloaded: it is a relation, or the data layer skips it.
    pub is_relation: bool,
    /// Whether it holds the users whose ids the test compares. Memory can decide that by a foreign key.
    pub leads_to_users_id: bool,
    /// An error if a loaded value may differ from what is stored.
    pub is_as_stored: Result<(), SqlError>,
    /// An error here counts only once a statement needs the field.
    pub destination: Result<Destination, SqlError>,
}

/// Where a struct is, when the rule's object is a row.
#[derive(Clone, Copy, PartialEq)]
pub enum Location {
    /// It is part of the user or of a constant.
    Memory,
    /// It is the object, or is flattened into it.
    OwnRow,
    Row(Source),
}

/// What a whole path leads to.
#[derive(Clone, Copy)]
pub enum Ending {
    /// Structs, or plain values in memory.
    At(Location),
    Column {
        row: Location,
        name: &'static str,
    },
}

/// Tells one node of a resolved rule from all others.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct NodeId(usize);

impl NodeId {
    pub(super) fn fresh() -> Self {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

impl Resolved {
    /// The path and the question of a rule that is nothing but an `is`, a `via` or a `within`.
    pub fn as_ask(&self) -> Option<(&Path, Opener, &Ask)> {
        let Condition::Test(test) = &self.condition else { return None };
        let TestKind::Ask { path, open, ask } = &test.kind else { return None };
        Some((path, *open, ask))
    }
}

impl TestKind {
    /// Its own paths, each with the binder of its values if it ends at plain ones.
    pub fn paths(&self) -> Vec<(&Path, Option<&FieldBinder>)> {
        match self {
            Self::Who(_) | Self::IsUser(_) | Self::Custom(_) => Vec::new(),
            Self::NamesUser { path, .. } | Self::Ask { path, .. } => vec![(path, None)],
            Self::IsTrue(of, _) | Self::IsSome(of, _) | Self::SomeElement { of, .. } => {
                vec![(&of.path, Some(&of.binder))]
            }
            Self::Compare { left, right, .. } => {
                [left, right].map(|side| (&side.path, Some(&side.binder))).into()
            }
        }
    }
}

impl Path {
    /// Whether it passes a relation that only SQL can follow.
    pub fn needs_database(&self) -> bool {
        self.hops.iter().any(|hop| hop.has_no_field)
    }

    /// The field, if the path is one field of the user.
    pub fn user_field(&self) -> Option<&'static str> {
        match (&self.root, &self.hops[..]) {
            (Root::User, [only]) => Some(only.field),
            _ => None,
        }
    }

    /// Whether its values may differ from user to user, when they are in memory.
    pub fn may_depend_on_user(&self) -> bool {
        matches!(self.root, Root::User | Root::Element(_) | Root::Call(_))
    }
}

impl Hop {
    /// The row that has the field's column. A relation with no field is stored even if its struct is
    /// in memory.
    pub fn row(&self) -> Location {
        match self.location {
            Location::Memory if self.has_no_field => {
                self.table.source().map_or(Location::Memory, Location::Row)
            }
            location => location,
        }
    }
}

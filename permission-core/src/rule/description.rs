//! A rule as plain data, for explanations and the SQL compiler. It is the same for every user and
//! object, and depends on no SQL library.
//!
//! To read a value that is in memory, such as the user, the description has accessor functions. Each
//! takes the value as `dyn Any`.

use std::any::Any;
use std::rc::Rc;
use std::sync::Arc;

use super::RuleInfo;
use super::any_rule::{AnyQuestion, Rule};
use super::truth::Truth;
use crate::model::any_model::AnyModel;
use crate::model::binding::{FieldBinder, SqlAlias, SqlCondition};
use crate::model::table::Table;
use crate::perm::Permission;

pub enum Clause {
    Who(Who),
    /// The object is the user.
    Oneself,
    All(Vec<Clause>),
    Any(Vec<Clause>),
    Not(Box<Clause>),
    /// `author` and `collaborators`. The path ends at users, or at their ids.
    NamesUser {
        path: Path,
        holds_id: bool,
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
    /// `any`: some element passes the clause, in which [`Root::Element`] stands for that element.
    SomeElement {
        of: Operand,
        open: Opener,
        clause: Box<Clause>,
    },
    HasRole(Reach, Role),
    /// `via`. Each pair is the index of a permission of this model, and the related model's permission
    /// that gives it.
    Via(Reach, Vec<(u8, Permission)>),
    /// `within`: the parent's denies and `within`s refuse one of the permissions that it asks about.
    Within(Parent),
    /// A test that passes a field of the object to a call, and a function that runs the test in memory.
    WithCall(Box<Clause>, QuestionTest),
    Custom(Custom),
}

pub enum Who {
    Anyone,
    Authenticated,
    Staff,
    InGroup(Vec<String>),
    /// The kind of principal that has this index.
    Principal(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    /// A bit test, on integers that have this many bits.
    Bits(BitTest, usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BitTest {
    /// The left side has all bits of the right.
    Contains,
    IsContained,
    Intersects,
}

/// Code that the application supplies.
pub enum Custom {
    Logic(Rc<dyn AnyLogic>),
    Handler(&'static str),
    Backend(&'static str),
}

/// A custom logic whose model is known only at run time.
pub trait AnyLogic {
    fn text(&self) -> String;

    /// The logic's own condition on the row that has this alias, if it gives one.
    fn condition(&self, question: &AnyQuestion<'_>, alias: &SqlAlias) -> Option<SqlCondition>;
}

pub struct Path {
    /// The path as it was written.
    pub text: &'static str,
    pub root: Root,
    pub steps: Vec<Step>,
    /// Whether the written path ends at users, and a last step to their id was added.
    pub ends_at_users: bool,
    /// Whether its first step is a kind of principal, which a person does not have.
    pub is_of_kind: bool,
}

pub enum Root {
    Object,
    User,
    /// The element of the `any` that is this many closures further out.
    Element(usize),
    Action,
    Permission,
    /// A literal, a constant, or the result of a call.
    Given(GivenReader),
    /// The result of a call that takes fields.
    Call(Call),
}

pub struct Call {
    pub run: CallRunner,
    /// The fields that are passed to the call.
    pub arguments: Vec<Argument>,
    pub reads_object: bool,
}

pub struct Argument {
    pub operand: Operand,
    /// The value as the function gets it. A list is one value here, since the function may read its order.
    pub whole: FieldBinder,
}

/// One field of the structs that the path has reached.
pub struct Step {
    pub table: &'static Table,
    pub field: &'static str,
    pub is_many: bool,
    /// Finds those structs inside the containers of the previous step's value.
    pub open: Opener,
    pub read: FieldReader,
}

/// A path to plain values.
pub struct Operand {
    pub path: Path,
    pub binder: FieldBinder,
}

/// A path to objects of one model.
pub struct Reach {
    pub path: Path,
    pub model: &'static dyn AnyModel,
    pub open: Opener,
}

/// For the pairs of a `via` or an `also`: the related model's permission that is asked in the place of `perm`.
pub(crate) fn paired_with(pairs: &[(u8, Permission)], perm: Permission) -> Option<Permission> {
    pairs.iter().find(|(own, _)| *own == perm.index()).map(|(_, related)| *related)
}

pub struct Parent {
    pub reach: Reach,
    /// Each pair is the index of a permission of the model inside, and the parent's permission that is
    /// asked about for it beside `view`.
    pub also: Vec<(u8, Permission)>,
}

#[derive(Clone, Copy)]
pub struct Role {
    pub model: &'static dyn AnyModel,
    pub name: &'static str,
    pub info: &'static RuleInfo,
    /// The role's condition. It is a function, since the condition may refer back to this role.
    pub clause: fn() -> Clause,
    pub holds: fn(&AnyQuestion<'_>) -> Truth,
}

pub type Visitor<'a> = &'a mut dyn FnMut(&dyn Any);
/// Visits what is inside a value's containers, and says whether all of that is loaded.
pub type Opener = fn(&dyn Any, Visitor<'_>) -> bool;
pub type GivenReader = Arc<dyn Fn(Visitor<'_>) + Send + Sync>;
/// Runs a call and visits its result. Returns yes if there is a result, and no if an argument is missing.
pub type CallRunner = Arc<dyn Fn(&AnyQuestion<'_>, Visitor<'_>) -> Truth + Send + Sync>;
pub type QuestionTest = Arc<dyn Fn(&AnyQuestion<'_>) -> Truth + Send + Sync>;
pub type FieldReader = Arc<dyn Fn(&dyn Any) -> Option<&dyn Any> + Send + Sync>;
pub type ValueTest = Arc<dyn Fn(&dyn Any) -> Truth + Send + Sync>;
pub type PairTest = Arc<dyn Fn(&dyn Any, &dyn Any) -> Truth + Send + Sync>;

impl Role {
    /// Whether the rule is this role's own grant of its actions.
    pub(crate) fn is_declared_by(&self, rule: &Rule<'_>) -> bool {
        self.info.position == rule.info.position && self.info.text == rule.text
    }
}

impl Comparison {
    /// The comparison with its sides exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Equal | Self::Bits(BitTest::Intersects, _) => self,
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            Self::Bits(BitTest::Contains, width) => Self::Bits(BitTest::IsContained, width),
            Self::Bits(BitTest::IsContained, width) => Self::Bits(BitTest::Contains, width),
        }
    }
}

impl Path {
    pub(super) fn new(text: &'static str, root: Root) -> Self {
        Self { text, root, steps: Vec::new(), ends_at_users: false, is_of_kind: false }
    }

    /// Records whether the last field holds more than one value.
    pub(super) fn ending_in_many(mut self, is_many: bool) -> Self {
        if let Some(last) = self.steps.last_mut() {
            last.is_many = is_many;
        }
        self
    }
}

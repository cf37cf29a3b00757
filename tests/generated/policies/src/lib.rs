//! Policies as plain data. A seed gives a policy, and other seeds give rows for it.

pub mod data;
mod draw;
pub mod evaluate;
mod prune;
pub mod source;

pub const ACTIONS: [&str; 4] = ["add", "change", "delete", "view"];

/// An index into [`ACTIONS`].
pub type Action = usize;

/// The number of a part that can be switched off, to shrink a policy without building it again.
pub type Switch = usize;

#[derive(Clone)]
pub struct Policy {
    pub seed: u64,
    pub models: Vec<Model>,
    /// A role asks only those of its own group, which never happens under a negation, and of earlier groups.
    pub roles: Vec<Role>,
    pub switches: usize,
}

/// Its table has the columns `id`, `owner_id`, `level`, `flag` and `tag`, and a join table of readers.
#[derive(Clone, Default)]
pub struct Model {
    pub relations: Vec<Relation>,
    pub rules: Vec<(Switch, Rule)>,
}

#[derive(Clone)]
pub struct Relation {
    pub name: String,
    pub target: usize,
    pub link: Link,
}

#[derive(Clone, PartialEq)]
pub enum Link {
    /// The column `{name}_id`. A flat struct may have no field for it.
    ForeignKey { has_field: bool },
    /// The other way along the target's relation of this name.
    Reverse(String),
    /// A join table, which has the relation's name.
    Through,
}

#[derive(Clone)]
pub struct Role {
    pub name: String,
    pub model: usize,
    pub group: usize,
    pub actions: Vec<Action>,
    pub condition: Condition,
}

#[derive(Clone)]
pub struct Rule {
    pub kind: Kind,
    /// Each with the action that a `via` asks for it.
    pub actions: Vec<(Action, Action)>,
    pub when: Option<Condition>,
}

#[derive(Clone)]
pub enum Kind {
    Author(Path),
    Collaborators(Path),
    GroupIn,
    Staff,
    Authenticated,
    Anyone,
    /// An empty path is `self`.
    Via(Path),
    Deny,
}

#[derive(Clone)]
pub enum Condition {
    And(Vec<(Switch, Condition)>),
    Or(Vec<(Switch, Condition)>),
    Not(Box<Condition>),
    IsTrue(Path),
    IsSome(Path),
    Compare(Operand, &'static str, Operand),
    In(Path, Vec<Value>),
    Any(Path, Box<Condition>),
    All(Path, Box<Condition>),
    /// The index of a role.
    Is(Path, usize),
}

#[derive(Clone)]
pub enum Operand {
    Path(Path),
    /// `id`, `level` or `tags`.
    User(&'static str),
    Literal(Value),
    Action,
}

#[derive(Clone, Default)]
pub struct Path {
    /// The closure whose variable it starts at, the outermost being 0. `None` is the object.
    pub variable: Option<usize>,
    /// Relations, and perhaps a field at the end.
    pub hops: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub enum Value {
    Bool(bool),
    Number(i64),
    Text(&'static str),
}

impl Model {
    pub fn relation(&self, name: &str) -> Option<&Relation> {
        self.relations.iter().find(|relation| relation.name == name)
    }

    pub fn foreign_keys(&self) -> impl Iterator<Item = &Relation> {
        self.relations.iter().filter(|it| matches!(it.link, Link::ForeignKey { .. }))
    }
}

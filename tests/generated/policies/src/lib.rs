//! Policies as plain data. A seed gives a policy, and other seeds give rows for it.

pub mod data;
mod draw;
pub mod evaluate;
pub mod keys;
mod prune;
pub mod source;
pub mod tenants;
pub mod writes;

use self::keys::KeyType;

pub const ACTIONS: [&str; 4] = ["add", "change", "delete", "view"];

/// An index into [`ACTIONS`].
pub type Action = usize;

/// The number of a part that can be switched off, to shrink a policy without building it again.
pub type Switch = usize;

#[derive(Clone)]
pub struct Policy {
    pub seed: u64,
    /// Those that have tables come first.
    pub models: Vec<Model>,
    pub key_type: KeyType,
    /// A role asks only those of its own group, which never happens under a negation, and of earlier groups.
    pub roles: Vec<Role>,
    pub switches: usize,
    /// Whether readers are in an array column, which only PostgreSQL has, and not in a join table.
    pub has_arrays: bool,
    /// Whether a call may take a field of the user, which leaves `users_with` without a SQL form.
    pub has_user_calls: bool,
    /// Whether each key has two columns. No rule then leads back to itself through a relation.
    pub has_composite_keys: bool,
    /// Whether an API key asks too, and rules name it.
    pub has_principals: bool,
}

/// It has the fields `id`, `owner_id`, `level`, `rights`, `flag` and `tag`, and readers. Its table also has a `code`.
#[derive(Clone, Default)]
pub struct Model {
    /// For a flattened struct, the model in whose rows it is. It has no key and no readers.
    pub host: Option<usize>,
    pub relations: Vec<Relation>,
    pub rules: Vec<(Switch, Rule)>,
    pub parents: Vec<Within>,
    /// The action whose rules have calls on the row's fields, and so no SQL filter.
    pub checked_only: Option<Action>,
}

#[derive(Clone)]
pub struct Within {
    pub path: Path,
    /// Each with the parent's action whose denies it inherits.
    pub also: Vec<(Action, Action)>,
    pub except: Option<Action>,
}

#[derive(Clone)]
pub struct Relation {
    pub name: String,
    pub target: usize,
    pub link: Link,
}

#[derive(Clone, PartialEq)]
pub enum Link {
    /// The column `{name}_key`, which holds the target's `id` or `code`. A flat struct may have no field for it.
    ForeignKey { has_field: bool, holds_code: bool },
    /// The other way along the target's relation of this name.
    Reverse(String),
    /// A join table, which has the relation's name.
    Through,
    /// The target is a struct with `#[sqlx(flatten)]`.
    Flattened,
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
    /// `principal(key, ..)`
    Principal,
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
    /// `in LOW_LEVELS`
    IsLow(Path),
    /// A method of `readers` or of `rights`.
    Method(Operand, &'static str, Operand),
    Any(Path, Box<Condition>),
    All(Path, Box<Condition>),
    /// The index of a role.
    Is(Path, usize),
}

#[derive(Clone)]
pub enum Operand {
    Path(Path),
    /// `id`, `level`, `rights`, `tags`, `key__level` or the relation `followed`. Empty, it is the user.
    User(&'static str),
    /// `Level::Two as i64`
    Cast,
    /// A call that adds one to a level.
    Next(Box<Operand>),
    Literal(Value),
    /// A call that gives 2, unless it is run again during a batch. Each has a number of its own.
    Clock(usize),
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

impl Policy {
    /// Whether each flat struct has a fifth action whose rule has no SQL form. That must not spoil the others.
    pub fn has_rule_without_sql_form(&self) -> bool {
        self.seed % 4 == 1
    }

    /// The model at the end of a path from this one.
    pub fn target(&self, from: usize, path: &Path) -> usize {
        path.hops.iter().fold(from, |it, hop| self.models[it].relation(hop).unwrap().target)
    }

    /// The columns of a key whose last column has this name.
    pub fn key_columns(&self, last: &str) -> Vec<String> {
        let zone = self.has_composite_keys.then(|| format!("zone_{last}"));
        zone.into_iter().chain([last.to_owned()]).collect()
    }

    /// The number in each column of a key.
    pub fn key_parts(&self, number: i64) -> Vec<i64> {
        if self.has_composite_keys { keys::halves(number).into() } else { vec![number] }
    }

    /// How many models have tables.
    pub fn tables(&self) -> usize {
        self.models.iter().filter(|model| model.host.is_none()).count()
    }
}

impl Model {
    pub fn relation(&self, name: &str) -> Option<&Relation> {
        self.relations.iter().find(|relation| relation.name == name)
    }

    pub fn foreign_keys(&self) -> impl Iterator<Item = &Relation> {
        self.relations.iter().filter(|it| matches!(it.link, Link::ForeignKey { .. }))
    }
}

impl From<Path> for Within {
    fn from(path: Path) -> Self {
        Self { path, also: Vec::new(), except: None }
    }
}

impl Link {
    pub fn holds_code(&self) -> bool {
        matches!(self, Self::ForeignKey { holds_code: true, .. })
    }

    pub fn has_field(&self) -> bool {
        matches!(self, Self::ForeignKey { has_field: true, .. })
    }
}

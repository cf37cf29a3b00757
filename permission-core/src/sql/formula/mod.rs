//! What must hold of a row, for one user, in two-valued logic.
//!
//! A formula is a node of a graph in which equal nodes are stored once. It names no value and no
//! table alias, so a role is the same formula wherever it is asked, and for every user whose rules
//! have the same shape.

mod facts;
#[cfg(test)]
pub mod notation;
mod reads;
mod simplify;

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::ops::Index;

use hashbrown::{DefaultHashBuilder, HashTable};

pub use self::facts::Facts;
pub use self::reads::Read;
use super::parameters::Slot;
use super::storage::{Key, Source};
use crate::model::binding::Class;
use crate::rule::description::Comparison;

/// The name of a column or an alias.
pub type Name = Cow<'static, str>;

/// The index of a node in [`Formulas`]. A node's parts have smaller indexes than the node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Formula(usize);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(bool),
    IsTrue(Term),
    IsPresent(Term),
    Compare(Compare),
    /// A custom logic's own condition on a row, which is counted as in [`Column::row`].
    Custom(usize, Slot),
    All(Vec<Formula>),
    Any(Vec<Formula>),
    Not(Formula),
    /// The link leads to some row on which the formula holds.
    Related(Link, Formula),
    /// The formula holds on some element of an array column. Each element that is not NULL counts as a
    /// row whose one column is [`ELEMENT`].
    SomeElement(Term, Formula),
    /// The left side is an array column, which has one of the values on the right.
    Overlaps(Compare),
    /// The term is the key of a row that meets one of these definitions, which are of one table.
    Member(Term, Vec<DefinitionId>),
    /// A formula on the statement's own row, which holds exactly if the row's key is a member of
    /// the definition. The plan may ask either.
    Defined(Formula, DefinitionId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Column {
    /// How many [`Node::Related`] and [`Node::SomeElement`] lie between here and the column's row. 0 is the nearest row.
    pub row: usize,
    pub name: Name,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Column(Column),
    Value {
        slot: Slot,
        is_uuid: bool,
    },
    /// A column of the user, in a statement that asks about many users.
    User(Name),
    /// The parts of a key of several columns: all of one row, or all bound. Only a link begins at one.
    Tuple(Vec<Term>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Compare {
    pub left: Term,
    pub comparison: Comparison,
    /// The comparison holds if it holds with one of these.
    pub right: Vec<Term>,
    pub class: Class,
    /// Whether it is an equality with values of the user, such as the id.
    pub compares_with_user: bool,
    /// Where the left side is an array's element, the type of the values.
    pub element_type: ElementType,
}

pub const ELEMENT: &str = "perm_element";

/// Numbers are bound in one width, so an array of them needs a cast back to the column's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ElementType {
    AsBound,
    SmallInt,
    Integer,
    BigInt,
    Real,
    Text,
}

impl ElementType {
    /// Its name on PostgreSQL.
    pub fn name(self) -> Option<&'static str> {
        Some(match self {
            Self::AsBound => return None,
            Self::SmallInt => "smallint",
            Self::Integer => "integer",
            Self::BigInt => "bigint",
            Self::Real => "real",
            Self::Text => "text",
        })
    }
}

/// The rows of `source` whose `key` equals `from`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Link {
    pub from: Term,
    pub source: Source,
    pub key: Key,
    /// Whether `key` is unique, so that there is at most one such row.
    pub is_to_one: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct DefinitionId(pub usize);

/// A named set of a table's rows. Its formula may ask for members of the set itself.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Definition {
    pub source: Source,
    pub key: Key,
    pub formula: Formula,
}

/// All that a statement's formulas say. It is part of the cache key.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Graph {
    nodes: Vec<Node>,
    definitions: Vec<Definition>,
    /// Whether it may have a [`Term::User`].
    is_about_users: bool,
}

/// A graph that can grow, with the facts about each node.
#[derive(Clone)]
pub struct Formulas {
    graph: Graph,
    facts: Vec<Facts>,
    by_node: HashTable<Formula>,
    hasher: DefaultHashBuilder,
}

impl Formula {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    pub fn constant(holds: bool) -> Self {
        Self(holds.into())
    }

    pub fn is_constant(self) -> bool {
        self <= Self::TRUE
    }
}

impl Term {
    /// A column of the nearest row.
    pub fn own(name: Name) -> Self {
        Self::Column(Column { row: 0, name })
    }

    pub fn own_key(key: Key) -> Self {
        match key {
            Key::Single(column) => Self::own(column.into()),
            Key::Composite(all) => {
                Self::Tuple(all.iter().map(|it| Self::own((*it).into())).collect())
            }
        }
    }

    /// The parts of a tuple, or else the term itself.
    pub fn parts(&self) -> &[Self] {
        if let Self::Tuple(parts) = self { parts } else { std::slice::from_ref(self) }
    }

    /// The first part, which tells where all are.
    pub fn first(&self) -> &Self {
        &self.parts()[0]
    }

    /// The same term as its own row names it.
    pub fn as_own(&self) -> Self {
        match self {
            Self::Column(column) => Self::own(column.name.clone()),
            Self::Tuple(parts) => Self::Tuple(parts.iter().map(Self::as_own).collect()),
            other => other.clone(),
        }
    }
}

impl Node {
    pub fn parts(&self) -> &[Formula] {
        match self {
            Self::All(parts) | Self::Any(parts) => parts,
            Self::Not(part)
            | Self::Related(_, part)
            | Self::SomeElement(_, part)
            | Self::Defined(part, _) => std::slice::from_ref(part),
            _ => &[],
        }
    }

    /// The same node with other parts.
    pub fn map(mut self, mut replace: impl FnMut(Formula) -> Formula) -> Self {
        match &mut self {
            Self::All(parts) | Self::Any(parts) => {
                parts.iter_mut().for_each(|part| *part = replace(*part));
            }
            Self::Not(part)
            | Self::Related(_, part)
            | Self::SomeElement(_, part)
            | Self::Defined(part, _) => {
                *part = replace(*part);
            }
            _ => {}
        }
        self
    }
}

impl Default for Formulas {
    fn default() -> Self {
        const USUAL_SIZE: usize = 56;
        let mut formulas = Self {
            graph: Graph { nodes: Vec::with_capacity(USUAL_SIZE), ..Graph::default() },
            facts: Vec::with_capacity(USUAL_SIZE),
            by_node: HashTable::with_capacity(USUAL_SIZE),
            hasher: DefaultHashBuilder::default(),
        };
        formulas.add(Node::Constant(false));
        formulas.add(Node::Constant(true));
        formulas
    }
}

impl From<&Graph> for Formulas {
    fn from(graph: &Graph) -> Self {
        let mut formulas = Self::default();
        formulas.graph.is_about_users = graph.is_about_users;
        formulas.graph.definitions.clone_from(&graph.definitions);
        graph.nodes.iter().for_each(|node| _ = formulas.add(node.clone()));
        formulas
    }
}

impl Formulas {
    /// An empty graph for a statement that asks about many users.
    pub fn about_users() -> Self {
        let mut formulas = Self::default();
        formulas.graph.is_about_users = true;
        formulas
    }

    /// The formula that is exactly this node.
    pub fn add(&mut self, node: Node) -> Formula {
        let Self { graph: Graph { nodes, is_about_users, .. }, facts, by_node, hasher } = self;
        let hash = hasher.hash_one(&node);
        if let Some(known) = by_node.find(hash, |it| nodes[it.0] == node) {
            return *known;
        }
        let formula = Formula(nodes.len());
        facts.push(Facts::of(&node, *is_about_users, |part| facts[part.0]));
        nodes.push(node);
        by_node.insert_unique(hash, formula, |it| hasher.hash_one(&nodes[it.0]));
        formula
    }

    pub fn define(&mut self, definition: Definition) -> DefinitionId {
        self.graph.definitions.push(definition);
        DefinitionId(self.graph.definitions.len() - 1)
    }

    pub fn redefine(&mut self, id: DefinitionId, formula: Formula) {
        self.graph.definitions[id.0].formula = formula;
    }

    pub fn definitions(&self) -> impl Iterator<Item = DefinitionId> + use<> {
        (0..self.graph.definitions.len()).map(DefinitionId)
    }

    /// The test that the nearest row, by its key, meets the definition.
    pub fn own_member(&mut self, id: DefinitionId) -> Formula {
        self.add(Node::Member(Term::own_key(self[id].key), vec![id]))
    }

    pub fn facts(&self, formula: Formula) -> Facts {
        self.facts[formula.0]
    }

    /// The formula that the next new node will be.
    pub fn next(&self) -> Formula {
        Formula(self.facts.len())
    }

    /// Nothing may be added afterwards.
    pub fn take_graph(&mut self) -> Graph {
        std::mem::take(&mut self.graph)
    }

    pub fn into_graph(self) -> Graph {
        self.graph
    }

    /// A graph of only these formulas and the definitions. Each formula is set to its copy there.
    pub fn only<'a>(&self, roots: impl Iterator<Item = &'a mut Formula>) -> Self {
        let roots = Vec::from_iter(roots);
        let mut copy = Self::default();
        let bodies = self.graph.definitions.iter().map(|definition| definition.formula);
        let mut needed =
            self.descendants(&Vec::from_iter(roots.iter().map(|it| **it).chain(bodies)), false);
        needed.sort_unstable();
        let mut copies = vec![Formula::FALSE; self.facts.len()];
        for formula in needed {
            copies[formula.0] = copy.add(self[formula].clone().map(|part| copies[part.0]));
        }
        for definition in &self.graph.definitions {
            copy.define(Definition { formula: copies[definition.formula.0], ..definition.clone() });
        }
        roots.into_iter().for_each(|root| *root = copies[root.0]);
        copy
    }

    /// The distinct formulas that must all hold for this one to hold.
    pub fn conjuncts(&self, formula: Formula) -> Vec<Formula> {
        let mut open = vec![formula];
        let mut conjuncts = Vec::new();
        let mut seen = hashbrown::HashSet::new();
        while let Some(next) = open.pop() {
            match &self[next] {
                _ if !seen.insert(next) => {}
                Node::All(parts) => open.extend(parts.iter().rev()),
                Node::Not(part) if matches!(self[*part], Node::Not(_)) => {
                    open.extend(self[*part].parts());
                }
                _ => conjuncts.push(next),
            }
        }
        conjuncts
    }

    /// The conjuncts that all of the formulas have, and the other conjuncts of each.
    pub fn common_conjuncts(
        &self,
        formulas: impl Iterator<Item = Formula>,
    ) -> (Vec<Formula>, Vec<Vec<Formula>>) {
        let mut each: Vec<_> = formulas.map(|formula| self.conjuncts(formula)).collect();
        let mut common = each.first().cloned().unwrap_or_default();
        common.retain(|part| each.iter().all(|it| it.contains(part)));
        each.iter_mut().for_each(|rest| rest.retain(|part| !common.contains(part)));
        (common, each)
    }
}

impl Index<Formula> for Formulas {
    type Output = Node;

    fn index(&self, formula: Formula) -> &Node {
        &self.graph.nodes[formula.0]
    }
}

impl Index<DefinitionId> for Formulas {
    type Output = Definition;

    fn index(&self, id: DefinitionId) -> &Definition {
        &self.graph.definitions[id.0]
    }
}

//! The tables, columns and definitions that a formula reads.

use hashbrown::HashSet;

use super::{DefinitionId, Formula, Formulas, Name, Node, Term};
use crate::sql::index_in::index_in;
use crate::sql::storage::{Key, Source};

/// Something that a formula reads of its own row.
#[derive(Clone, Debug, PartialEq)]
pub enum Read {
    Value(Name),
    /// Only whether the column is NULL. Its type may have no equality, as `json` has none.
    Presence(Name),
    /// A custom logic may read any column.
    Unknown,
}

impl Read {
    pub fn column(&self) -> Option<&Name> {
        match self {
            Self::Value(name) | Self::Presence(name) => Some(name),
            Self::Unknown => None,
        }
    }
}

impl Node {
    /// Its own terms, without those of its parts.
    fn terms(&self) -> impl Iterator<Item = &Term> {
        let (first, rest) = match self {
            Self::IsTrue(term)
            | Self::IsPresent(term)
            | Self::SomeElement(term, _)
            | Self::Member(term, _) => (Some(term), &[][..]),
            Self::Related(link, _) => (Some(&link.from), &[][..]),
            Self::Compare(it) | Self::Overlaps(it) => (Some(&it.left), &it.right[..]),
            _ => (None, &[][..]),
        };
        first.into_iter().flat_map(Term::parts).chain(rest)
    }
}

impl Formulas {
    /// Whether the formula, or a definition that it asks, reads a column of the user.
    pub fn reads_user(&self, formula: Formula) -> bool {
        let facts = self.facts(formula);
        let has_term = |part: &Formula| self[*part].terms().any(|it| matches!(it, Term::User(_)));
        facts.may_read_user()
            && (!facts.has_member || self.descendants(&[formula], true).iter().any(has_term))
    }

    /// Each node that the formulas contain, once. With `follows_members`, also those of the
    /// definitions that they ask.
    pub fn descendants(&self, formulas: &[Formula], follows_members: bool) -> Vec<Formula> {
        let mut open = formulas.to_vec();
        let mut found = Vec::new();
        let mut seen = HashSet::new();
        while let Some(next) = open.pop() {
            if !seen.insert(next) {
                continue;
            }
            found.push(next);
            match &self[next] {
                Node::Member(_, ids) if follows_members => {
                    open.extend(ids.iter().map(|id| self[*id].formula));
                }
                node => open.extend(node.parts().iter().rev()),
            }
        }
        found
    }

    /// The definitions whose members the formula asks for: itself, or `through_others` too.
    pub fn members(&self, formula: Formula, through_others: bool) -> Vec<DefinitionId> {
        let mut members = Vec::new();
        if self.facts(formula).has_member {
            for part in self.descendants(&[formula], through_others) {
                if let Node::Member(_, ids) = &self[part] {
                    members.extend(ids);
                }
            }
        }
        members.sort_unstable();
        members.dedup();
        members
    }

    /// The tables that its subqueries read.
    pub fn tables(&self, formula: Formula) -> Vec<Source> {
        let mut tables = Vec::new();
        for part in self.descendants(&[formula], true) {
            let source = match &self[part] {
                Node::Related(link, _) => link.source,
                Node::Member(_, ids) => self[ids[0]].source,
                _ => continue,
            };
            index_in(&mut tables, source);
        }
        tables
    }

    /// The columns that the formulas read of their row, and then those of the key. Each stands once.
    pub fn columns_read(&self, formulas: &[Formula], key: Option<Key>) -> Vec<Name> {
        let (reads, mut columns) = (self.reads(formulas), Vec::new());
        let key = key.iter().flat_map(Key::columns).map(|name| Name::from(*name));
        for name in reads.iter().filter_map(Read::column).cloned().chain(key) {
            index_in(&mut columns, name);
        }
        columns
    }

    /// What the formulas read of the row that they are about.
    pub fn reads(&self, formulas: &[Formula]) -> Vec<Read> {
        let mut open: Vec<_> = formulas.iter().rev().map(|formula| (*formula, 0)).collect();
        let (mut reads, mut seen) = (Vec::new(), HashSet::new());
        while let Some((next, depth)) = open.pop() {
            if self.facts(next).reach <= depth || !seen.insert((next, depth)) {
                continue;
            }
            let own = |term: &Term| match term {
                Term::Column(column) if column.row == depth => Some(column.name.clone()),
                _ => None,
            };
            let node = &self[next];
            let found: Vec<_> = match node {
                Node::IsPresent(term) => own(term).map(Read::Presence).into_iter().collect(),
                Node::Custom(row, _) if *row == depth => vec![Read::Unknown],
                _ => node.terms().filter_map(own).map(Read::Value).collect(),
            };
            for read in found {
                index_in(&mut reads, read);
            }
            let inside =
                depth + usize::from(matches!(node, Node::Related(..) | Node::SomeElement(..)));
            open.extend(node.parts().iter().rev().map(|part| (*part, inside)));
        }
        reads
    }
}

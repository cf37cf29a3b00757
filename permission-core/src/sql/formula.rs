//! What must hold of a row, for one user, in two-valued logic.

use std::collections::HashSet;
use std::rc::Rc;

use sea_query::Condition;

use super::SqlError;
use super::recursion::Recursion;
use super::storage::Source;
use crate::model::binding::{Bound, Class};
use crate::rule::description::Comparison;

/// The most tests in a formula, where a shared part counts each time that it is reached.
pub const MAX_TESTS: usize = 10_000;

/// The most branches of a union.
const MAX_ALTERNATIVES: usize = 16;

/// The constructors fold constants, and lift an error to the top unless it cannot matter.
#[derive(Clone)]
pub enum Formula {
    Constant(bool),
    Unsupported(SqlError),
    Node(Rc<Node>),
}

pub struct Node {
    pub kind: Kind,
    pub facts: Facts,
}

pub enum Kind {
    IsTrue(Term),
    IsPresent(Column),
    Compare(Compare),
    /// A custom logic's own condition.
    Custom(Rc<Condition>),
    All(Vec<Formula>),
    Any(Vec<Formula>),
    Not(Formula),
    /// The term is among the values that the selection gives.
    Related(Term, Selection),
    /// The term is the key of a row that has one part of a recursion.
    Member(Term, Rc<Recursion>, usize),
    /// The same, while the part of this number is still being translated.
    Pending(Term, usize, TableKey),
    /// One test in two forms: on the row's own columns, and as a [`Member`](Self::Member).
    Unfolded {
        exact: Formula,
        folded: Formula,
    },
}

/// A table, and the column of its key.
pub type TableKey = (Source, &'static str);

#[derive(Clone, Copy)]
pub struct Facts {
    pub tests: usize,
    /// The outermost row that it reads and does not select itself.
    pub outermost: RowId,
    pub has_subquery: bool,
    pub has_recursion: bool,
    pub is_pending: bool,
    /// It holds only on rows that lead to the user, which an index finds from there.
    pub starts_at_user: bool,
}

/// A row in a statement. One that is inside another has a greater number.
pub type RowId = u32;

pub const ROOT: RowId = 0;

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub row: RowId,
    pub name: Rc<str>,
}

#[derive(Clone)]
pub enum Term {
    Column(Column),
    /// A statement's text may depend on no more of it than its [`Traits`].
    Value(Rc<Bound>),
}

/// All that the writer asks about a value.
#[derive(Clone, Copy)]
pub struct Traits {
    pub is_uuid: bool,
}

#[derive(Clone)]
pub struct Compare {
    pub left: Term,
    pub comparison: Comparison,
    /// It holds if it holds with one of these.
    pub right: Vec<Term>,
    pub class: Class,
    pub is_users: bool,
}

/// `SELECT column FROM source WHERE filter`
#[derive(Clone)]
pub struct Selection {
    pub column: Column,
    pub source: Source,
    pub filter: Formula,
}

impl From<Bound> for Term {
    fn from(value: Bound) -> Self {
        Self::Value(Rc::new(value))
    }
}

impl Term {
    /// `None` for a column.
    pub fn traits(&self) -> Option<Traits> {
        let Self::Value(value) = self else { return None };
        Some(Traits { is_uuid: super::values::class_of(value) == Class::Uuid })
    }

    fn row(&self) -> RowId {
        if let Self::Column(column) = self { column.row } else { RowId::MAX }
    }
}

impl Selection {
    /// Whether it reads no row outside itself.
    pub fn is_closed(&self) -> bool {
        self.filter.facts().outermost >= self.column.row
    }
}

impl Facts {
    const CONSTANT: Self = Self {
        tests: 0,
        outermost: RowId::MAX,
        has_subquery: false,
        has_recursion: false,
        is_pending: false,
        starts_at_user: false,
    };

    fn of(kind: &Kind) -> Self {
        let test = |outermost| Self { tests: 1, outermost, ..Self::CONSTANT };
        let member = |term: &Term| Self {
            has_subquery: true,
            has_recursion: true,
            starts_at_user: true,
            ..test(term.row())
        };
        match kind {
            Kind::IsTrue(term) => test(term.row()),
            Kind::IsPresent(column) => test(column.row),
            // It reads only its model's row, but nothing says which that is.
            Kind::Custom(_) => test(RowId::MAX),
            Kind::Compare(Compare { left, right, is_users, .. }) => Self {
                starts_at_user: *is_users,
                ..test(right.iter().map(Term::row).fold(left.row(), RowId::min))
            },
            Kind::All(parts) => {
                Self::joined(parts, parts.iter().any(|it| it.facts().starts_at_user))
            }
            Kind::Any(parts) => {
                Self::joined(parts, parts.iter().all(|it| it.facts().starts_at_user))
            }
            Kind::Not(inner) => Self { starts_at_user: false, ..inner.facts() },
            Kind::Related(term, selection) => {
                let inner = selection.filter.facts();
                let outside = if selection.is_closed() { RowId::MAX } else { inner.outermost };
                Self {
                    tests: inner.tests + 1,
                    outermost: outside.min(term.row()),
                    has_subquery: true,
                    ..inner
                }
            }
            Kind::Member(term, recursion, _) => Self { tests: recursion.tests, ..member(term) },
            Kind::Pending(term, ..) => Self { is_pending: true, ..member(term) },
            Kind::Unfolded { exact, .. } => Self { starts_at_user: true, ..exact.facts() },
        }
    }

    fn joined(parts: &[Formula], starts_at_user: bool) -> Self {
        parts.iter().map(Formula::facts).fold(
            Self { starts_at_user, ..Self::CONSTANT },
            |all, part| Self {
                tests: all.tests + part.tests,
                outermost: all.outermost.min(part.outermost),
                has_subquery: all.has_subquery || part.has_subquery,
                has_recursion: all.has_recursion || part.has_recursion,
                is_pending: all.is_pending || part.is_pending,
                starts_at_user,
            },
        )
    }
}

impl From<Kind> for Formula {
    fn from(kind: Kind) -> Self {
        let facts = Facts::of(&kind);
        if facts.tests > MAX_TESTS {
            return Self::Unsupported(SqlError::too_many_tests());
        }
        Self::Node(Rc::new(Node { kind, facts }))
    }
}

impl From<Result<Self, SqlError>> for Formula {
    fn from(result: Result<Self, SqlError>) -> Self {
        result.unwrap_or_else(Self::Unsupported)
    }
}

impl Formula {
    pub const FALSE: Self = Self::Constant(false);
    pub const TRUE: Self = Self::Constant(true);

    pub fn kind(&self) -> Option<&Kind> {
        if let Self::Node(node) = self { Some(&node.kind) } else { None }
    }

    pub fn facts(&self) -> Facts {
        if let Self::Node(node) = self { node.facts } else { Facts::CONSTANT }
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(parts, true)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(parts, false)
    }

    fn join(parts: impl IntoIterator<Item = Self>, is_and: bool) -> Self {
        let (mut kept, mut error) = (Vec::new(), None);
        for part in parts {
            match (&part, part.kind(), is_and) {
                (Self::Constant(value), ..) if *value == is_and => {}
                (Self::Constant(_), ..) => return part,
                (Self::Unsupported(_), ..) => error = error.or(Some(part)),
                (_, Some(Kind::All(inner)), true) | (_, Some(Kind::Any(inner)), false) => {
                    kept.extend_from_slice(inner);
                }
                _ => kept.push(part),
            }
        }
        if kept.len() > 1 {
            let mut seen = HashSet::new();
            kept.retain(|part| matches!(part, Self::Node(node) if seen.insert(Rc::as_ptr(node))));
            kept = if is_and { kept } else { with_lists_merged(kept) };
        }
        error.unwrap_or_else(|| match kept.len() {
            0 => Self::Constant(is_and),
            1 => kept.remove(0),
            _ if is_and => Kind::All(kept).into(),
            _ => Kind::Any(kept).into(),
        })
    }

    pub fn not(self) -> Self {
        match (&self, self.kind()) {
            (Self::Constant(value), _) => Self::Constant(!value),
            (Self::Unsupported(_), _) => self,
            (_, Some(Kind::Not(inner))) => inner.clone(),
            _ => Kind::Not(self).into(),
        }
    }

    pub fn related(term: Term, selection: Selection) -> Self {
        // A member is a row of its own table, so selecting it there by its key adds nothing. From
        // any other table or column, the selected row must still exist.
        let is_selected = |member: &Term, table_key: TableKey| {
            matches!(member, Term::Column(member) if *member == selection.column)
                && (selection.source, &*selection.column.name) == table_key
        };
        match (&selection.filter, selection.filter.kind()) {
            (Self::Constant(false) | Self::Unsupported(_), _) => selection.filter,
            (_, Some(Kind::Member(member, recursion, part)))
                if is_selected(member, (recursion.source, recursion.key)) =>
            {
                Kind::Member(term, recursion.clone(), *part).into()
            }
            (_, Some(Kind::Pending(member, part, table_key)))
                if is_selected(member, *table_key) =>
            {
                Kind::Pending(term, *part, *table_key).into()
            }
            _ => Kind::Related(term, selection).into(),
        }
    }

    /// The ways in which it can hold, as the branches of a union. The whole alone if there is one.
    pub fn alternatives(&self) -> Vec<Self> {
        let alternatives = match self.kind() {
            Some(Kind::Any(parts)) => parts.iter().flat_map(Self::alternatives).collect(),
            Some(Kind::All(parts)) => {
                // A part that starts at the user already finds the few rows.
                let mut leading =
                    parts.iter().enumerate().filter(|(_, it)| it.facts().starts_at_user);
                let (Some((index, part)), None) = (leading.next(), leading.next()) else {
                    return vec![self.clone()];
                };
                let narrowed =
                    |one: Self| Self::all([&parts[..index], &[one], &parts[index + 1..]].concat());
                part.alternatives().into_iter().map(narrowed).collect()
            }
            _ => Vec::new(),
        };
        if (2..=MAX_ALTERNATIVES).contains(&alternatives.len()) {
            alternatives
        } else {
            vec![self.clone()]
        }
    }

    /// Adds the columns by which it leaves its row. `None` if it reads the row in any other way.
    #[cfg(feature = "_sqlx")]
    pub fn add_links<'a>(&'a self, links: &mut Vec<&'a str>) -> Option<()> {
        match self.kind() {
            None => {}
            Some(Kind::All(parts) | Kind::Any(parts)) => {
                parts.iter().try_for_each(|part| part.add_links(links))?
            }
            Some(Kind::Not(inner)) => inner.add_links(links)?,
            Some(Kind::Related(_, selection)) if !selection.is_closed() => return None,
            Some(Kind::Related(Term::Column(link), _) | Kind::Member(Term::Column(link), ..)) => {
                links.push(&link.name)
            }
            Some(_) => return None,
        }
        Some(())
    }

    /// The alternatives where a union of them is faster than an `OR`, which would scan the table.
    pub fn union_parts(&self) -> Vec<Self> {
        let Facts { starts_at_user, has_subquery, .. } = self.facts();
        if starts_at_user && has_subquery { self.alternatives() } else { vec![self.clone()] }
    }
}

/// `a = 1 OR a = 2` as `a IN (1, 2)`.
fn with_lists_merged(parts: Vec<Formula>) -> Vec<Formula> {
    let (mut merged, mut lists) = (Vec::new(), Vec::<(usize, Compare)>::new());
    for part in parts {
        if let Some(Kind::Compare(next @ Compare { left: Term::Column(column), .. })) = part.kind()
        {
            let is_alike = |list: &Compare| {
                matches!(&list.left, Term::Column(it) if it == column)
                    && (list.comparison, list.class, list.is_users)
                        == (next.comparison, next.class, next.is_users)
            };
            match lists.iter_mut().find(|(_, list)| is_alike(list)) {
                Some((_, list)) => {
                    list.right.extend_from_slice(&next.right);
                    continue;
                }
                None => lists.push((merged.len(), next.clone())),
            }
        }
        merged.push(part);
    }
    for (index, list) in lists {
        if matches!(merged[index].kind(), Some(Kind::Compare(first)) if first.right.len() < list.right.len())
        {
            merged[index] = Kind::Compare(list).into();
        }
    }
    merged
}

//! What a call wants of the database.

use super::SqlError;
use super::formula::{Formula, Graph, Name, Term};
use super::parameters::Slot;
use super::storage::{Key, Source};
use super::switches::Switches;
use crate::model::binding::{Class, Dialect};
use crate::model::table::Table;

/// All that the stages after translation may read. It is also the cache key, so two calls that
/// share a statement would have been given the same one.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Request {
    pub graph: Graph,
    /// `None` if the SQL must suit every database.
    pub dialect: Option<Dialect>,
    pub target: Target,
    pub decision: Decision,
    /// The columns that say whether a rule holds. They come last in each row.
    pub answers: Vec<AnswerColumn>,
    pub wanted: Wanted,
    pub switches: Switches,
}

/// The table that the statement is about.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Target {
    /// The struct's name, for errors.
    model: &'static str,
    source: Option<Source>,
    key: Option<Key>,
    /// The name that the statement gives the table.
    pub alias: Name,
}

/// When the user has one permission on the statement's row.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Decision {
    /// `is_not_denied AND is_granted`.
    pub is_allowed: Formula,
    pub is_not_denied: Formula,
    pub is_granted: Formula,
    /// The rules that make up `is_granted`, each with the same denies as `is_allowed`.
    pub grants: Vec<Grant>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Grant {
    pub holds: Formula,
    /// The rule holds, and no deny does.
    pub allows: Formula,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct AnswerColumn {
    pub holds: Formula,
    pub is_deny: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
#[cfg_attr(not(feature = "_sqlx"), allow(dead_code))]
pub enum Wanted {
    /// A condition for any statement.
    Filter,
    /// A condition that is false, and never NULL, on a row that it refuses.
    TwoValuedFilter,
    /// A condition for each branch of a union of keys, and one for the rows that they find.
    KeyFilters,
    /// A condition for a statement about few rows.
    RowFilter(Write),
    /// The same for a statement that is unknown, but names its one row. It is never NULL.
    #[cfg_attr(not(feature = "_diesel"), allow(dead_code))]
    OneRowFilter,
    /// A condition that is never NULL, for a query of many rows or of a page.
    ListFilter(CallersList),
    /// Whether the row with this key is allowed.
    Check(KeyValue),
    /// Only the answers, for a value in memory.
    Answers,
    /// The number of each row of a table of values' keys, and the answers for it.
    AnswersOfMany {
        columns: Vec<ValueColumn>,
        /// Whether the table has over a thousand rows.
        is_large: bool,
    },
    /// The row with this key, if it is allowed. `None` is a key that no row has.
    Row(Option<KeyValue>, Columns),
    /// The row with this key, and after it the exact text of each of these columns.
    RowWithTexts(KeyValue, Columns, Vec<&'static str>),
    /// The condition of a write of one row. The decision is about that row as it is stored, and each answer
    /// is a further condition, about a value in memory.
    WriteOfRow(RowWrite),
    /// Only those further conditions, for an `INSERT`.
    Insert,
    /// PostgreSQL only. The row that a write has given, as the CTE [`WRITTEN`].
    WrittenRow(Vec<&'static str>),
    /// The answers for each row at the end of a chain of relations, in a stable order.
    Reached(Chain),
    /// The number of allowed rows that pass the caller's filter.
    Count(CallerFilter),
    Page(Page, Columns),
    /// The target is the users' table, and the decision says which of its rows may act on one object.
    Users(Users),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Users {
    /// A condition that is never NULL.
    #[cfg_attr(not(feature = "_diesel"), allow(dead_code))]
    Filter,
    Count(CallerFilter),
    Page(Page, Columns),
}

/// What is known of a query of the caller's.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct CallersList {
    /// Whether its own conditions are likely to leave few rows.
    pub is_narrowed: bool,
    pub page: Option<CallersPage>,
}

/// The caller's query has an order and a limit.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct CallersPage {
    /// How many rows there are up to its end. `None` if only [`CallersPart::End`] tells.
    pub end: Option<u64>,
    /// The target's column that comes first in its order, if that is known.
    pub first_in_order: Option<Name>,
}

/// SQL of the caller's, which a driver puts into ours.
#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub enum CallersPart {
    /// A query for the target's keys, with the page's conditions and order, and no limit.
    Keys,
    /// How many rows there are up to the page's end.
    End,
}

pub const WRITTEN: &str = "perm_written";

/// A UUID is stored as its bytes, or as its digits in either case, with or without hyphens.
pub const UUID_SPELLINGS: usize = 5;

/// A column of the table that has a row for each of many values.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ValueColumn {
    /// Which of the row's bound values it holds.
    pub cell: usize,
    pub spelling: Spelling,
}

/// How a column holds a value that the database may store in several ways.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Spelling {
    AsBound,
    /// Text, in the character set and the collation of this stored column.
    AsIn(Source, &'static str),
    /// A UUID, which SQLite and MySQL may store as bytes or as one of several texts, in one of those ways.
    Number(usize),
    /// A UUID in all of them: the value's row is repeated, once for each.
    EachInItsRow,
}

impl ValueColumn {
    pub fn name(index: usize) -> Name {
        const FIRST: [&str; 4] = ["perm_0", "perm_1", "perm_2", "perm_3"];
        FIRST.get(index).map_or_else(|| format!("perm_{index}").into(), |name| (*name).into())
    }
}

/// What the statement around a filter changes while the filter runs.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Write {
    /// The tables whose changes the filter's subqueries would see.
    pub tables: Vec<Source>,
    pub is_one_row: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct RowWrite {
    pub key: KeyValue,
    /// The columns that must still be as they were.
    pub pins: Vec<(&'static str, Pin)>,
}

/// What a *pinned* column must hold for a write to happen.
#[derive(Clone, PartialEq, Eq, Hash)]
#[cfg_attr(not(feature = "_sqlx"), allow(dead_code))]
pub enum Pin {
    Null,
    Equal(Term, Class),
    /// Its exact text is this value, or on PostgreSQL this value's text.
    Text(Term),
}

/// A way from bound values through related rows. Its last link leads to the request's target.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Chain {
    /// The first link's rows have this in their `key`.
    pub start: Term,
    pub links: Vec<ChainLink>,
    pub limit: u64,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ChainLink {
    /// The columns of the rows before, whose values these rows have in `key`. The first link has none.
    pub from: Option<Key>,
    pub source: Source,
    pub key: Key,
    pub order: Vec<&'static str>,
    /// Keeps only the row at this position in that order.
    pub position: Option<u64>,
}

/// The bound key of one row: the value of each column, and how it compares.
pub type KeyValue = Vec<(Term, Class)>;

/// The columns that the struct reads. `None` selects all.
pub type Columns = Option<Vec<&'static str>>;

/// The caller's own filter on a list.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct CallerFilter {
    /// The caller's own condition.
    pub filter: Option<Slot>,
    /// `Some` if that condition or the order reads a hidden column, and so must never run on a refused
    /// row: all columns that they read.
    pub fenced_columns: Option<Vec<&'static str>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Page {
    pub caller_filter: CallerFilter,
    pub order: Vec<(Name, Direction)>,
    pub limit: Option<u64>,
    pub offset: u64,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Direction {
    Ascending,
    Descending,
    /// In the order of these values, and all others last.
    Listed(Vec<ListedValue>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ListedValue {
    pub slot: Slot,
    pub is_text: bool,
}

impl Request {
    /// Each formula that the plan starts from.
    pub fn formulas_mut(&mut self) -> impl Iterator<Item = &mut Formula> {
        let Decision { is_allowed, is_not_denied, is_granted, grants } = &mut self.decision;
        let grants = grants.iter_mut().flat_map(|Grant { holds, allows }| [holds, allows]);
        let answers = self.answers.iter_mut().map(|answer| &mut answer.holds);
        [is_allowed, is_not_denied, is_granted].into_iter().chain(grants).chain(answers)
    }
}

impl Wanted {
    pub fn is_page(&self) -> bool {
        matches!(self, Self::Page(..) | Self::ListFilter(CallersList { page: Some(_), .. }))
    }

    pub fn selects_all(&self) -> bool {
        matches!(
            self,
            Self::Row(_, None)
                | Self::RowWithTexts(_, None, _)
                | Self::Page(_, None)
                | Self::Users(Users::Page(_, None))
        )
    }
}

impl Target {
    /// Without an alias the table has its own name.
    pub fn new(table: &Table, alias: Option<Name>) -> Self {
        let source = table.source().ok();
        let alias = alias.unwrap_or(source.map_or("", |source| source.name).into());
        Self { model: table.owner, source, key: table.primary_key().ok(), alias }
    }

    /// For related rows.
    pub fn of_source(source: Source, key: Option<Key>) -> Self {
        Self { model: source.name, source: Some(source), key, alias: source.name.into() }
    }

    /// For a condition on a table that is no model's.
    pub fn of_alias(alias: &'static str) -> Self {
        Self { model: alias, source: None, key: None, alias: alias.into() }
    }

    pub fn source(&self) -> Result<Source, SqlError> {
        self.source.ok_or(SqlError::MissingTable { model: self.model })
    }

    pub fn key(&self) -> Result<Key, SqlError> {
        self.key.ok_or(SqlError::MissingKey { model: self.model })
    }
}

impl Decision {
    /// A decision that has no denies and does not list its rules.
    pub fn of(is_allowed: Formula) -> Self {
        Self {
            is_allowed,
            is_not_denied: Formula::TRUE,
            is_granted: is_allowed,
            grants: Vec::new(),
        }
    }
}

//! The CTEs of a `WITH`: sets that are planned once, however often they are read.

use super::scope::Access;
use super::tree::{Cte, Select};
use crate::model::binding::Dialect;
use crate::sql::formula::{DefinitionId, Formula, Name};
use crate::sql::request::{Request, Wanted};
use crate::sql::storage::{Key, Source};

/// A subquery this deep that has subqueries itself becomes a CTE. The parser of SQLite before 3.46 has
/// a small stack.
const MAX_NESTING_ON_SQLITE: usize = 2;
const MAX_NESTING: usize = 8;

/// The same where a CTE would lock more rows. MySQL nests 63 subqueries.
const MAX_NESTING_BESIDE_WRITE: usize = 48;

/// Which more sets that depend only on the user are computed once, and not probed.
#[derive(Clone, Copy, PartialEq)]
pub enum Sharing {
    Nothing,
    /// The parents that have ties of their own to the user.
    TiedParents,
    /// All of them, for a list that has all of the user's rows anyway.
    Everything,
}

/// The `WITH` that is being filled.
#[derive(Default)]
pub struct Ctes {
    all: Vec<(Option<Content>, Cte)>,
    /// How many subqueries lie between the `WITH` and the query being planned.
    pub nesting: usize,
    /// If not, they belong to the outermost subquery.
    pub belong_to_statement: bool,
}

/// What a CTE holds, so that it can be found again. `is_against` is part of that, since a value that
/// cannot be read is taken to match where it counts against the user.
#[derive(PartialEq)]
pub enum Content {
    /// The keys of the rows that pass one of the branches.
    Keys { source: Source, key: Key, branches: Vec<Formula>, access: Access, is_against: bool },
    /// The same for one filter, as [`from_user`](super::from_user) finds them.
    Found { source: Source, key: Key, filter: Formula, is_distinct: bool, is_against: bool },
    /// The members of these definitions, in this order, with the column that holds each one's keys.
    Members { parts: Vec<(DefinitionId, Name)>, is_against: bool },
}

impl Ctes {
    /// The nesting that a CTE's own query counts as.
    pub const NESTING_INSIDE: usize = MAX_NESTING_ON_SQLITE;

    pub fn find(&self, is_wanted: impl Fn(&Content) -> bool) -> Option<(Name, &Content)> {
        self.all.iter().find_map(|(content, cte)| {
            Some((cte.name.clone(), content.as_ref().filter(|content| is_wanted(content))?))
        })
    }

    pub fn add(&mut self, content: Option<Content>, cte: Cte) {
        self.all.push((content, cte));
    }

    /// Moves them into the query, before its own.
    pub fn attach_to(&mut self, mut select: Select) -> Select {
        select.with.splice(..0, self.all.drain(..).map(|(_, cte)| cte));
        select
    }

    /// Whether a subquery here must become a CTE if it has subqueries itself.
    pub fn is_too_deep(&self, request: &Request) -> bool {
        let most = match &request.wanted {
            _ if request.may_be(Dialect::Sqlite) => MAX_NESTING_ON_SQLITE,
            Wanted::RowFilter(write) if write.is_one_row => MAX_NESTING_BESIDE_WRITE,
            Wanted::WriteOfRow(_) if request.is(Dialect::MySql) => MAX_NESTING_BESIDE_WRITE,
            _ => MAX_NESTING,
        };
        self.nesting >= most
    }
}

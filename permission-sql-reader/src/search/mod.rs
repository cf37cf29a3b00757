//! Descends from a statement to one filter in it, and notes what is in scope on the way.
//!
//! Each step reads one level, such as a `WITH` or a `FROM`, and goes on into the part that holds the
//! filter. A step that does not understand its level refuses.

mod clauses;
mod conditions;
mod pages;
mod queries;
mod scope;
mod sources;
mod writes;

pub use self::clauses::ordinal_in_select_list;
pub use self::pages::{End, Page, Piece, page};
pub use self::scope::needs_stored_table;
use self::scope::{Cte, Scope};
use crate::Dialect;
use crate::place::{Place, Table, Usage, Write};
use crate::token::{Token, covers};

/// The error completes a sentence whose subject is the filter.
type Searched<T = Arrival> = Result<T, String>;

/// How the filter stands in its own expression.
struct Arrival {
    usage: Usage,
    is_alternative: bool,
}

struct Search<'a> {
    sql: &'a str,
    dialect: Dialect,
    /// The byte at which the filter begins.
    offset: usize,
    /// Those of the queries around the filter. The innermost is last.
    scopes: Vec<Scope>,
    ctes: Vec<Cte>,
    is_in_on: bool,
    is_in_write: bool,
    write: Write,
}

/// A filter's place, and what decides whether it holds back its table's rows.
pub struct Located {
    pub place: Place,
    /// What the filter's name for its table means. `None` if the text does not say.
    pub table: Option<Table>,
    /// An `OR` has the filter as one of its sides.
    pub is_alternative: bool,
    /// The byte at which its table stands in a `FROM`, which tells two of one name apart.
    pub source: Option<usize>,
    /// It is in the `ON` of an outer join that keeps the table's rows even if they fail it.
    pub is_kept: bool,
    /// The rows that fail it are left out of the query that reads the table.
    pub removes_rows: bool,
    /// If it has no table, the names that it could have used.
    pub names_in_scope: Vec<String>,
}

pub const OUTER_JOIN: &str =
    "is in the `ON` of an outer join, which keeps the rows that fail it; put it in the `WHERE`";

/// Finds the filter that begins at `offset`, and is about the table or the alias `name`.
pub fn locate(
    sql: &str,
    dialect: Dialect,
    statement: &[Token<'_>],
    offset: usize,
    name: &str,
) -> Searched<Located> {
    let mut search = Search {
        sql,
        dialect,
        offset,
        scopes: Vec::new(),
        ctes: Vec::new(),
        is_in_on: false,
        is_in_write: false,
        write: Write::default(),
    };
    let Arrival { usage, is_alternative } = search.statement(statement)?;
    let found = scope::resolve(&search.scopes, name, dialect)?;
    let source = found.map(|(source, _)| source);
    let is_own_query = found.is_some_and(|(_, distance)| distance == 0);
    let is_kept = source.is_some_and(|source| source.is_kept);
    let table = source.map(|source| source.table(name)).transpose()?;
    if usage == Usage::Value || !is_own_query || search.scopes.len() > 1 {
        search.write.pinned_columns.clear();
    }
    Ok(Located {
        source: source.map(|source| source.offset),
        is_kept,
        removes_rows: usage != Usage::Value && is_own_query && !is_kept,
        names_in_scope: if table.is_none() { scope::names(&search.scopes) } else { Vec::new() },
        table,
        is_alternative,
        place: Place {
            usage,
            is_in_on: search.is_in_on,
            ctes: search.ctes.into_iter().map(|cte| cte.name).collect(),
            write: search.write,
        },
    })
}

impl Search<'_> {
    fn is_in(&self, tokens: &[Token<'_>]) -> bool {
        covers(tokens, self.offset)
    }

    /// `at` is the first token that could not be read.
    fn unreadable(&self, what: &str, at: Option<&Token<'_>>) -> String {
        let text = at.and_then(|token| self.sql.get(token.span.clone()));
        let at = match text {
            Some(text) => format!("at `{}`", String::from_iter(text.chars().take(40))),
            None => "to its end".to_owned(),
        };
        format!("is refused, since we cannot read this {what} {at}; write it in a plainer form")
    }
}

fn no_condition() -> String {
    "stands where no condition can; put it in the `WHERE`".to_owned()
}

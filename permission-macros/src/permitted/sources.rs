//! Reads a `FROM` clause: the names that it brings into scope, and the table behind each.

use super::tokens::{Dialect, Kind, Token};

const JOIN_WORDS: [&str; 9] =
    ["JOIN", "STRAIGHT_JOIN", "NATURAL", "INNER", "CROSS", "LEFT", "RIGHT", "FULL", "OUTER"];

/// Keywords that may follow a table, and are not its alias.
const NO_ALIAS: [&str; 11] = [
    "ON",
    "USING",
    "USE",
    "FORCE",
    "IGNORE",
    "INDEXED",
    "NOT",
    "TABLESAMPLE",
    "PARTITION",
    "WITH",
    "FOR",
];

/// A table, a subquery or a function in a `FROM`.
#[derive(Clone)]
pub struct Source {
    /// The source's alias, or else its own name.
    pub name: Option<String>,
    /// The name that must qualify its columns in the current clause, if that differs from `name`.
    pub qualifier: Option<String>,
    /// `None` unless its rows are those of a stored table.
    pub table: Option<TableName>,
    /// Whether an outer join may give a row of NULLs for this source.
    pub may_be_missing: bool,
    /// Whether the current clause can read its columns.
    pub is_visible: bool,
    /// Whether the current clause is the `ON` of an outer join that keeps all rows of this source.
    pub is_kept: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TableName {
    pub schema: Option<String>,
    pub name: String,
}

/// A condition, a subquery or a function's arguments in a `FROM`, with the sources before it.
pub struct Part<'t, 'a> {
    pub tokens: &'t [Token<'a>],
    pub is_on: bool,
    pub sources: Vec<Source>,
}

pub struct Sources<'t, 'a> {
    dialect: Dialect,
    pub all: Vec<Source>,
    pub parts: Vec<Part<'t, 'a>>,
}

impl Source {
    pub fn new(name: Option<String>, table: Option<TableName>) -> Self {
        let (may_be_missing, is_visible, is_kept) = (false, true, false);
        Self { name, qualifier: None, table, may_be_missing, is_visible, is_kept }
    }
}

impl<'t, 'a> Sources<'t, 'a> {
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, all: Vec::new(), parts: Vec::new() }
    }

    /// Adds a list of joins. The error is the token that could not be read, if there is one.
    pub fn read(&mut self, list: &'t [Token<'a>]) -> Result<(), Option<&'t Token<'a>>> {
        let (list_start, mut rest) = (self.all.len(), list);
        let mut first = list_start;
        self.source(&mut rest)?;
        while let Some(next) = rest.first() {
            if take(&mut rest, &[","]) {
                // In SQLite a comma is a join like any other.
                first = if self.dialect == Dialect::Sqlite { list_start } else { self.all.len() };
                self.source(&mut rest)?;
                continue;
            }
            let count = (0..rest.len()).take_while(|it| is_join_word(&rest[*it..])).count();
            let (words, after) = rest.split_at(count);
            if !words.last().is_some_and(|it| it.is(&["JOIN", "STRAIGHT_JOIN"])) {
                return Err(Some(next));
            }
            rest = after;
            let right = self.all.len();
            self.source(&mut rest)?;
            let keeps = |side| words.iter().any(|it| it.is(&[side, "FULL"]));
            let is_kept =
                |index| index >= first && keeps(if index < right { "LEFT" } else { "RIGHT" });
            if take(&mut rest, &["ON"]) {
                let is_end = |it: &usize| rest[*it].is(&[",", "ON"]) || is_join_word(&rest[*it..]);
                let (condition, after) =
                    rest.split_at((0..rest.len()).find(is_end).unwrap_or(rest.len()));
                let sources = self.all.iter().enumerate().map(|(index, it)| Source {
                    is_visible: index >= first,
                    is_kept: is_kept(index),
                    ..it.clone()
                });
                self.parts.push(Part {
                    tokens: condition,
                    is_on: true,
                    sources: sources.collect(),
                });
                rest = after;
            } else if take(&mut rest, &["USING"]) {
                take_parentheses(&mut rest).ok_or(rest.first())?;
            }
            for (index, source) in self.all.iter_mut().enumerate().skip(first) {
                source.may_be_missing |= keeps(if index < right { "RIGHT" } else { "LEFT" });
            }
        }
        Ok(())
    }

    fn source(&mut self, rest: &mut &'t [Token<'a>]) -> Result<(), Option<&'t Token<'a>>> {
        let is_lateral = take(rest, &["LATERAL"]);
        if self.dialect == Dialect::Postgres {
            take(rest, &["ONLY"]);
        }
        let table = match rest.first().and_then(Token::parentheses) {
            Some(joins) if !is_query(joins) => {
                *rest = &rest[1..];
                return self.read(joins);
            }
            Some(_) => None,
            None => Some(table_name(rest, self.dialect).ok_or(rest.first())?),
        };
        let mut name = table.as_ref().map(|it| it.name.clone());
        let mut table = table.filter(|_| rest.first().is_none_or(|it| it.parentheses().is_none()));
        if let Some((inside, after)) = rest.split_at_checked(1).filter(|_| table.is_none()) {
            // A function's arguments can read the sources before it, as a lateral subquery can.
            let is_visible = is_lateral || name.is_some();
            let sources = self.all.iter().map(|it| Source { is_visible, ..it.clone() }).collect();
            self.parts.push(Part { tokens: inside, is_on: false, sources });
            *rest = after;
        }
        take(rest, &["*"]);
        if take(rest, &["PARTITION"]) {
            take_parentheses(rest).ok_or(rest.first())?;
        }
        if take(rest, &["WITH"]) && !take(rest, &["ORDINALITY"]) {
            return Err(rest.first());
        }
        let is_alias = |it: &Token<'_>| !it.is(&NO_ALIAS) && !it.is(&JOIN_WORDS) && !it.is(&[","]);
        if take(rest, &["AS"]) || rest.first().is_some_and(is_alias) {
            name = Some(rest.first().and_then(|it| it.name(self.dialect)).ok_or(rest.first())?);
            *rest = &rest[1..];
            // Under other names, the columns are no longer those that the rules read.
            if take_parentheses(rest).is_some() {
                table = None;
            }
        }
        skip_hints(rest);
        self.all.push(Source::new(name, table));
        Ok(())
    }
}

/// Takes a table's name, with its schema, from the beginning.
pub fn table_name(rest: &mut &[Token<'_>], dialect: Dialect) -> Option<TableName> {
    let (schema, name, after) = match *rest {
        [schema, dot, name, after @ ..] if dot.is(&["."]) => {
            (Some(schema.name(dialect)?), name, after)
        }
        [name, after @ ..] => (None, name, after),
        [] => return None,
    };
    let name = name.name(dialect)?;
    *rest = after;
    Some(TableName { schema, name })
}

/// Skips index hints and `TABLESAMPLE`. Neither changes what a name means.
fn skip_hints(rest: &mut &[Token<'_>]) {
    loop {
        let length = match *rest {
            [not, indexed, ..] if not.is(&["NOT"]) && indexed.is(&["INDEXED"]) => 2,
            [indexed, _, _, ..] if indexed.is(&["INDEXED"]) => 3,
            [first, ..] if first.is(&["USE", "FORCE", "IGNORE", "TABLESAMPLE", "REPEATABLE"]) => {
                match rest.iter().take(5).position(|it| it.parentheses().is_some()) {
                    Some(index) => index + 1,
                    None => return,
                }
            }
            _ => return,
        };
        *rest = &rest[length..];
    }
}

/// Whether the tokens begin with a join keyword. `LEFT` and `RIGHT` are also the names of functions.
fn is_join_word(tokens: &[Token<'_>]) -> bool {
    let is_call = tokens.get(1).is_some_and(|it| it.parentheses().is_some());
    tokens[0].is(&JOIN_WORDS) && !(is_call && tokens[0].is(&["LEFT", "RIGHT"]))
}

pub fn is_query(tokens: &[Token<'_>]) -> bool {
    match tokens {
        [Token { kind: Kind::Parentheses(first), .. }, rest @ ..] => {
            is_query(first)
                && rest
                    .first()
                    .is_none_or(|it| it.is(&["UNION", "INTERSECT", "EXCEPT", "ORDER", "LIMIT"]))
        }
        // `replace(..)`, and in MySQL `insert(..)` and `values(..)`, are functions.
        [first, next, ..] if first.is(&["INSERT"]) => next.parentheses().is_none(),
        [first, _, ..] => first.is(&["SELECT", "WITH", "VALUES", "TABLE", "UPDATE", "DELETE"]),
        _ => false,
    }
}

/// Takes one of these keywords or symbols from the beginning.
pub fn take(rest: &mut &[Token<'_>], any: &[&str]) -> bool {
    rest.first().is_some_and(|it| it.is(any)) && rest.split_off_first().is_some()
}

pub fn take_parentheses<'t, 'a>(rest: &mut &'t [Token<'a>]) -> Option<&'t [Token<'a>]> {
    let inside = rest.first()?.parentheses()?;
    *rest = &rest[1..];
    Some(inside)
}

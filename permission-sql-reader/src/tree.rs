//! Nests tokens at parentheses, brackets and `CASE`, and tells names from the keywords that they spell.

use crate::Dialect::{self, MySql, Postgres, Sqlite};
use crate::token::{Delimiter, Kind, Token, is_among};

/// Limit on nesting, which bounds the stack of everything that walks the tree. What is deeper is
/// dropped, unless it holds a filter.
pub const MAX_DEPTH: usize = 100;

/// Reserved words that an operand follows.
const BEFORE_OPERAND: &[&str] = &[
    "AND",
    "OR",
    "WHEN",
    "THEN",
    "ELSE",
    "IS",
    "IN",
    "BETWEEN",
    "WHERE",
    "ON",
    "HAVING",
    "SELECT",
    "DISTINCT",
    "ALL",
    "FROM",
    "JOIN",
    "SET",
    "ESCAPE",
    "COLLATE",
    "RETURNING",
    "LIMIT",
];

/// Operators after an operand. In an operand's place, each is a name or a function.
const OPERATORS: &[&str] = &["LIKE", "GLOB", "MATCH", "REGEXP", "RLIKE", "DIV", "MOD", "XOR", "BY"];

/// What may follow `AS` and is no alias.
const AFTER_AS: &[&str] = &["SELECT", "WITH", "VALUES", "TABLE", "NOT", "MATERIALIZED", "OF"];

const SQLITE_JOIN_WORDS: &[&str] = &["LEFT", "RIGHT", "FULL", "INNER", "CROSS", "NATURAL", "OUTER"];

/// A group whose end is yet to come.
struct Open<'a> {
    delimiter: Delimiter,
    start: usize,
    /// The tokens of the enclosing list, up to the group.
    before: Vec<Token<'a>>,
}

struct Nester<'a> {
    dialect: Dialect,
    /// Whether `may(..)` is a filter, and no function of the database.
    has_calls: bool,
    open: Vec<Open<'a>>,
    /// The innermost list so far.
    list: Vec<Token<'a>>,
    /// Whether an operand comes next, and not an operator.
    expects_operand: bool,
}

/// The tree of a whole statement, in which each `may(..)` is a [`Kind::Filter`].
pub fn of_statement(
    tokens: Vec<Token<'_>>,
    dialect: Dialect,
) -> Result<Vec<Token<'_>>, &'static str> {
    let mut nester = Nester::new(dialect, true);
    for token in tokens {
        nester.add(token)?;
        if nester.open.len() > MAX_DEPTH {
            return Err("its parentheses nest too deep");
        }
        nester.join_call();
    }
    match nester.open.is_empty() {
        true => Ok(nester.list),
        false => Err("a parenthesis or a `CASE` is not closed"),
    }
}

/// The tree of a statement's beginning, as if a filter at `end` and all closing brackets followed.
pub fn of_prefix(
    tokens: Vec<Token<'_>>,
    dialect: Dialect,
    end: usize,
) -> Result<Vec<Token<'_>>, &'static str> {
    let mut nester = Nester::new(dialect, false);
    tokens.into_iter().try_for_each(|token| nester.add(token))?;
    if nester.open.len() > MAX_DEPTH {
        return Err("its parentheses nest too deep");
    }
    nester.list.push(Token { kind: Kind::Filter(Vec::new()), span: end..end + 1 });
    while let Some(open) = nester.open.last() {
        nester.close(open.delimiter, end + 1)?;
    }
    Ok(nester.list)
}

impl<'a> Nester<'a> {
    fn new(dialect: Dialect, has_calls: bool) -> Self {
        Self { dialect, has_calls, open: Vec::new(), list: Vec::new(), expects_operand: true }
    }

    fn add(&mut self, mut token: Token<'a>) -> Result<(), &'static str> {
        if let Kind::Word(word) = token.kind
            && self.is_name(word)
        {
            token.kind = Kind::Name(word);
        }
        let is_in_case = self.open.last().is_some_and(|open| open.delimiter == Delimiter::Case);
        match token.kind {
            Kind::Symbol("(") => self.begin(Delimiter::Parentheses, token.span.start),
            Kind::Symbol("[" | "{") => self.begin(Delimiter::Brackets, token.span.start),
            Kind::Symbol(")") => self.close(Delimiter::Parentheses, token.span.end)?,
            Kind::Symbol("]" | "}") => self.close(Delimiter::Brackets, token.span.end)?,
            _ if token.is(&["CASE"]) => self.begin(Delimiter::Case, token.span.start),
            _ if is_in_case && token.is(&["END"]) => self.close(Delimiter::Case, token.span.end)?,
            // PostgreSQL lets `case` be a column's label, with no `AS`.
            _ if is_in_case && token.is(&["WHERE", ","]) => {
                return Err("a `CASE` has no `END`; if `case` is a label, put `AS` before it");
            }
            _ => {
                self.expects_operand = self.expects_operand_after(&token);
                self.list.push(token);
            }
        }
        Ok(())
    }

    /// Whether a word is a name here, though it may be a keyword elsewhere.
    fn is_name(&self, word: &str) -> bool {
        match (self.list.last(), self.dialect) {
            (Some(last), _) if last.is(&[".", "COLLATE"]) => true,
            // A part of the path in `may(Case::END, c)`.
            _ if self.has_calls && self.is_in_call() => true,
            (Some(last), _) if last.is(&["AS"]) => !is_among(word, AFTER_AS),
            (_, Postgres) => false,
            _ if !self.expects_operand => false,
            (_, MySql) => is_among(word, &["END", "ESCAPE", "RETURNING"]),
            (_, Sqlite) => word.eq_ignore_ascii_case("END") || is_among(word, SQLITE_JOIN_WORDS),
        }
    }

    fn expects_operand_after(&self, token: &Token<'_>) -> bool {
        match token.kind {
            Kind::Symbol(_) => true,
            Kind::Word(word) if is_among(word, BEFORE_OPERAND) => true,
            Kind::Word(_) if token.is(&["NOT"]) => self.expects_operand,
            Kind::Word(_) if self.dialect == MySql && token.is(&["BINARY", "INTERVAL"]) => true,
            Kind::Word(word) => !self.expects_operand && is_among(word, OPERATORS),
            _ => false,
        }
    }

    fn is_in_call(&self) -> bool {
        let function = self.open.last().and_then(|open| open.before.last());
        function.is_some_and(|function| function.is(&["may"]))
    }

    fn begin(&mut self, delimiter: Delimiter, start: usize) {
        self.open.push(Open { delimiter, start, before: std::mem::take(&mut self.list) });
        self.expects_operand = true;
    }

    fn close(&mut self, delimiter: Delimiter, end: usize) -> Result<(), &'static str> {
        let open = self.open.pop().filter(|open| open.delimiter == delimiter);
        let open = open.ok_or("it closes a bracket that is not open, or inside a `CASE`")?;
        let mut inside = std::mem::replace(&mut self.list, open.before);
        if self.open.len() >= MAX_DEPTH {
            inside.clear();
        }
        self.list.push(Token { kind: Kind::Group(delimiter, inside), span: open.start..end });
        self.expects_operand = false;
        Ok(())
    }

    /// Makes one token of a `may` and its parentheses, if the list ends with those.
    fn join_call(&mut self) {
        if let [.., may, last] = &mut self.list[..]
            && may.is(&["may"])
            && let Kind::Group(Delimiter::Parentheses, arguments) = &mut last.kind
        {
            let span = may.span.start..last.span.end;
            *may = Token { kind: Kind::Filter(std::mem::take(arguments)), span };
            self.list.pop();
        }
    }
}

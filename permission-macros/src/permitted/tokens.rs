//! Tokenizes a statement by the rules of one dialect, into a tree that nests at parentheses and `CASE`.

use std::ops::Range;

/// Limit on nesting, which bounds the stack of everything that walks the tree.
const MAX_DEPTH: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dialect {
    Postgres,
    Sqlite,
    MySql,
}

#[derive(Debug)]
pub struct Token<'a> {
    pub kind: Kind<'a>,
    /// The token's byte range in the statement.
    pub place: Range<usize>,
}

#[derive(Debug)]
pub enum Kind<'a> {
    /// A keyword or a name.
    Word(&'a str),
    /// A word after a dot, which is no keyword.
    Field(&'a str),
    /// A name in quotes, without them.
    Quoted(String),
    Text,
    Number,
    /// As it is written: `?`, `?1` or `$1`.
    Parameter(&'a str),
    Symbol(&'a str),
    Parentheses(Vec<Token<'a>>),
    /// What is between `CASE` and `END`.
    Case(Vec<Token<'a>>),
}

impl<'a> Token<'a> {
    /// Whether the token is one of these keywords or symbols.
    pub fn is(&self, any: &[&str]) -> bool {
        matches!(self.kind, Kind::Word(text) | Kind::Symbol(text) if any.iter().any(|it| it.eq_ignore_ascii_case(text)))
    }

    pub fn parentheses(&self) -> Option<&[Token<'a>]> {
        if let Kind::Parentheses(inside) = &self.kind { Some(inside) } else { None }
    }

    pub fn inside(&self) -> &[Token<'a>] {
        match &self.kind {
            Kind::Parentheses(inside) | Kind::Case(inside) => inside,
            _ => &[],
        }
    }

    /// The name that the token spells. PostgreSQL folds an unquoted name to lower case.
    pub fn name(&self, dialect: Dialect) -> Option<String> {
        match &self.kind {
            Kind::Word(text) | Kind::Field(text) if dialect == Dialect::Postgres => {
                Some(text.to_ascii_lowercase())
            }
            Kind::Word(text) | Kind::Field(text) => Some((*text).to_owned()),
            Kind::Quoted(name) => Some(name.clone()),
            _ => None,
        }
    }
}

/// Visits each list of tokens in the tree.
pub fn each_list<'t, 'a>(tokens: &'t [Token<'a>], visit: &mut impl FnMut(&'t [Token<'a>])) {
    visit(tokens);
    tokens.iter().for_each(|token| each_list(token.inside(), visit));
}

/// An open parenthesis or `CASE`, with the tokens before it.
struct Open<'a> {
    start: usize,
    is_case: bool,
    before: Vec<Token<'a>>,
}

/// Tokenizes the statement. The error says what is invalid in this dialect.
pub fn tokens(sql: &str, dialect: Dialect) -> Result<Vec<Token<'_>>, &'static str> {
    let (mut tokens, mut open, mut start) = (Vec::<Token<'_>>::new(), Vec::<Open<'_>>::new(), 0);
    while start < sql.len() {
        let (kind, length) = next(&sql[start..], dialect)?;
        let place = start..start + length;
        start = place.end;
        let token = match kind {
            None => continue,
            Some(Kind::Word(word)) if tokens.last().is_some_and(|it| it.is(&["."])) => {
                Token { kind: Kind::Field(word), place }
            }
            Some(kind) => Token { kind, place },
        };
        let is_label = tokens.last().is_some_and(|it| it.is(&["AS", ":"]));
        let is_in_case = open.last().is_some_and(|it| it.is_case);
        if token.is(&["("]) || token.is(&["CASE"]) && !is_label {
            if open.len() == MAX_DEPTH {
                return Err("its parentheses nest too deep");
            }
            let (start, is_case) = (token.place.start, token.is(&["CASE"]));
            open.push(Open { start, is_case, before: std::mem::take(&mut tokens) });
        } else if token.is(&[")"]) || token.is(&["END"]) && is_in_case {
            let opened = open.pop().filter(|it| it.is_case == token.is(&["END"]));
            let opened =
                opened.ok_or("it closes a parenthesis that is not open, or inside a `CASE`")?;
            let inside = std::mem::replace(&mut tokens, opened.before);
            let kind = if opened.is_case { Kind::Case(inside) } else { Kind::Parentheses(inside) };
            tokens.push(Token { kind, place: opened.start..token.place.end });
        } else {
            tokens.push(token);
        }
    }
    if open.is_empty() { Ok(tokens) } else { Err("a parenthesis or a `CASE` is not closed") }
}

/// The token that the text begins with, and its length. Space and comments are `None`.
fn next(sql: &str, dialect: Dialect) -> Result<(Option<Kind<'_>>, usize), &'static str> {
    use Dialect::{MySql, Postgres, Sqlite};
    const UNCLOSED: &str = "a string, a quoted name or a comment is not closed";

    let is_in_word = |it: char| it.is_ascii_alphanumeric() || "_$".contains(it) || !it.is_ascii();
    let run = |from: usize, test: &dyn Fn(char) -> bool| {
        sql[from..].find(|it| !test(it)).map_or(sql.len(), |length| from + length)
    };
    let digits = |from| run(from, &|it| it.is_ascii_digit());
    let line = || Ok((None, run(0, &|it| it != '\n' && (it != '\r' || dialect != Postgres))));
    let text = |end: Option<usize>| Ok((Some(Kind::Text), end.ok_or(UNCLOSED)?));
    let parameter = |end| Ok((Some(Kind::Parameter(&sql[..end])), end));
    let quoted = |mark: &str| {
        let end = end_of_quotes(sql, 0, false).ok_or(UNCLOSED)?;
        Ok((Some(Kind::Quoted(sql[1..end - 1].replace(&mark.repeat(2), mark))), end))
    };
    match (sql.as_bytes(), dialect) {
        ([space, ..], _) if space.is_ascii_whitespace() => Ok((None, 1)),
        // In MySQL, `1--1` is 2.
        ([b'-', b'-', next, ..], MySql) if *next > b' ' => Ok((Some(Kind::Symbol("-")), 1)),
        ([b'-', b'-', ..], _) | ([b'#', ..], MySql) => line(),
        ([b'/', b'*', b'!', ..] | [b'/', b'*', b'M', b'!', ..], MySql) => Err(
            "whether a `/*! .. */` comment is run depends on the server; write its content without it",
        ),
        ([b'/', b'*', ..], _) => {
            Ok((None, end_of_comment(sql, dialect == Postgres).ok_or(UNCLOSED)?))
        }
        ([b'\'' | b'"', ..], MySql) => text(end_of_quotes(sql, 0, true)),
        ([b'\'', ..], _) => text(end_of_quotes(sql, 0, false)),
        ([b'e' | b'E', b'\'', ..], Postgres) => text(end_of_quotes(sql, 1, true)),
        ([b'"', ..], _) => quoted("\""),
        ([b'`', ..], Sqlite | MySql) => quoted("`"),
        ([b'[', ..], Sqlite) => {
            let end = sql.find(']').ok_or(UNCLOSED)?;
            Ok((Some(Kind::Quoted(sql[1..end].to_owned())), end + 1))
        }
        ([b'?', ..], MySql) => parameter(1),
        ([b'?', ..], Sqlite) | ([b'$', b'0'..=b'9', ..], Postgres | Sqlite) => parameter(digits(1)),
        ([b'$', ..], Postgres) => {
            let tag = sql.get(..=run(1, &|it| is_in_word(it) && it != '$'));
            let tag =
                tag.filter(|it| it.ends_with('$')).ok_or("a `$` begins no parameter or string")?;
            text(sql[tag.len()..].find(tag).map(|length| length + 2 * tag.len()))
        }
        ([b'$' | b'`', ..], _) | ([b'#', ..], Sqlite) => {
            Err("it has a `$`, a `#` or a backtick of another database")
        }
        ([b'0'..=b'9', ..], _) => Ok((Some(Kind::Number), run(0, &is_in_word))),
        _ if sql.starts_with(is_in_word) => {
            let end = run(0, &is_in_word);
            Ok((Some(Kind::Word(&sql[..end])), end))
        }
        _ => {
            let is_pair = ["||", "&&", "<=", ">=", "!=", "<>"].iter().any(|it| sql.starts_with(it));
            let end = 1 + usize::from(is_pair);
            Ok((Some(Kind::Symbol(&sql[..end])), end))
        }
    }
}

/// The end of the quoted text that opens at `start`. A doubled quote is an escape, and does not end it.
fn end_of_quotes(sql: &str, start: usize, has_backslashes: bool) -> Option<usize> {
    let (bytes, mut index) = (sql.as_bytes(), start + 1);
    loop {
        index += match *bytes.get(index)? {
            b'\\' if has_backslashes => 2,
            mark if mark != bytes[start] => 1,
            mark if bytes.get(index + 1) == Some(&mark) => 2,
            _ => return Some(index + 1),
        };
    }
}

fn end_of_comment(sql: &str, may_nest: bool) -> Option<usize> {
    let (mut index, mut depth) = (2, 1);
    while depth > 0 {
        let (step, change) = match sql.as_bytes().get(index..index + 2)? {
            b"*/" => (2, -1),
            b"/*" if may_nest => (2, 1),
            _ => (1, 0),
        };
        (index, depth) = (index + step, depth + change);
    }
    Some(index)
}

//! A token, and taking tokens from the front of a list.

use std::borrow::Cow;
use std::ops::Range;

use crate::Dialect;

#[derive(Debug)]
pub struct Token<'a> {
    pub kind: Kind<'a>,
    /// The token's byte range in the statement.
    pub span: Range<usize>,
}

#[derive(Debug)]
pub enum Kind<'a> {
    /// A keyword or a name.
    Word(&'a str),
    /// A word in a place where it cannot be a keyword, as after a dot.
    Name(&'a str),
    /// A name in quotes, without them.
    Quoted(Cow<'a, str>),
    /// A string, with its quotes.
    Text(&'a str),
    /// A number, or a variable of MySQL.
    Literal,
    /// As it is written: `?`, `?1` or `$1`.
    Parameter(&'a str),
    Symbol(&'a str),
    /// A `may(..)` with its arguments, or the end of the text where a filter is about to be pushed.
    Filter(Vec<Token<'a>>),
    Group(Delimiter, Vec<Token<'a>>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Delimiter {
    Parentheses,
    /// `[..]` on PostgreSQL, and `{..}` on MySQL.
    Brackets,
    /// `CASE .. END`
    Case,
}

impl<'a> Token<'a> {
    /// Whether the token is one of these keywords or symbols.
    pub fn is(&self, any: &[&str]) -> bool {
        matches!(self.kind, Kind::Word(text) | Kind::Symbol(text) if is_among(text, any))
    }

    pub fn is_value(&self) -> bool {
        matches!(self.kind, Kind::Text(_) | Kind::Literal | Kind::Parameter(_))
    }

    pub fn parentheses(&self) -> Option<&[Self]> {
        match &self.kind {
            Kind::Group(Delimiter::Parentheses, inside) => Some(inside),
            _ => None,
        }
    }

    pub fn inside(&self) -> &[Self] {
        if let Kind::Group(_, inside) = &self.kind { inside } else { &[] }
    }

    /// The name that the token spells. PostgreSQL folds an unquoted name to lower case.
    pub fn name(&self, dialect: Dialect) -> Option<String> {
        match &self.kind {
            Kind::Word(text) | Kind::Name(text) if dialect == Dialect::Postgres => {
                Some(text.to_ascii_lowercase())
            }
            Kind::Word(text) | Kind::Name(text) => Some((*text).to_owned()),
            Kind::Quoted(name) => Some(name.to_string()),
            _ => None,
        }
    }

    /// Like [`name`](Self::name), where only a table or an alias can stand. There SQLite takes a string
    /// for a name, and so does MySQL under `ANSI_QUOTES`.
    pub fn table_name(&self, dialect: Dialect) -> Option<String> {
        match self.kind {
            Kind::Text(text) if dialect != Dialect::Postgres => Some(unquoted(text).into_owned()),
            _ => self.name(dialect),
        }
    }
}

pub fn is_among(word: &str, any: &[&str]) -> bool {
    any.iter().any(|other| other.eq_ignore_ascii_case(word))
}

/// The text between two quotes, in which a doubled quote stands for one.
pub fn unquoted(quoted: &str) -> Cow<'_, str> {
    let (quote, inside) = (&quoted[..1], &quoted[1..quoted.len() - 1]);
    if inside.contains(quote) {
        inside.replace(&quote.repeat(2), quote).into()
    } else {
        inside.into()
    }
}

/// Whether the list begins with these keywords or symbols, in this order.
pub fn starts_with(tokens: &[Token<'_>], words: &[&str]) -> bool {
    tokens.len() >= words.len() && tokens.iter().zip(words).all(|(token, word)| token.is(&[word]))
}

/// Takes one of these keywords or symbols.
pub fn take(rest: &mut &[Token<'_>], any: &[&str]) -> bool {
    rest.first().is_some_and(|first| first.is(any)) && rest.split_off_first().is_some()
}

/// Takes all of these keywords, in this order, or nothing.
pub fn take_all(rest: &mut &[Token<'_>], words: &[&str]) -> bool {
    starts_with(rest, words) && rest.split_off(..words.len()).is_some()
}

/// Takes everything up to and with the first of these keywords. If there is none, it takes nothing.
pub fn take_through(rest: &mut &[Token<'_>], any: &[&str]) -> bool {
    let index = rest.iter().position(|token| token.is(any));
    index.and_then(|index| rest.split_off(..index + 1)).is_some()
}

pub fn take_parentheses<'t, 'a>(rest: &mut &'t [Token<'a>]) -> Option<&'t [Token<'a>]> {
    let inside = rest.first()?.parentheses()?;
    *rest = &rest[1..];
    Some(inside)
}

/// Visits each list of tokens in the tree.
pub fn each_list<'t, 'a>(tokens: &'t [Token<'a>], visit: &mut impl FnMut(&'t [Token<'a>])) {
    visit(tokens);
    for token in tokens.iter().filter(|token| !token.inside().is_empty()) {
        each_list(token.inside(), visit);
    }
}

/// Whether the byte at `offset` is within the list.
pub fn covers(tokens: &[Token<'_>], offset: usize) -> bool {
    tokens.first().is_some_and(|first| first.span.start <= offset)
        && tokens.last().is_some_and(|last| offset < last.span.end)
}

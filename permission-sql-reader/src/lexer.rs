//! Cuts a statement into tokens where its database would.
//!
//! It must agree with the database on every byte, since an `OR` that it takes for part of a number, a
//! string or a comment lets rows past a filter. `sqlparser`'s tokenizer does not: it misses the `OR` in
//! MySQL's `1.5OR`, in MariaDB's `/*M! OR .. */`, and after PostgreSQL's `|/* ' */`.

use std::ops::Range;

use crate::Dialect::{self, MySql, Postgres, Sqlite};
use crate::token::{Kind, Token, unquoted};

const UNCLOSED: &str = "a string, a quoted name or a comment is not closed";

type Lexed<T> = Result<T, &'static str>;

/// MySQL and MariaDB run what is in a *version comment*, such as `/*!80000 .. */` or `/*M! .. */`, if
/// its opening suits the server. This gets each opening, and says whether to read the content.
pub type Runs<'r, 'a> = &'r mut dyn FnMut(&'a str) -> Lexed<bool>;

pub struct Lexer<'r, 'a> {
    sql: &'a str,
    dialect: Dialect,
    runs: Runs<'r, 'a>,
    /// Whether more text will follow, so that a line comment at the end is not closed.
    is_prefix: bool,
    offset: usize,
    is_in_version_comment: bool,
    tokens: Vec<Token<'a>>,
}

impl<'r, 'a> Lexer<'r, 'a> {
    pub fn new(sql: &'a str, dialect: Dialect, is_prefix: bool, runs: Runs<'r, 'a>) -> Self {
        let tokens = Vec::with_capacity(sql.len() / 4 + 1);
        Self { sql, dialect, runs, is_prefix, offset: 0, is_in_version_comment: false, tokens }
    }

    pub fn tokens(mut self) -> Lexed<Vec<Token<'a>>> {
        if self.sql.contains('\0') {
            return Err("it has a NUL, at which a database may stop reading");
        }
        while self.offset < self.sql.len() {
            let rest = &self.sql[self.offset..];
            if let Some(length) = self.space_or_comment(rest)? {
                self.offset += length;
                continue;
            }
            let (kind, length) = self.token(rest)?;
            let span = self.offset..self.offset + length;
            self.offset = span.end;
            self.tokens.push(Token { kind, span });
        }
        if self.is_in_version_comment { Err(UNCLOSED) } else { Ok(self.tokens) }
    }

    fn space_or_comment(&mut self, rest: &'a str) -> Lexed<Option<usize>> {
        Ok(Some(match (rest.as_bytes(), self.dialect) {
            ([space, ..], _) if is_space(*space) => 1,
            // A byte order mark.
            ([0xEF, 0xBB, 0xBF, ..], Sqlite) => 3,
            // In MySQL, `1--1` is 2.
            ([b'-', b'-', next, ..], MySql) if *next != b' ' && !next.is_ascii_control() => {
                return Ok(None);
            }
            ([b'-', b'-', ..], _) | ([b'#', ..], MySql) => match end_of_line(rest, self.dialect) {
                None if self.is_prefix => return Err(UNCLOSED),
                end => end.unwrap_or(rest.len()),
            },
            ([b'/', b'*', ..], _) if self.is_in_version_comment => {
                return Err("it has a comment inside a `/*! .. */` comment");
            }
            ([b'/', b'*', b'!', ..] | [b'/', b'*', b'M', b'!', ..], MySql) => {
                self.version_comment(rest)?
            }
            ([b'/', b'*', ..], _) => {
                end_of_comment(rest, self.dialect == Postgres).ok_or(UNCLOSED)?
            }
            ([b'*', b'/', ..], _) if self.is_in_version_comment => {
                self.is_in_version_comment = false;
                2
            }
            _ => return Ok(None),
        }))
    }

    /// The length of its opening if it is run, and else its whole length.
    fn version_comment(&mut self, rest: &'a str) -> Lexed<usize> {
        let mark = if rest.starts_with("/*!") { 3 } else { 4 };
        let opening = &rest[..end_of_digits(rest, mark)];
        // Servers take five or six digits for a version, and others for the content's beginning.
        if !matches!(opening.len() - mark, 0 | 5 | 6) {
            return Err("the version of a `/*! .. */` comment needs five or six digits");
        }
        if (self.runs)(opening)? {
            self.is_in_version_comment = true;
            return Ok(opening.len());
        }
        let end = end_of_comment(rest, false).ok_or(UNCLOSED)?;
        match rest[2..end].contains("/*") {
            true => Err("it has a comment inside a `/*! .. */` comment"),
            false => Ok(end),
        }
    }

    /// The token that the text begins with, and its length.
    fn token(&self, rest: &'a str) -> Lexed<(Kind<'a>, usize)> {
        let text =
            |end: Option<usize>| end.map(|end| (Kind::Text(&rest[..end]), end)).ok_or(UNCLOSED);
        let parameter = |end| Ok((Kind::Parameter(&rest[..end]), end));
        match (rest.as_bytes(), self.dialect) {
            ([b'\'' | b'"', ..], MySql) => text(end_of_quotes(rest, 0, true)),
            ([b'\'', ..], _) => text(end_of_quotes(rest, 0, false)),
            ([b'e' | b'E', b'\'', ..], Postgres) => text(end_of_escape_string(rest)),
            ([b'"', ..], _) | ([b'`', ..], Sqlite | MySql) => {
                let end = end_of_quotes(rest, 0, false).ok_or(UNCLOSED)?;
                Ok((Kind::Quoted(unquoted(&rest[..end])), end))
            }
            ([b'[', ..], Sqlite) => {
                let end = rest.find(']').ok_or(UNCLOSED)?;
                Ok((Kind::Quoted(rest[1..end].into()), end + 1))
            }
            ([b'?', ..], MySql) => parameter(1),
            ([b'?', ..], Sqlite) | ([b'$', b'0'..=b'9', ..], Postgres | Sqlite) => {
                parameter(end_of_digits(rest, 1))
            }
            ([b'$', ..], Postgres) => {
                let tag = rest.get(..=end_of(rest, 1, |byte| is_in_word(byte) && byte != b'$'));
                let tag = tag.filter(|tag| tag.ends_with('$'));
                let tag = tag.ok_or("a `$` begins no parameter or string")?;
                text(rest[tag.len()..].find(tag).map(|length| length + 2 * tag.len()))
            }
            ([b'$' | b'#' | b'@', ..], Sqlite)
            | ([b'$', b'0'..=b'9', ..], MySql)
            | ([b'`', ..], Postgres) => {
                Err("it has a `$`, a `#`, an `@` or a backtick of another database")
            }
            ([b'@', ..], MySql) => {
                let is_in_name = |byte| is_in_word(byte) || byte == b'.';
                Ok((Kind::Literal, end_of(rest, end_of(rest, 0, |byte| byte == b'@'), is_in_name)))
            }
            // MariaDB's NULL, which needs no space after it.
            ([b'\\', b'N', ..], MySql) => Ok((Kind::Literal, 2)),
            ([b'.', b'0'..=b'9', ..], MySql) if self.is_right_after_a_name() => {
                Ok((Kind::Symbol("."), 1))
            }
            ([first, ..], MySql) if is_in_word(*first) && self.is_right_after_a_dot() => {
                let end = end_of(rest, 0, is_in_word);
                Ok((Kind::Name(&rest[..end]), end))
            }
            ([b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..], _) => Ok(self.number(rest)),
            ([first, ..], _) if is_in_word(*first) => Ok(self.word(rest)),
            (bytes, _) => {
                let is_pair = matches!(
                    bytes,
                    [b'|', b'|', ..] | [b'&', b'&', ..] | [b'<' | b'>' | b'!', b'=', ..]
                );
                let end = 1 + usize::from(is_pair);
                Ok((Kind::Symbol(&rest[..end]), end))
            }
        }
    }

    fn word(&self, rest: &'a str) -> (Kind<'a>, usize) {
        let end = end_of(rest, 0, is_in_word);
        match (&rest.as_bytes()[end..], self.dialect) {
            // MySQL takes any word for a name where it qualifies another.
            ([b'.', next, ..], MySql) if is_in_word(*next) => (Kind::Name(&rest[..end]), end),
            _ => (Kind::Word(&rest[..end]), end),
        }
    }

    fn number(&self, rest: &'a str) -> (Kind<'a>, usize) {
        let bytes = rest.as_bytes();
        let digits = |from| match self.dialect {
            MySql => end_of_digits(rest, from),
            _ if !bytes.get(from).is_some_and(u8::is_ascii_digit) => from,
            _ => end_of(rest, from, |byte| byte.is_ascii_digit() || byte == b'_'),
        };
        let integer = digits(0);
        let fraction =
            if bytes.get(integer) == Some(&b'.') { digits(integer + 1) } else { integer };
        let end = match &bytes[fraction..] {
            [b'e' | b'E', b'0'..=b'9', ..] => digits(fraction + 1),
            [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(fraction + 2),
            _ => fraction,
        };
        let word = end_of(rest, 0, is_in_word);
        match (bytes, self.dialect) {
            // `2fa_codes` is a name and `0x1F` a number, but neither is a keyword.
            (_, MySql) if end == integer && word > end => (Kind::Name(&rest[..word]), word),
            ([b'0', b'x' | b'X', ..], _) => {
                (Kind::Literal, end_of(rest, 2, |byte| byte.is_ascii_hexdigit() || byte == b'_'))
            }
            // Letters that follow are a word of their own, as in `1.5OR`, or else the database's error.
            _ => (Kind::Literal, end),
        }
    }

    fn touching_token(&self) -> Option<&Token<'a>> {
        self.tokens.last().filter(|Token { span: Range { end, .. }, .. }| *end == self.offset)
    }

    fn is_right_after_a_name(&self) -> bool {
        self.touching_token().is_some_and(|token| matches!(token.kind, Kind::Name(_)))
    }

    fn is_right_after_a_dot(&self) -> bool {
        self.touching_token().is_some_and(|token| token.is(&["."]))
    }
}

fn is_space(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == 0x0B
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$') || !byte.is_ascii()
}

/// The end of the run of bytes that pass the test.
fn end_of(sql: &str, from: usize, test: impl Fn(u8) -> bool) -> usize {
    from + sql.as_bytes()[from..].iter().take_while(|byte| test(**byte)).count()
}

fn end_of_digits(sql: &str, from: usize) -> usize {
    end_of(sql, from, |byte| byte.is_ascii_digit())
}

fn end_of_line(sql: &str, dialect: Dialect) -> Option<usize> {
    sql.find(|letter| letter == '\n' || letter == '\r' && dialect == Postgres)
}

/// The end of the quoted text that opens at `start`. A doubled quote does not end it.
fn end_of_quotes(sql: &str, start: usize, has_backslashes: bool) -> Option<usize> {
    let bytes = sql.as_bytes();
    let mut index = start + 1;
    loop {
        index += match *bytes.get(index)? {
            b'\\' if has_backslashes => 2,
            mark if mark != bytes[start] => 1,
            mark if bytes.get(index + 1) == Some(&mark) => 2,
            _ => return Some(index + 1),
        };
    }
}

/// PostgreSQL's `E'..'` goes on, with its backslashes, in a string that begins on a later line.
fn end_of_escape_string(sql: &str) -> Option<usize> {
    let mut end = end_of_quotes(sql, 1, true)?;
    loop {
        let mut next = end_of(sql, end, is_space);
        while sql[next..].starts_with("--") {
            let line =
                end_of_line(&sql[next..], Postgres).map_or(sql.len(), |length| next + length);
            next = end_of(sql, line, is_space);
        }
        if !sql[next..].starts_with('\'') || !sql[end..next].contains(['\n', '\r']) {
            return Some(end);
        }
        end = end_of_quotes(sql, next, true)?;
    }
}

fn end_of_comment(sql: &str, may_nest: bool) -> Option<usize> {
    let mut index = 2;
    let mut depth = 1;
    while depth > 0 {
        match sql.as_bytes().get(index..index + 2)? {
            b"*/" => (index, depth) = (index + 2, depth - 1),
            b"/*" if may_nest => (index, depth) = (index + 2, depth + 1),
            _ => index += 1,
        }
    }
    Some(index)
}

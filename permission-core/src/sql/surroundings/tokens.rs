//! The caller's SQL as words, names, values and symbols, without its comments.

use crate::model::binding::Dialect;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    /// A keyword or a name.
    Word(&'a str),
    /// A name in quotes or after a dot, which is no keyword.
    Name(&'a str),
    /// A literal or a parameter.
    Value,
    Symbol(&'a str),
}

impl Token<'_> {
    /// Whether it is one of these keywords or symbols.
    pub fn is(self, any: &[&str]) -> bool {
        matches!(self, Self::Word(text) | Self::Symbol(text) if any.iter().any(|it| it.eq_ignore_ascii_case(text)))
    }

    pub fn names(self, name: &str) -> bool {
        matches!(self, Self::Word(text) | Self::Name(text) if text.eq_ignore_ascii_case(name))
    }
}

/// `None` if the text ends inside a comment or quotes.
pub fn tokens(sql: &str, dialect: Dialect) -> Option<Vec<Token<'_>>> {
    let (is_mysql, is_postgres) = (dialect == Dialect::MySql, dialect == Dialect::Postgres);
    let (mut tokens, mut rest) = (Vec::<Token<'_>>::new(), sql);
    let mut is_in_code_comment = false;
    while let Some(first) = rest.chars().next() {
        let word = rest.split(|it| !is_in_word(it)).next().unwrap_or(rest);
        let (text, after) = rest.split_at(word.len().max(first.len_utf8()));
        let comment = |end: &str| after.split_once(end).map(|(_, after)| (None, after));
        let name = |end| after.split_once(end).map(|(it, after)| (Some(Token::Name(it)), after));
        let value = |after| (Some(Token::Value), after);
        let (token, next) = match first {
            '\'' | '"' if is_mysql => value(after_escaped(after, first)?),
            'E' | 'e' if word.len() == 1 && is_postgres && after.starts_with('\'') => {
                value(after_escaped(&after[1..], '\'')?)
            }
            '\'' => value(after.split_once(first)?.1),
            '"' | '`' => name(first)?,
            '[' if dialect == Dialect::Sqlite => name(']')?,
            '$' if is_postgres => value(after_dollars(rest)?),
            '?' | '0'..='9' => value(after),
            // In MySQL, `1--1` is 2.
            '-' if after
                .strip_prefix('-')
                .is_some_and(|it| !is_mysql || !it.starts_with(|it: char| it > ' ')) =>
            {
                comment("\n")?
            }
            '#' if is_mysql => comment("\n")?,
            // MySQL runs what is in these.
            '/' if is_mysql && (after.starts_with("*!") || after.starts_with("*M!")) => {
                is_in_code_comment = true;
                (None, after.split_once('!')?.1.trim_start_matches(|it: char| it.is_ascii_digit()))
            }
            '*' if is_in_code_comment && after.starts_with('/') => {
                is_in_code_comment = false;
                (None, &after[1..])
            }
            '/' if after.starts_with('*') => (None, after_comment(&after[1..], is_postgres)?),
            '|' if after.starts_with('|') => (Some(Token::Symbol("||")), &after[1..]),
            _ if first.is_whitespace() => (None, after),
            _ if word.is_empty() => (Some(Token::Symbol(text)), after),
            _ if tokens.last().is_some_and(|it| it.is(&["."])) => (Some(Token::Name(word)), after),
            _ => (Some(Token::Word(word)), after),
        };
        tokens.extend(token);
        rest = next;
    }
    (!is_in_code_comment).then_some(tokens)
}

/// What follows the end of a `/*` comment.
fn after_comment(mut rest: &str, may_nest: bool) -> Option<&str> {
    let mut depth = 1;
    while depth > 0 {
        let end = rest.find("*/")?;
        let inner = rest[..=end].find("/*").filter(|_| may_nest);
        depth += if inner.is_some() { 1 } else { -1 };
        rest = &rest[inner.unwrap_or(end) + 2..];
    }
    Some(rest)
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// What follows the end of quotes in which a backslash escapes.
fn after_escaped(quoted: &str, quote: char) -> Option<&str> {
    let mut rest = quoted.chars();
    loop {
        match rest.next()? {
            '\\' => _ = rest.next(),
            next if next == quote => return Some(rest.as_str()),
            _ => {}
        }
    }
}

/// What follows `$tag$text$tag$`, or else the dollar sign of a parameter.
fn after_dollars(sql: &str) -> Option<&str> {
    let after_tag = sql[1..].trim_start_matches(is_in_word);
    let Some(text) = after_tag.strip_prefix('$') else { return Some(after_tag) };
    text.split_once(&sql[..sql.len() - text.len()]).map(|(_, after)| after)
}

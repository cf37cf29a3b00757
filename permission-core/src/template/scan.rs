//! Finding a template's statements, as MiniJinja's lexer would.

use std::ops::Range;

use minijinja::syntax::SyntaxConfig;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Word,
    /// A string or a number.
    Literal,
    Open,
    Close,
    Symbol,
}

pub(super) struct Token {
    pub kind: Kind,
    pub range: Range<usize>,
}

/// An expression's tokens, by index.
#[derive(Clone, Copy)]
pub(super) struct Tokens<'a> {
    source: &'a str,
    tokens: &'a [Token],
}

impl<'a> Tokens<'a> {
    pub fn new(source: &'a str, tokens: &'a [Token]) -> Self {
        Self { source, tokens }
    }

    pub fn kind(self, index: usize) -> Option<Kind> {
        self.tokens.get(index).map(|token| token.kind)
    }

    /// The token's text. Empty if there is no token at this index.
    pub fn text(self, index: usize) -> &'a str {
        self.tokens.get(index).map_or("", |token| &self.source[token.range.clone()])
    }

    /// Whether the token names an attribute or a filter, and so is not a keyword or a variable.
    pub fn is_member(self, index: usize) -> bool {
        matches!(self.text(index.wrapping_sub(1)), "." | "|")
    }

    /// Where one or more tokens lie in the source.
    pub fn span(self, indexes: &Range<usize>) -> Range<usize> {
        self.tokens[indexes.start].range.start..self.tokens[indexes.end - 1].range.end
    }

    pub fn source(self, indexes: &Range<usize>) -> &'a str {
        &self.source[self.span(indexes)]
    }
}

#[derive(Clone, Copy)]
enum Marker {
    Block,
    Variable,
    Comment,
    LineStatement,
    LineComment,
}

/// Yields the tokens of each `{% ... %}` and line statement. It stops at
/// anything unterminated, which MiniJinja then reports.
pub(super) struct Statements<'a> {
    source: &'a str,
    syntax: &'a SyntaxConfig,
    at: usize,
}

impl Iterator for Statements<'_> {
    type Item = Vec<Token>;

    fn next(&mut self) -> Option<Vec<Token>> {
        loop {
            match self.next_marker()? {
                Marker::Comment => self.skip_past(self.syntax.comment_delimiters().1)?,
                Marker::LineComment => self.at += self.rest().find(['\r', '\n'])?,
                Marker::Variable => drop(self.tokens(Some(self.syntax.variable_delimiters().1))?),
                Marker::Block if self.eat_bare_tag("raw") => self.skip_raw()?,
                Marker::Block => return self.tokens(Some(self.syntax.block_delimiters().1)),
                Marker::LineStatement => return self.tokens(None),
            }
        }
    }
}

impl<'a> Statements<'a> {
    pub fn new(source: &'a str, syntax: &'a SyntaxConfig) -> Self {
        Self { source, syntax, at: 0 }
    }

    fn rest(&self) -> &'a str {
        &self.source[self.at..]
    }

    /// Moves past the next opening delimiter and its `-` or `+`.
    fn next_marker(&mut self) -> Option<Marker> {
        let markers = [
            (Some(self.syntax.block_delimiters().0), Marker::Block),
            (Some(self.syntax.variable_delimiters().0), Marker::Variable),
            (Some(self.syntax.comment_delimiters().0), Marker::Comment),
            (self.syntax.line_statement_prefix(), Marker::LineStatement),
            (self.syntax.line_comment_prefix(), Marker::LineComment),
        ];
        loop {
            let here = markers.iter().filter_map(|&(text, marker)| {
                let text = text.filter(|text| !text.is_empty() && self.rest().starts_with(text))?;
                let is_misplaced = matches!(marker, Marker::LineStatement) && !self.begins_line();
                (!is_misplaced).then_some((text.len(), marker))
            });
            if let Some((length, marker)) = here.max_by_key(|(length, _)| *length) {
                self.at += length;
                if !matches!(marker, Marker::LineStatement) {
                    self.eat_whitespace_control();
                }
                return Some(marker);
            }
            self.at += self.rest().chars().next()?.len_utf8();
        }
    }

    fn begins_line(&self) -> bool {
        let before = self.source[..self.at].trim_end_matches([' ', '\t']);
        before.is_empty() || before.ends_with(['\r', '\n'])
    }

    fn eat_whitespace_control(&mut self) {
        self.at += usize::from(self.rest().starts_with(['-', '+']));
    }

    fn skip_past(&mut self, end: &str) -> Option<()> {
        self.at += self.rest().find(end)? + end.len();
        Some(())
    }

    /// Moves past the rest of a block that holds only `name`.
    fn eat_bare_tag(&mut self, name: &str) -> bool {
        let after = self.rest().trim_ascii_start().strip_prefix(name).map(str::trim_ascii_start);
        let after = after.map(|rest| rest.strip_prefix(['-', '+']).unwrap_or(rest));
        let after = after.and_then(|rest| rest.strip_prefix(self.syntax.block_delimiters().1));
        after.inspect(|rest| self.at = self.source.len() - rest.len()).is_some()
    }

    fn skip_raw(&mut self) -> Option<()> {
        loop {
            self.skip_past(self.syntax.block_delimiters().0)?;
            self.eat_whitespace_control();
            if self.eat_bare_tag("endraw") {
                return Some(());
            }
        }
    }

    /// The tokens up to the delimiter `end`, or up to the end of the line if there is none. Inside
    /// brackets, neither ends the tokens.
    fn tokens(&mut self, end: Option<&str>) -> Option<Vec<Token>> {
        let (mut tokens, mut depth) = (Vec::new(), 0_isize);
        loop {
            let rest = self.rest();
            let after_end = match end {
                Some(end) => {
                    let controlled =
                        rest.strip_prefix(['-', '+']).and_then(|it| it.strip_prefix(end));
                    controlled.or_else(|| rest.strip_prefix(end))
                }
                None => (rest.is_empty() || rest.starts_with(['\r', '\n'])).then_some(rest),
            };
            if let Some(after) = after_end.filter(|_| depth == 0) {
                self.at = self.source.len() - after.len();
                return Some(tokens);
            }
            let start = self.at;
            if let Some(kind) = self.token()? {
                depth += isize::from(kind == Kind::Open) - isize::from(kind == Kind::Close);
                tokens.push(Token { kind, range: start..self.at });
            }
        }
    }

    /// Moves past one token, or past one character of white space.
    fn token(&mut self) -> Option<Option<Kind>> {
        let rest = self.rest();
        let first = rest.chars().next()?;
        let is_in_word = |c: char| c == '_' || c.is_ascii_alphanumeric() || !c.is_ascii();
        let (kind, length) = match first {
            '"' | '\'' => (Some(Kind::Literal), string_length(rest, first)?),
            '(' | '[' | '{' => (Some(Kind::Open), 1),
            ')' | ']' | '}' => (Some(Kind::Close), 1),
            _ if first.is_ascii_whitespace() => (None, 1),
            _ if first.is_ascii_digit() => (Some(Kind::Literal), number_length(rest)),
            _ if is_in_word(first) => {
                (Some(Kind::Word), rest.find(|c| !is_in_word(c)).unwrap_or(rest.len()))
            }
            _ => (Some(Kind::Symbol), 1),
        };
        self.at += length;
        Some(kind)
    }
}

/// A word may follow a number with no space, as in `7is odd`.
fn number_length(rest: &str) -> usize {
    let (prefix, is_hex) = match rest.as_bytes() {
        [b'0', b'x' | b'X', ..] => (2, true),
        [b'0', b'b' | b'B' | b'o' | b'O', ..] => (2, false),
        _ => (0, false),
    };
    let is_digit =
        |c: &u8| matches!(c, b'0'..=b'9' | b'_' | b'e' | b'E') || is_hex && c.is_ascii_hexdigit();
    let length = prefix + rest.bytes().skip(prefix).take_while(is_digit).count();
    // The dot of `4.` begins no attribute.
    let ends_in_dot = matches!(rest.as_bytes()[length..], [b'.', next, ..] if !next.is_ascii_alphanumeric() && next != b'_');
    length + usize::from(ends_in_dot)
}

fn string_length(rest: &str, quote: char) -> Option<usize> {
    let mut is_escaped = false;
    let (end, _) = rest.char_indices().skip(1).find(|&(_, c)| {
        let ends = c == quote && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        ends
    })?;
    Some(end + 1)
}

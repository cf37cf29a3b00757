//! From `user has perm of object` in one expression to a call.
//!
//! `has` binds like a comparison: tighter than `not`, `and` and `or`, looser
//! than `~`, filters and attributes. It is an operator only between two values,
//! where no name could stand, so a variable called `has` is left alone.

use std::ops::Range;

use super::scan::{Kind, Token};

pub(super) const FUNCTION: &str = "__has_operator";

const KEYWORDS: [&str; 7] = ["and", "or", "not", "if", "else", "in", "is"];

/// Text for a range of the source. No range covers a line break.
pub(super) type Edit = (Range<usize>, String);

/// What has been read since the last separator, at one depth of brackets.
#[derive(Default)]
struct Term {
    start: Option<usize>,
    end: usize,
    has: Option<Range<usize>>,
    of: Option<Range<usize>>,
    /// Whether `and` or `or` joins it to a check.
    follows_check: bool,
}

pub(super) fn edits(source: &str, tokens: &[Token], edits: &mut Vec<Edit>) {
    let text = |index: usize| tokens.get(index).map_or("", |token| &source[token.range.clone()]);
    let is_member = |index: usize| matches!(text(index.wrapping_sub(1)), "." | "|");
    let is_keyword = |index: usize| KEYWORDS.contains(&text(index)) && !is_member(index);
    let starts_value = |index: usize| {
        let kind = tokens.get(index).map(|token| token.kind);
        matches!(kind, Some(Kind::Word | Kind::Literal | Kind::Open)) && !is_keyword(index)
    };

    let (mut term, mut outer) = (Term::default(), Vec::new());
    let (mut after_value, mut expects_test) = (false, false);
    for (index, Token { kind, range }) in tokens.iter().enumerate() {
        let is_operator = *kind == Kind::Word && after_value && starts_value(index + 1);
        // A test may take an argument with no parentheses: `x is sameas has`.
        after_value = match (kind, text(index)) {
            (_, "has") if is_operator && term.has.is_none() => {
                term.has = Some(range.clone());
                false
            }
            (_, "of") if is_operator && term.has.is_some() && term.of.is_none() => {
                term.of = Some(range.clone());
                false
            }
            (Kind::Symbol, "," | ":" | "=" | "!" | "<" | ">") => {
                Term { follows_check: false, ..std::mem::take(&mut term) }.finish(source, edits);
                false
            }
            (_, keyword) if is_keyword(index) => {
                let follows_check = (term.has.is_some() || term.follows_check)
                    && matches!(keyword, "and" | "or" | "not");
                let ended = std::mem::replace(&mut term, Term { follows_check, ..Term::default() });
                // In `or 'a' in list` the string is an operand.
                Term {
                    follows_check: ended.follows_check && follows_check && keyword != "not",
                    ..ended
                }
                .finish(source, edits);
                false
            }
            (Kind::Open, _) => {
                term.include(range);
                outer.push(std::mem::take(&mut term));
                false
            }
            (Kind::Close, _) => {
                std::mem::replace(&mut term, outer.pop().unwrap_or_default()).finish(source, edits);
                term.include(range);
                true
            }
            _ => {
                term.include(range);
                *kind != Kind::Symbol && !expects_test
            }
        };
        // A test's name may have dots in it.
        let continues_test = text(index) == "."
            || text(index + 1) == "."
            || is_keyword(index) && text(index) == "not";
        expects_test = is_keyword(index) && text(index) == "is" || expects_test && continues_test;
    }
    term.finish(source, edits);
}

impl Term {
    fn include(&mut self, token: &Range<usize>) {
        self.start.get_or_insert(token.start);
        self.end = token.end;
    }

    fn finish(self, source: &str, edits: &mut Vec<Edit>) {
        let Self { start: Some(start), end, has, of, follows_check } = self else { return };
        let Some(has) = has else {
            // The string in `user has 'a' or 'b'` would always be true. As a call it is an error.
            let text = &source[start..end];
            if follows_check && text.starts_with(['"', '\'']) && text.ends_with(['"', '\'']) {
                edits.extend([(start..start, format!(" {FUNCTION}(")), (end..end, ")".to_owned())]);
            }
            return;
        };
        let mut names = name(&source[start..has.start]);
        edits.extend([(start..start, format!(" {FUNCTION}(")), (has, ",".to_owned())]);
        if let Some(of) = of {
            names += &name(&source[of.end..end]);
            edits.push((of, ",".to_owned()));
        }
        edits.push((end..end, names + ")"));
    }
}

/// An operand's text as a further argument, on one line and of bounded length.
fn name(operand: &str) -> String {
    const LONGEST: usize = 60;

    let mut argument = ", \"".to_owned();
    for c in operand.trim().chars().take(LONGEST) {
        match c {
            '"' | '\\' => argument.extend(['\\', c]),
            _ if c.is_control() => argument.push(' '),
            _ => argument.push(c),
        }
    }
    argument + "\""
}

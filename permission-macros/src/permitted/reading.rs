//! Reads a statement in one dialect, to find its calls of `may` and its parameters.

use std::ops::Range;

use super::calls::{self, Call, Usage};
use super::statement::Reader;
use super::tokens::{Dialect, Kind, Token, each_list, tokens};

#[derive(Debug, PartialEq)]
pub struct Reading {
    /// The calls, in source order.
    pub calls: Vec<Call>,
    /// The place of each parameter that is bound by position, and the index of its argument.
    pub parameters: Vec<(Range<usize>, usize)>,
}

#[derive(Debug, PartialEq)]
pub enum Fault {
    /// The statement does not parse in this dialect. It may well be meant for another database.
    Syntax(&'static str),
    Meaning(String),
}

pub fn read(sql: &str, dialect: Dialect) -> Result<Reading, Fault> {
    let tokens = tokens(sql, dialect).map_err(Fault::Syntax)?;
    let parameters = parameters(&tokens, dialect)?;
    let calls = read_calls(sql, &tokens, dialect).map_err(Fault::Meaning)?;
    Ok(Reading { calls, parameters })
}

fn read_calls(sql: &str, tokens: &[Token<'_>], dialect: Dialect) -> Result<Vec<Call>, String> {
    let count = calls::count(tokens);
    if count == 0 {
        return Err("the statement has no `may(PERM, table)`, so it would check nothing; \
                    inside a string or a comment that is only text"
            .to_owned());
    }
    let mut statements = tokens.split(|it| it.is(&[";"])).filter(|it| !it.is_empty());
    let (Some(statement), None) = (statements.next(), statements.next()) else {
        return Err(
            "this is more than one statement; give each a `permitted!` of its own".to_owned()
        );
    };
    let (scopes, entries, calls) = (Vec::new(), Vec::new(), Vec::new());
    let mut reader = Reader { sql, dialect, scopes, entries, calls, is_write: false };
    reader.query(statement)?;
    let mut calls = reader.calls;
    if calls.len() != count {
        return Err("a `may(..)` stands where no condition can".to_owned());
    }
    calls.sort_by_key(|call| call.place.start);
    // A call in an outer join's `ON` removes no row. It is allowed only if another call filters the
    // same table, since it can then only be meant to choose what is joined.
    let is_checked = |kept: &Call| {
        calls.iter().any(|it| !it.is_kept && it.usage != Usage::Value && it.alias == kept.alias)
    };
    if let Some(call) = calls.iter().find(|it| it.is_kept && !is_checked(it)) {
        return Err(format!(
            "`{}` is in the `ON` of an outer join, which keeps the rows that fail it; put it in the `WHERE`",
            &sql[call.place.clone()]
        ));
    }
    for call in calls.iter_mut().filter(|it| it.usage == Usage::List && reader.is_write) {
        call.usage = Usage::Filter;
    }
    Ok(calls)
}

/// Finds the parameters that are bound by position. PostgreSQL needs none: the filters' parameters are
/// numbered after the caller's, which stay as they are.
fn parameters(tokens: &[Token<'_>], dialect: Dialect) -> Result<Vec<(Range<usize>, usize)>, Fault> {
    let mut found = Vec::new();
    each_list(tokens, &mut |list| {
        for token in list.iter().filter(|_| dialect != Dialect::Postgres) {
            if let Kind::Parameter(text) = token.kind {
                found.push((token.place.clone(), text));
            }
        }
    });
    found.sort_by_key(|(place, _)| place.start);
    let style = |text: &str| (text.starts_with('$'), text.len() > 1);
    if found.iter().any(|(_, text)| style(text) != style(found[0].1)) {
        return Err(Fault::Syntax("it mixes `?`, `?1` and `$1`; write all parameters in one way"));
    }
    let each = found.into_iter().enumerate().map(|(position, (place, text))| {
        let index = match &text[1..] {
            "" => Some(position),
            number => number.parse::<usize>().ok().and_then(|it| it.checked_sub(1)),
        };
        Ok((place, index.ok_or(Fault::Syntax("a parameter's number is out of range"))?))
    });
    each.collect()
}

//! Descends through an expression, and refuses an operator that takes the filter's effect away.

use super::queries::is_query;
use super::scope::Scope;
use super::{Arrival, Search, Searched, no_condition};
use crate::Dialect;
use crate::place::Usage;
use crate::token::{Delimiter, Kind, Token};

const BESIDE_OR: &str = "is joined by an `AND` that has an `OR` beside it, so the rows of the `OR`'s \
    other side get in unchecked; put your own conditions in parentheses";

const BESIDE_PIPES: &str = "is joined by an `AND` that has a `||` beside it, which is an `OR` unless \
    the connection has `PIPES_AS_CONCAT`; write `CONCAT(..)`, or put your own conditions in parentheses";

const IN_A_VALUE: &str = "is joined by an `AND` outside any `WHERE`, where it is part of a value and \
    holds back no row; put it in the `WHERE`, or put the value in parentheses";

const IN_BETWEEN: &str = "stands where `BETWEEN` takes a bound; give both bounds first";

/// Inside these, a `HAVING` tests each row of its group.
const AGGREGATES: &[&str] = &[
    "FILTER", "count", "sum", "total", "avg", "min", "max", "every", "bool_and", "bool_or",
    "bit_and", "bit_or",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Context {
    /// A condition that rows must meet, as after `WHERE`.
    Condition(Usage),
    /// A list of values, as after `SELECT`.
    Values,
    /// A list such as that of `SET` or `ORDER BY`, where an `AND` probably means that a `WHERE` is missing.
    NoCondition,
}

impl Search<'_> {
    pub(super) fn expression(&mut self, tokens: &[Token<'_>], context: Context) -> Searched {
        let value = match context {
            Context::Condition(_) => tokens,
            _ => self.part_with_filter(tokens.split(|it| it.is(&[",", "WHEN", "THEN", "ELSE"])))?,
        };
        let alternative = self.part_with_filter(value.split(|it| is_or(it, self.dialect)))?;
        let test = self.part_with_filter(conjuncts(alternative, self.dialect))?;
        let is_alternative = alternative.len() < value.len();
        if test.len() < alternative.len() {
            if context == Context::NoCondition {
                return Err(IN_A_VALUE.to_owned());
            }
            if is_alternative {
                let has_or = value.iter().any(|token| token.is(&["OR", "XOR"]));
                return Err(if has_or { BESIDE_OR } else { BESIDE_PIPES }.to_owned());
            }
        }
        let usage = match context {
            Context::Condition(usage) if !is_alternative && test.len() == 1 => usage,
            _ => Usage::Value,
        };
        self.test(test, Arrival { usage, is_alternative })
    }

    /// Descends through an expression that has no `AND` or `OR` outside its groups.
    fn test(&mut self, tokens: &[Token<'_>], arrival: Arrival) -> Searched {
        let index = tokens.iter().position(|token| token.span.contains(&self.offset));
        let (before, from_filter) = tokens.split_at(index.ok_or_else(no_condition)?);
        let token = &from_filter[0];
        let follows = |any: &[&str]| before.last().is_some_and(|last| last.is(any));
        let subquery = token.parentheses().filter(|inside| is_query(inside));
        let is_bound = subquery.is_some() && !follows(&["EXISTS", "IN", "ANY", "ALL", "SOME"]);
        if !is_bound && before.iter().any(|token| token.is(&["BETWEEN"])) {
            return Err(IN_BETWEEN.to_owned());
        }
        if let Some(subquery) = subquery {
            return self.query(subquery);
        }
        match &token.kind {
            Kind::Filter(_) => Ok(arrival),
            Kind::Group(Delimiter::Parentheses, inside) => {
                // With two arguments, SQLite's `min` and `max` are no aggregates.
                let has_comma = inside.iter().any(|token| token.is(&[","]));
                if follows(AGGREGATES) && !has_comma {
                    self.enter_aggregate();
                }
                match arrival.usage {
                    Usage::Filter | Usage::List if !has_comma => {
                        self.expression(inside, Context::Condition(arrival.usage))
                    }
                    _ => self.expression(inside, Context::Values),
                }
            }
            Kind::Group(_, inside) => self.expression(inside, Context::Values),
            _ => Err(no_condition()),
        }
    }

    fn enter_aggregate(&mut self) {
        if let Some(Scope::Known(sources)) = self.scopes.last_mut() {
            sources.iter_mut().for_each(|source| source.grouped_by = None);
        }
    }

    pub(super) fn part_with_filter<'t, 'a>(
        &self,
        parts: impl IntoIterator<Item = &'t [Token<'a>]>,
    ) -> Searched<&'t [Token<'a>]> {
        parts.into_iter().find(|part| self.is_in(part)).ok_or_else(no_condition)
    }
}

pub fn is_or(token: &Token<'_>, dialect: Dialect) -> bool {
    token.is(&["OR"]) || dialect == Dialect::MySql && token.is(&["XOR", "||"])
}

/// Splits at each `AND` that is not part of a `BETWEEN`.
pub fn conjuncts<'t, 'a>(
    tokens: &'t [Token<'a>],
    dialect: Dialect,
) -> impl Iterator<Item = &'t [Token<'a>]> {
    let mut open_betweens = 0_usize;
    tokens.split(move |token| {
        if token.is(&["BETWEEN"]) {
            open_betweens += 1;
        }
        let is_and = token.is(&["AND"]) || dialect == Dialect::MySql && token.is(&["&&"]);
        if is_and && open_betweens > 0 {
            open_betweens -= 1;
            return false;
        }
        is_and
    })
}

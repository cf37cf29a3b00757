//! Finding each `may(PERM, name)` in an expression, the table that it names, and how it is used.

use std::ops::Range;

use super::sources::{Source, TableName, is_query};
use super::statement::{Read, Reader};
use super::tokens::{Dialect, Kind, Token, each_list};

const BESIDE_OR: &str = "is joined by an `AND` that has an `OR` beside it, so the rows of the `OR`'s other \
    side get in unchecked; put parentheses around the `OR`, or around the `AND` if that is meant";

const IN_A_VALUE: &str = "is joined by an `AND` outside any `WHERE`, where it is part of a value and \
    holds back no row; put it in the `WHERE`, or put the value in parentheses";

const IN_BETWEEN: &str = "stands where `BETWEEN` takes a bound; give both bounds first";

#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub place: Range<usize>,
    /// The path of the permission's constant.
    pub perm: String,
    pub table: TableName,
    /// The name that qualifies the table's columns.
    pub alias: String,
    /// The names of the `WITH` entries (CTEs) that are in scope at the call.
    pub entries: Vec<String>,
    pub may_be_missing: bool,
    /// Whether the call is in the `ON` of an outer join that keeps the table's rows even if they fail it.
    pub is_kept: bool,
    pub usage: Usage,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Usage {
    /// The call's value is used, so it must not be NULL.
    Value,
    /// The call is one of the conditions that a row must all meet.
    Filter,
    /// Like `Filter`, in a query that no other condition narrows to few rows.
    List,
}

/// The context of an expression: how a call in it is used, and whether one is allowed.
#[derive(Clone, Copy)]
pub struct Context {
    usage: Usage,
    /// The error for any call here, if a call would have no effect.
    fault: Option<&'static str>,
    /// The error for a call here that an `AND` joins to another test.
    fault_of_and: Option<&'static str>,
}

impl Context {
    pub const VALUE: Self = Self { usage: Usage::Value, fault: None, fault_of_and: None };
    pub const FILTER: Self = Self { usage: Usage::Filter, ..Self::VALUE };
    pub const LIST: Self = Self { usage: Usage::List, ..Self::VALUE };
    /// A clause such as `SET` or `ORDER BY`, where an `AND` probably means that a `WHERE` is missing.
    pub const NO_CONDITION: Self = Self { fault_of_and: Some(IN_A_VALUE), ..Self::VALUE };
    pub const CONFLICT_TARGET: Self = Self {
        fault: Some(
            "is before `DO`, where it only chooses an index; put it in the `WHERE` after `DO UPDATE SET ..`",
        ),
        ..Self::VALUE
    };
}

fn is_call(tokens: &[Token<'_>]) -> bool {
    matches!(tokens, [may, arguments, ..] if may.is(&["may"]) && arguments.parentheses().is_some())
}

/// How many calls there are, wherever they stand.
pub fn count(tokens: &[Token<'_>]) -> usize {
    let mut count = 0;
    each_list(tokens, &mut |list| count += list.windows(2).filter(|it| is_call(it)).count());
    count
}

impl<'a> Reader<'a> {
    pub fn expression(&mut self, tokens: &[Token<'a>], context: Context) -> Read {
        let (or, and): (&[_], &[_]) = match self.dialect {
            Dialect::MySql => (&["OR", "XOR", "||"], &["AND", "&&"]),
            _ => (&["OR"], &["AND"]),
        };
        let values = Vec::from_iter(tokens.split(|it| it.is(&[",", "WHEN", "THEN", "ELSE"])));
        for value in &values {
            let alternatives = Vec::from_iter(value.split(|it| it.is(or)));
            let is_alone = values.len() == 1 && alternatives.len() == 1;
            for alternative in &alternatives {
                let mut is_in_between = false;
                let tests = Vec::from_iter(alternative.split(|token| {
                    is_in_between |= token.is(&["BETWEEN"]);
                    token.is(and) && !std::mem::take(&mut is_in_between)
                }));
                let of_and = context.fault_of_and.or((alternatives.len() > 1).then_some(BESIDE_OR));
                let fault = context.fault.or(of_and.filter(|_| tests.len() > 1));
                let usage = if is_alone { context.usage } else { Usage::Value };
                for test in tests {
                    self.test(test, Context { usage, fault, fault_of_and: None })?;
                }
            }
        }
        Ok(())
    }

    /// Reads an expression that has no `AND` or `OR` outside its parentheses.
    fn test(&mut self, tokens: &[Token<'a>], context: Context) -> Read {
        let is_whole = tokens.len() == 1 + usize::from(is_call(tokens));
        let (mut context, mut rest) = (context, tokens);
        if !is_whole {
            context.usage = Usage::Value;
        }
        while let [first, after @ ..] = rest {
            match &first.kind {
                _ if is_call(rest) => {
                    self.call(first, &after[0], context)?;
                    rest = &after[1..];
                    continue;
                }
                _ if first.is(&["BETWEEN"]) => context.fault = context.fault.or(Some(IN_BETWEEN)),
                Kind::Parentheses(inside) if is_query(inside) => self.query(inside)?,
                Kind::Parentheses(inside) => self.expression(inside, context)?,
                Kind::Case(inside) => {
                    self.expression(inside, Context { usage: Usage::Value, ..context })?
                }
                _ => {}
            }
            rest = after;
        }
        Ok(())
    }

    fn call(&mut self, may: &Token<'_>, arguments: &Token<'_>, context: Context) -> Read {
        let place = may.place.start..arguments.place.end;
        let written = self.sql[place.clone()].split_whitespace().collect::<Vec<_>>().join(" ");
        let refuse = |why: &str| format!("`{written}` {why}");
        let is_in_path = |it: &Token<'_>| matches!(it.kind, Kind::Word(_) | Kind::Symbol(":"));
        let parts = match arguments.inside() {
            [path @ .., comma, name] if comma.is(&[","]) && path.iter().all(is_in_path) => {
                path.first().zip(path.last()).zip(name.name(self.dialect))
            }
            _ => None,
        };
        let ((first, last), name) = parts.ok_or_else(|| {
            refuse("takes a permission's constant and a table's name or alias, as in `may(Article::VIEW, a)`")
        })?;
        context.fault.map_or(Ok(()), |fault| Err(refuse(fault)))?;
        let source = self.find(&name).map_err(|why| refuse(&why))?;
        let table = source.table.clone().ok_or_else(|| {
            refuse(&format!(
                "needs a stored table, but `{name}` is a subquery, a function, an entry of a `WITH` or a \
                 table with renamed columns; put the call where the table itself is read"
            ))
        })?;
        self.calls.push(Call {
            place,
            perm: self.sql[first.place.start..last.place.end].to_owned(),
            table,
            alias: source.qualifier.clone().or(source.name.clone()).unwrap_or(name),
            entries: self.entries.clone(),
            may_be_missing: source.may_be_missing,
            is_kept: source.is_kept,
            usage: context.usage,
        });
        Ok(())
    }

    /// Resolves a table's name or alias in the current scopes, from the innermost outward.
    fn find(&self, name: &str) -> Read<&Source> {
        let has_name = |source: &&Source| match (&source.name, self.dialect) {
            (Some(own), Dialect::Postgres) => own == name,
            (own, _) => own.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(name)),
        };
        let mut found = None::<&Source>;
        for scope in self.scopes.iter().rev() {
            let sources = scope.as_ref().map_err(|why| format!("is in a query that we {why}"))?;
            let mut named = sources.iter().filter(has_name);
            match (named.next(), named.next(), found) {
                (None, ..) => {}
                (Some(source), None, None) if source.is_visible => found = Some(source),
                (Some(_), None, None) => {
                    return Err(format!("is at a place that cannot read `{name}`"));
                }
                // Whether MySQL tells `a` from `A` depends on the server.
                (Some(outer), _, Some(inner))
                    if self.dialect != Dialect::MySql || outer.name == inner.name => {}
                _ => return Err("could mean two tables; give each an alias of its own".to_owned()),
            }
        }
        found.ok_or_else(|| {
            let sources = self.scopes.iter().flatten().flatten().filter(|it| it.is_visible);
            let mut names: Vec<_> = sources.filter_map(|it| it.name.clone()).collect();
            names.dedup();
            let names = match names.is_empty() {
                true => "there is none at this place".to_owned(),
                false => format!("those at this place are `{}`", names.join("`, `")),
            };
            format!("needs a table or an alias `{name}`, and {names}")
        })
    }
}

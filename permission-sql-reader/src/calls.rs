//! Reads a whole statement, whose filters are written as `may(PERM, name)`.

use std::ops::Range;

use crate::lexer::Lexer;
use crate::place::{Origin, Place, Table};
use crate::search::{self, Located, OUTER_JOIN, Page, needs_stored_table, ordinal_in_select_list};
use crate::token::{Kind, Token, each_list};
use crate::{Dialect, Error, tree};

#[derive(Debug, PartialEq)]
pub struct Statement {
    /// In source order.
    pub calls: Vec<Call>,
    /// The span of each parameter that is bound by position, and the index of its argument.
    /// PostgreSQL has none: the filters' parameters are numbered after the caller's.
    pub parameters: Vec<(Range<usize>, usize)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub span: Range<usize>,
    /// The path of the permission's constant.
    pub perm: String,
    pub table: Table,
    pub place: Place,
    /// For a whole item of a `GROUP BY`: the number of the query's column that is the same call.
    pub ordinal: Option<usize>,
    /// If the whole statement is a page of the rows that pass this call.
    pub page: Option<Page>,
}

pub fn read_statement(sql: &str, dialect: Dialect) -> Result<Statement, Error> {
    let mut refuse_version_comment = |_| {
        Err(
            "whether a `/*! .. */` comment is run depends on the server; write its content without it",
        )
    };
    let tokens = Lexer::new(sql, dialect, false, &mut refuse_version_comment).tokens();
    let tokens = tokens.map_err(Error::Syntax)?;
    let parameters = parameters(&tokens, dialect).map_err(Error::Syntax)?;
    let tree = tree::of_statement(tokens, dialect).map_err(Error::Syntax)?;
    let mut calls = calls(sql, dialect, &tree).map_err(Error::Refused)?;
    for call in &mut calls {
        call.page = search::page(sql, dialect, &tree, call, &parameters);
    }
    Ok(Statement { calls, parameters })
}

fn calls(sql: &str, dialect: Dialect, tree: &[Token<'_>]) -> Result<Vec<Call>, String> {
    let mut filters = Vec::new();
    each_list(tree, &mut |list| {
        filters.extend(list.iter().filter(|token| matches!(token.kind, Kind::Filter(_))));
    });
    filters.sort_by_key(|filter| filter.span.start);
    if filters.is_empty() {
        return Err("the statement has no `may(PERM, table)`, so it would check nothing; \
                    inside a string or a comment that is only text"
            .to_owned());
    }
    let mut statements = tree.split(|token| token.is(&[";"])).filter(|tokens| !tokens.is_empty());
    let (Some(statement), None) = (statements.next(), statements.next()) else {
        return Err(
            "this is more than one statement; give each a `permitted!` of its own".to_owned()
        );
    };
    let refuse = |filter: &Token<'_>, why: &str| {
        let written = Vec::from_iter(sql[filter.span.clone()].split_whitespace()).join(" ");
        format!("`{written}` {why}")
    };
    let each =
        filters.iter().map(|it| call(sql, dialect, statement, it).map_err(|why| refuse(it, &why)));
    let calls = each.collect::<Result<Vec<_>, _>>()?;
    // A call in an outer join's `ON` removes no row. It is allowed only if another call filters the
    // same rows, since it can then only be meant to choose what is joined.
    for (filter, (_, kept)) in filters.iter().zip(&calls).filter(|(_, (_, it))| it.is_kept) {
        if !calls.iter().any(|(_, other)| other.removes_rows && other.source == kept.source) {
            return Err(refuse(filter, OUTER_JOIN));
        }
    }
    Ok(calls.into_iter().map(|(call, _)| call).collect())
}

fn call(
    sql: &str,
    dialect: Dialect,
    statement: &[Token<'_>],
    filter: &Token<'_>,
) -> Result<(Call, Located), String> {
    let (perm, name) = arguments(sql, dialect, filter).ok_or(
        "takes a permission's constant and a table's name or alias, as in `may(Article::VIEW, a)`",
    )?;
    let mut located = search::locate(sql, dialect, statement, filter.span.start, &name)?;
    let table = located.table.take().ok_or_else(|| {
        let names = match &located.names_in_scope[..] {
            [] => "there is none at this place".to_owned(),
            names => format!("those at this place are `{}`", names.join("`, `")),
        };
        format!("needs a table or an alias `{name}`, and {names}")
    })?;
    // The subquery may have left out a column that the rules read, or cut a page of unchecked rows.
    if table.origin == Origin::Subquery {
        return Err(needs_stored_table(&name));
    }
    let is_same = |other: &Token<'_>| arguments(sql, dialect, other) == Some((perm, name.clone()));
    let ordinal = ordinal_in_select_list(statement, dialect, filter.span.start, is_same);
    let (span, place) = (filter.span.clone(), located.place.clone());
    Ok((Call { span, perm: perm.to_owned(), table, place, ordinal, page: None }, located))
}

/// The permission's path and the table's name.
fn arguments<'a>(sql: &'a str, dialect: Dialect, call: &Token<'_>) -> Option<(&'a str, String)> {
    let Kind::Filter(arguments) = &call.kind else { return None };
    let is_in_path =
        |it: &Token<'_>| matches!(it.kind, Kind::Word(_) | Kind::Name(_) | Kind::Symbol(":"));
    match &arguments[..] {
        [path @ .., comma, name] if comma.is(&[","]) && path.iter().all(is_in_path) => {
            Some((&sql[path.first()?.span.start..path.last()?.span.end], name.name(dialect)?))
        }
        _ => None,
    }
}

fn parameters(
    tokens: &[Token<'_>],
    dialect: Dialect,
) -> Result<Vec<(Range<usize>, usize)>, &'static str> {
    let found = tokens.iter().filter_map(|token| match token.kind {
        Kind::Parameter(text) if dialect != Dialect::Postgres => Some((token.span.clone(), text)),
        _ => None,
    });
    let found = Vec::from_iter(found);
    let style = |text: &str| (text.starts_with('$'), text.len() > 1);
    if found.iter().any(|(_, text)| style(text) != style(found[0].1)) {
        return Err("it mixes `?`, `?1` and `$1`; write all parameters in one way");
    }
    let each = found.into_iter().enumerate().map(|(position, (span, text))| {
        let index = match &text[1..] {
            "" => Some(position),
            number => number.parse::<usize>().ok().and_then(|number| number.checked_sub(1)),
        };
        Ok((span, index.ok_or("a parameter's number is out of range")?))
    });
    each.collect()
}

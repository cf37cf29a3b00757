//! Tells whether a statement is a page: the first rows, in some order, of those that pass a filter.
//!
//! The filter may then refuse any row past the page's end, and the result stays the same. That does not hold where
//! the result depends on all rows, as with an aggregate, a window or `DISTINCT`. A doubt makes it no page.

use std::ops::Range;

use super::clauses::{self, Keyword, column};
use super::queries::SET_OPERATORS;
use crate::Dialect;
use crate::calls::Call;
use crate::place::Usage;
use crate::token::{Kind, Token, covers, each_list, is_among};

/// Words before a bracket that makes one value of one row.
const BEFORE_SCALARS: &[&str] = &[
    "abs",
    "and",
    "array",
    "as",
    "cast",
    "coalesce",
    "concat",
    "else",
    "exists",
    "ifnull",
    "in",
    "left",
    "length",
    "lower",
    "not",
    "nullif",
    "or",
    "round",
    "substr",
    "substring",
    "then",
    "trim",
    "upper",
    "when",
];

const MODIFIERS: &[&str] = &[
    "ALL",
    "DISTINCT",
    "DISTINCTROW",
    "HIGH_PRIORITY",
    "INTO",
    "SQL_BIG_RESULT",
    "SQL_BUFFER_RESULT",
    "SQL_CACHE",
    "SQL_CALC_FOUND_ROWS",
    "SQL_NO_CACHE",
    "SQL_SMALL_RESULT",
    "STRAIGHT_JOIN",
];

/// A second copy of the query would get other rows by these.
const UNREPEATABLE: &[&str] =
    &["clock_timestamp", "nextval", "rand", "random", "sysdate", "TABLESAMPLE"];

#[derive(Clone, Debug, PartialEq)]
pub struct Page {
    /// The query from its `FROM` to the end of its order, without the filter.
    pub rows: Vec<Piece>,
    pub end: End,
    /// The column of the filter's table that comes first in the order.
    pub first_in_order: String,
}

/// How many rows there are up to a page's end.
#[derive(Clone, Debug, PartialEq)]
pub enum End {
    Rows(u64),
    Computed(Vec<Piece>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Piece {
    Text(String),
    /// The index of an argument that is bound by position.
    Argument(usize),
}

/// `parameters` are as in [`Statement`](crate::Statement).
pub fn page(
    sql: &str,
    dialect: Dialect,
    tree: &[Token<'_>],
    call: &Call,
    parameters: &[(Range<usize>, usize)],
) -> Option<Page> {
    let query = tree.split(|token| token.is(&[";"])).find(|tokens| !tokens.is_empty())?;
    let clauses =
        clauses::split(query, dialect).filter(|_| !query.iter().any(|it| it.is(SET_OPERATORS)))?;
    let [select, from, filter, order, limits @ ..] = &clauses[..] else { return None };
    let is_in_order = [select, from, filter].map(|it| it.keyword)
        == [Keyword::Select, Keyword::From, Keyword::Where];
    // The keyword of a clause stands just before its body.
    let keyword = |body: &[Token<'_>]| {
        query.iter().rev().find(|it| Some(it.span.end) <= body.first().map(|it| it.span.start))
    };
    let is_own_condition =
        call.place.usage != Usage::Value && is_outside_subqueries(filter.body, call.span.start);
    (is_in_order
        && is_own_condition
        && order.keyword == Keyword::Trailing
        && keyword(order.body)?.is(&["BY"]))
    .then_some(())?;

    let has_joins = from
        .body
        .iter()
        .any(|it| it.is(&[",", "JOIN", "STRAIGHT_JOIN"]) || it.parentheses().is_some());
    let aliases = output_names(select.body, dialect)?;
    let mut is_repeatable = true;
    for body in [from.body, filter.body, order.body] {
        each_list(body, &mut |list| {
            for (index, token) in list.iter().enumerate() {
                let is_bare = index == 0 || !list[index - 1].is(&["."]);
                let is_alias = token
                    .name(dialect)
                    .is_some_and(|name| aliases.iter().any(|it| it.eq_ignore_ascii_case(&name)));
                let is_other_filter =
                    matches!(token.kind, Kind::Filter(_)) && token.span != call.span;
                is_repeatable &=
                    !(is_bare && is_alias || is_other_filter || token.is(UNREPEATABLE));
            }
        });
    }
    let mut items = order.body.split(|it| it.is(&[","])).map(|item| {
        let words = item.iter().position(|it| it.is(&["ASC", "DESC", "NULLS"]));
        column(&item[..words.unwrap_or(item.len())], dialect)
    });
    let (table, first_in_order) = items.next()??;
    let is_own =
        table.map_or(!has_joins, |table| table.eq_ignore_ascii_case(&call.table.qualifier));
    // With joins, a bare name may mean a column of the result that several tables have.
    (is_repeatable
        && is_own
        && items.all(|it| it.is_some_and(|(table, _)| table.is_some() || !has_joins)))
    .then_some(())?;

    let pieces = |span: Range<usize>| pieces(sql, span, parameters);
    let (mut limit, mut offset) = (None, None);
    for clause in limits {
        match (keyword(clause.body)?, clause.body) {
            (word, [count]) if word.is(&["LIMIT"]) => limit = Some(count),
            (word, [skipped, comma, count]) if word.is(&["LIMIT"]) && comma.is(&[","]) => {
                (offset, limit) = (Some(skipped), Some(count));
            }
            (word, [skipped]) if word.is(&["OFFSET"]) => offset = Some(skipped),
            _ => return None,
        }
    }
    let limit = limit.filter(|it| it.is_value() && offset.is_none_or(Token::is_value))?;
    let number = |token: &Token<'_>| sql[token.span.clone()].parse::<u64>().ok();
    let text = |text: &str| vec![Piece::Text(text.to_owned())];
    let count = pieces(limit.span.clone());
    let end = match (
        number(limit).zip(offset.map_or(Some(0), number)),
        offset.map(|it| pieces(it.span.clone())),
        dialect,
    ) {
        (Some((limit, offset)), ..) => End::Rows(limit.checked_add(offset)?),
        (_, None, _) => End::Computed(count),
        (_, Some(skipped), Dialect::Postgres) => End::Computed(
            [text("(CAST("), count, text(" AS bigint) + CAST("), skipped, text(" AS bigint))")]
                .concat(),
        ),
        // A negative limit is none, and a negative offset 0.
        (_, Some(skipped), Dialect::Sqlite) => End::Computed(
            [
                text("(CASE WHEN 0 + "),
                count.clone(),
                text(" < 0 THEN -1 ELSE "),
                count,
                text(" + max(0, 0 + "),
                skipped,
                text(") END)"),
            ]
            .concat(),
        ),
        // Its limit can be no sum.
        (_, Some(_), Dialect::MySql) => return None,
    };
    let (start, stop) = (keyword(from.body)?.span.start, order.body.last()?.span.end);
    let rows = [pieces(start..call.span.start), text("TRUE"), pieces(call.span.end..stop)].concat();
    Some(Page { rows, end, first_in_order })
}

fn is_outside_subqueries(tokens: &[Token<'_>], offset: usize) -> bool {
    match tokens.iter().find(|token| covers(token.inside(), offset)) {
        Some(group) => {
            !super::queries::is_query(group.inside())
                && is_outside_subqueries(group.inside(), offset)
        }
        None => covers(tokens, offset),
    }
}

/// The names that the select list may give to anything but a column of that name. `None` unless each of its items
/// is about one row.
fn output_names(list: &[Token<'_>], dialect: Dialect) -> Option<Vec<String>> {
    let items = list.split(|it| it.is(&[","])).filter(|item| column(item, dialect).is_none());
    let names = items.filter_map(|item| match item {
        // `a.id AS id` is the column itself.
        [own @ .., label, name]
            if label.is(&["AS"]) && column(own, dialect).map(|it| it.1) == name.name(dialect) =>
        {
            None
        }
        _ => item.last()?.table_name(dialect),
    });
    (!list.iter().any(|it| it.is(MODIFIERS)) && is_about_one_row(list, dialect))
        .then(|| names.collect())
}

/// Any function that is not known may be an aggregate, or give several rows.
fn is_about_one_row(tokens: &[Token<'_>], dialect: Dialect) -> bool {
    tokens.iter().enumerate().all(|(index, token)| {
        let is_unknown_call = token.parentheses().is_some()
            && index.checked_sub(1).is_some_and(|before| match &tokens[before].kind {
                Kind::Word(word) => !is_among(word, BEFORE_SCALARS),
                _ => tokens[before].name(dialect).is_some(),
            });
        let is_subquery = super::queries::is_query(token.inside());
        !token.is(&["OVER"])
            && !is_unknown_call
            && (is_subquery || is_about_one_row(token.inside(), dialect))
    })
}

fn pieces(sql: &str, span: Range<usize>, parameters: &[(Range<usize>, usize)]) -> Vec<Piece> {
    let (mut pieces, mut done) = (Vec::new(), span.start);
    for (place, index) in parameters.iter().filter(|(place, _)| span.contains(&place.start)) {
        pieces.extend([Piece::Text(sql[done..place.start].to_owned()), Piece::Argument(*index)]);
        done = place.end;
    }
    pieces.push(Piece::Text(sql[done..span.end].to_owned()));
    pieces
}

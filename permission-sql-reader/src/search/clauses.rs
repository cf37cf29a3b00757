//! Splits a `SELECT`, an `UPDATE` or a `DELETE` into its clauses, and reads facts from them.

use super::queries::SET_OPERATORS;
use super::scope::Source;
use crate::Dialect;
use crate::token::{Kind, Token, covers, each_list, starts_with, take};

/// The kinds of clause, in the order in which a statement has them.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Keyword {
    Select,
    Update,
    Delete,
    Set,
    From,
    Using,
    Where,
    GroupBy,
    Having,
    /// `ORDER BY`, `LIMIT` and the like, which remove no row by a condition.
    Trailing,
    Returning,
}

pub struct Clause<'t, 'a> {
    pub keyword: Keyword,
    pub body: &'t [Token<'a>],
}

/// `None` unless the tokens begin such a statement.
pub fn split<'t, 'a>(tokens: &'t [Token<'a>], dialect: Dialect) -> Option<Vec<Clause<'t, 'a>>> {
    let verb = match tokens.first()? {
        first if first.is(&["SELECT"]) => Keyword::Select,
        first if first.is(&["UPDATE"]) => Keyword::Update,
        first if first.is(&["DELETE"]) => Keyword::Delete,
        // A piece of a statement, for another builder to take in.
        first if first.is(&["WHERE"]) => Keyword::Where,
        _ => return None,
    };
    let mut clauses = Vec::new();
    let (mut keyword, mut start) = (verb, 1);
    for index in 1..tokens.len() {
        let next = keyword_at(&tokens[start.min(index)..index], &tokens[index..], verb, dialect);
        if let Some(next) = next.filter(|next| *next > keyword || *next == Keyword::Trailing) {
            clauses.push(Clause { keyword, body: &tokens[start.min(index)..index] });
            keyword = if next > keyword { next } else { keyword };
            start = index + if tokens[index].is(&["GROUP", "ORDER"]) { 2 } else { 1 };
        }
    }
    clauses.push(Clause { keyword, body: &tokens[start..] });
    Some(clauses)
}

/// The clause that `rest` begins, if it does. `before` is the current clause so far.
fn keyword_at(
    before: &[Token<'_>],
    rest: &[Token<'_>],
    verb: Keyword,
    dialect: Dialect,
) -> Option<Keyword> {
    let Kind::Word(word) = rest[0].kind else { return None };
    let is = |keyword: &str| word.eq_ignore_ascii_case(keyword);
    let next_is = |any: &[&str]| rest.get(1).is_some_and(|next| next.is(any));
    let is_distinct_from =
        matches!(before, [.., is, distinct] if distinct.is(&["DISTINCT"]) && is.is(&["IS", "NOT"]));
    Some(match () {
        // `USE INDEX FOR ORDER BY` is part of a `FROM`.
        () if before.last().is_some_and(|last| last.is(&["FOR"])) => return None,
        () if is("FROM") && !is_distinct_from => Keyword::From,
        () if is("WHERE") => Keyword::Where,
        () if is("SET") && verb == Keyword::Update => Keyword::Set,
        // After a `JOIN` it has a list of columns.
        () if is("USING") && verb == Keyword::Delete => {
            let has_join = before.iter().any(|token| token.is(&["JOIN", "STRAIGHT_JOIN"]));
            return (!has_join).then_some(Keyword::Using);
        }
        () if is("GROUP") && next_is(&["BY"]) => Keyword::GroupBy,
        () if is("HAVING") => Keyword::Having,
        () if is("RETURNING") && verb != Keyword::Select => Keyword::Returning,
        () if is("LIMIT") || is("ORDER") && next_is(&["BY"]) => Keyword::Trailing,
        () if is("INTO") && dialect == Dialect::MySql && is_after_from(rest) => Keyword::Trailing,
        // Some databases let a column or a table have these names.
        () if is("OFFSET") && (dialect == Dialect::Postgres || rest.get(1)?.is_value()) => {
            Keyword::Trailing
        }
        () if is("FOR") && next_is(&["UPDATE", "SHARE", "NO", "KEY", "READ"]) => Keyword::Trailing,
        () if is("FETCH") && next_is(&["FIRST", "NEXT"]) => Keyword::Trailing,
        () if is("WINDOW") && rest.get(2)?.is(&["AS"]) => Keyword::Trailing,
        () if starts_with(rest, &["LOCK", "IN", "SHARE"]) => Keyword::Trailing,
        () => return None,
    })
}

fn is_after_from(rest: &[Token<'_>]) -> bool {
    !rest.iter().any(|token| token.is(&["FROM"]))
}

pub fn body<'t, 'a>(clauses: &[Clause<'t, 'a>], keyword: Keyword) -> Option<&'t [Token<'a>]> {
    clauses.iter().find(|clause| clause.keyword == keyword).map(|clause| clause.body)
}

pub fn skip_modifiers(rest: &mut &[Token<'_>]) {
    if take(rest, &["OR"]) {
        rest.split_off_first();
    }
    while take(rest, &["LOW_PRIORITY", "HIGH_PRIORITY", "DELAYED", "QUICK", "IGNORE"]) {}
}

/// The qualifier, if there is one, and the name of a column that stands alone.
pub fn column(tokens: &[Token<'_>], dialect: Dialect) -> Option<(Option<String>, String)> {
    match tokens {
        [name] => Some((None, name.name(dialect)?)),
        [table, dot, name] | [_, _, table, dot, name] if dot.is(&["."]) => {
            let is_path = tokens.len() == 3 || tokens[1].is(&["."]);
            is_path.then_some((Some(table.name(dialect)?), name.name(dialect)?))
        }
        _ => None,
    }
}

/// The columns of a source by which a query groups. A group of `ROLLUP` or `CUBE` has none for sure.
pub fn grouped_columns(
    clauses: &[Clause<'_, '_>],
    source: &Source,
    dialect: Dialect,
) -> Vec<String> {
    let list = body(clauses, Keyword::GroupBy).unwrap_or_default();
    if list.iter().any(|token| token.is(&["WITH"])) {
        return Vec::new();
    }
    let columns = list.split(|token| token.is(&[","])).filter_map(|item| column(item, dialect));
    let own =
        columns.filter(|(table, _)| table.as_ref().is_none_or(|it| source.has_name(it, dialect)));
    own.map(|(_, name)| name).collect()
}

/// Whether the query's own conditions look rows up by a value, so that they are likely to be few.
pub fn is_narrowed(clauses: &[Clause<'_, '_>]) -> bool {
    let has_value = |tokens: &[Token<'_>]| {
        let mut has_value = false;
        each_list(tokens, &mut |list| has_value |= list.iter().any(Token::is_value));
        has_value
    };
    let is_lookup = |test: &[Token<'_>]| {
        test.iter().any(|token| token.is(&["=", "IN", "BETWEEN"])) && has_value(test)
    };
    let mut is_narrowed = false;
    for body in [Keyword::From, Keyword::Where].into_iter().filter_map(|it| body(clauses, it)) {
        each_list(body, &mut |list| {
            is_narrowed |= list.split(|token| token.is(&["AND", "OR", "ON"])).any(is_lookup);
        });
    }
    is_narrowed
}

/// If the filter at `offset` is a whole item of a `GROUP BY`: the number of the first column of its
/// query, counted from 1, that is a filter for which `is_same` holds.
pub fn ordinal_in_select_list(
    statement: &[Token<'_>],
    dialect: Dialect,
    offset: usize,
    is_same: impl Fn(&Token<'_>) -> bool,
) -> Option<usize> {
    let is_comma = |token: &Token<'_>| token.is(&[","]);
    let mut innermost = statement;
    while let Some(group) = innermost.iter().find(|token| covers(token.inside(), offset)) {
        innermost = group.inside();
    }
    let select = innermost.iter().rposition(|it| it.is(&["SELECT"]) && it.span.start < offset)?;
    let query = innermost[select..].split(|it| it.is(SET_OPERATORS)).next()?;
    let clauses = split(query, dialect)?;
    let mut groups = body(&clauses, Keyword::GroupBy)?.split(is_comma);
    groups.find(|item| matches!(item, [only] if only.span.start == offset))?;
    let mut columns = body(&clauses, Keyword::Select)?;
    take(&mut columns, &["DISTINCT", "ALL"]);
    // Nobody knows how many columns a `*` stands for.
    let counted =
        columns.split(is_comma).take_while(|item| !item.last().is_some_and(|it| it.is(&["*"])));
    let mut numbered = (1..).zip(counted);
    let found = numbered.find(|(_, item)| match item {
        [filter] => is_same(filter),
        [filter, alias] => is_same(filter) && alias.name(dialect).is_some(),
        [filter, label, _] => is_same(filter) && label.is(&["AS"]),
        _ => false,
    });
    found.map(|(number, _)| number)
}

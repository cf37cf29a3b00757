//! Descends through a statement, its `WITH` and its unions, to the clause that holds the filter.

use super::clauses::{self, Clause, Keyword, body, column, skip_modifiers};
use super::conditions::Context;
use super::scope::{Cte, Scope, Source};
use super::sources::{Inside, Sources};
use super::{Search, Searched, no_condition};
use crate::Dialect;
use crate::place::{TableName, Usage};
use crate::token::{Kind, Token, take, take_parentheses, take_through};

pub const SET_OPERATORS: &[&str] = &["UNION", "INTERSECT", "EXCEPT"];

impl Search<'_> {
    pub(super) fn statement(&mut self, mut tokens: &[Token<'_>]) -> Searched {
        // These statements run a query that follows their own words.
        if take(&mut tokens, &["DECLARE", "SET"]) {
            take_through(&mut tokens, &["FOR"]);
        } else if take(&mut tokens, &["CREATE"]) {
            take_through(&mut tokens, &["AS"]);
        }
        if take(&mut tokens, &["EXPLAIN", "ANALYZE", "DESCRIBE", "DESC"]) {
            let start = (0..tokens.len()).find(|index| {
                is_query(&tokens[*index..]) || tokens[*index].is(&["INSERT", "REPLACE"])
            });
            tokens = &tokens[start.unwrap_or(0)..];
        }
        match tokens {
            [Token { kind: Kind::Filter(_), .. }] => {
                self.expression(tokens, Context::Condition(Usage::Filter))
            }
            _ => self.query(tokens),
        }
    }

    pub(super) fn query(&mut self, mut tokens: &[Token<'_>]) -> Searched {
        if take(&mut tokens, &["WITH"])
            && let Some(cte) = self.with(&mut tokens)?
        {
            return self.query(cte);
        }
        if take(&mut tokens, &["INSERT", "REPLACE"]) {
            return self.insert(tokens);
        }
        if take(&mut tokens, &["MERGE"]) {
            return self.merge(tokens);
        }
        let mut part = self.part_with_filter(tokens.split(|token| token.is(SET_OPERATORS)))?;
        take(&mut part, &["ALL", "DISTINCT"]);
        match (clauses::split(part, self.dialect), part.first()) {
            (Some(clauses), _) => self.clause_with_filter(&clauses),
            (None, Some(first))
                if first.span.contains(&self.offset) && first.parentheses().is_some() =>
            {
                self.query(first.inside())
            }
            // What follows a query in parentheses is an `ORDER BY` or the like.
            (None, Some(first)) if first.parentheses().is_some() || first.is(&["TABLE", "SET"]) => {
                self.expression(part, Context::NoCondition)
            }
            (None, Some(first)) if first.is(&["VALUES", "VALUE"]) => {
                self.expression(part, Context::Values)
            }
            (None, first) => Err(self.unreadable("statement", first)),
        }
    }

    /// Takes the CTEs and brings them into scope. If one holds the filter, this gives its query.
    fn with<'t, 'a>(&mut self, rest: &mut &'t [Token<'a>]) -> Searched<Option<&'t [Token<'a>]>> {
        // In SQLite every CTE can read all others, with or without `RECURSIVE`.
        let is_recursive = take(rest, &["RECURSIVE"]) || self.dialect == Dialect::Sqlite;
        let mut ctes = Vec::new();
        while ctes.is_empty() || take(rest, &[","]) {
            ctes.push(
                take_cte(rest, self.dialect)
                    .ok_or_else(|| self.unreadable("`WITH`", rest.first()))?,
            );
        }
        let first = self.ctes.len();
        let with_filter = ctes.iter().position(|cte| self.is_in(cte.query));
        let in_scope = if is_recursive { ctes.len() } else { with_filter.unwrap_or(ctes.len()) };
        if is_recursive {
            self.ctes.extend(ctes.iter().map(|cte| Cte { name: cte.name.clone(), table: None }));
        }
        for (index, cte) in ctes[..in_scope].iter().enumerate() {
            let table = passed_on_table(cte.query, self.dialect, &self.ctes);
            let table = table.filter(|_| !cte.renames_columns);
            match is_recursive {
                true => self.ctes[first + index].table = table,
                false => self.ctes.push(Cte { name: cte.name.clone(), table }),
            }
        }
        // SQLite resolves a CTE's outer names where it is used, not where it is defined.
        if with_filter.is_some() && self.dialect == Dialect::Sqlite {
            self.scopes.clear();
        }
        Ok(with_filter.map(|index| ctes[index].query))
    }

    fn clause_with_filter(&mut self, clauses: &[Clause<'_, '_>]) -> Searched {
        let clause =
            clauses.iter().find(|clause| self.is_in(clause.body)).ok_or_else(no_condition)?;
        let is_write = matches!(clauses[0].keyword, Keyword::Update | Keyword::Delete);
        let (mut sources, inside) = self.sources_of(clauses, is_write)?;
        if is_write {
            self.note_write(clauses, clause, &sources);
        }
        if let Some(inside) = inside {
            return self.enter(inside);
        }
        let context = match clause.keyword {
            Keyword::Select => Context::Values,
            Keyword::Where if self.is_list(clauses) => Context::Condition(Usage::List),
            Keyword::Where => Context::Condition(Usage::Filter),
            Keyword::Having => {
                for source in &mut sources {
                    source.grouped_by =
                        Some(clauses::grouped_columns(clauses, source, self.dialect));
                }
                Context::Condition(Usage::Filter)
            }
            Keyword::Returning => {
                self.narrow_to_returning(&mut sources);
                Context::NoCondition
            }
            Keyword::Set | Keyword::GroupBy | Keyword::Trailing => Context::NoCondition,
            Keyword::Update | Keyword::Delete | Keyword::From | Keyword::Using => {
                return Err(no_condition());
            }
        };
        let is_at_end = self.offset == self.sql.len();
        self.scopes.push(match clause.keyword {
            Keyword::Select if is_at_end => Scope::NotYetWritten,
            _ => Scope::Known(sources),
        });
        self.expression(clause.body, context)
    }

    /// Goes on into the part of a `FROM` that holds the filter.
    pub(super) fn enter(&mut self, inside: Inside<'_, '_>) -> Searched {
        self.is_in_on |= inside.is_on;
        self.scopes.push(Scope::Known(inside.sources));
        let context =
            if inside.is_on { Context::Condition(Usage::Filter) } else { Context::Values };
        self.expression(inside.tokens, context)
    }

    fn sources_of<'t, 'a>(
        &self,
        clauses: &[Clause<'t, 'a>],
        is_write: bool,
    ) -> Searched<(Vec<Source>, Option<Inside<'t, 'a>>)> {
        // In MySQL's `DELETE FROM a USING ..`, the first list only repeats names of the second.
        let repeats = self.dialect == Dialect::MySql && body(clauses, Keyword::Using).is_some();
        // The written table is never a CTE, except in MySQL, which then refuses to write it.
        let mut sources = Sources::new(self, is_write && self.dialect != Dialect::MySql);
        for clause in clauses {
            let mut list = clause.body;
            match clause.keyword {
                Keyword::Update => skip_modifiers(&mut list),
                Keyword::From if !repeats => {}
                Keyword::Using => {}
                _ => continue,
            }
            sources.read(list).map_err(|at| self.unreadable("`FROM`", at))?;
        }
        Ok(sources.finish())
    }

    fn is_list(&self, clauses: &[Clause<'_, '_>]) -> bool {
        let sees_no_row = |scope: &Scope| matches!(scope, Scope::Known(sources) if sources.iter().all(|it| !it.is_visible));
        !self.is_in_write && self.scopes.iter().all(sees_no_row) && !clauses::is_narrowed(clauses)
    }

    /// SQLite's `RETURNING` knows only the written table, and only by its own name.
    pub(super) fn narrow_to_returning(&self, sources: &mut [Source]) {
        if let (Dialect::Sqlite, [written, others @ ..]) = (self.dialect, sources) {
            written.qualifier = written.rows.as_ref().map(|(table, _)| table.name.clone());
            others.iter_mut().for_each(|source| source.is_visible = false);
        }
    }
}

struct CteDefinition<'t, 'a> {
    name: String,
    renames_columns: bool,
    query: &'t [Token<'a>],
}

fn take_cte<'t, 'a>(rest: &mut &'t [Token<'a>], dialect: Dialect) -> Option<CteDefinition<'t, 'a>> {
    let name = rest.first()?.table_name(dialect)?;
    *rest = &rest[1..];
    let renames_columns = take_parentheses(rest).is_some();
    while take(rest, &["AS", "NOT", "MATERIALIZED"]) {}
    let query = take_parentheses(rest)?;
    if take(rest, &["SEARCH"]) && take_through(rest, &["SET"]) {
        rest.split_off_first();
    }
    if take(rest, &["CYCLE"]) {
        // MariaDB's ends with `RESTRICT`, and PostgreSQL's with `USING` and a name.
        match dialect {
            Dialect::MySql => _ = take_through(rest, &["RESTRICT"]),
            _ if take_through(rest, &["USING"]) => _ = rest.split_off_first(),
            _ => {}
        }
    }
    Some(CteDefinition { name, renames_columns, query })
}

/// The table of a query such as `SELECT id, body FROM notes WHERE ..`, each of whose rows and columns
/// is one of that table's.
pub fn passed_on_table(query: &[Token<'_>], dialect: Dialect, ctes: &[Cte]) -> Option<TableName> {
    let clauses = clauses::split(query, dialect)?;
    let is_plain = |item: &[Token<'_>]| match item {
        [star] | [_, _, star] if star.is(&["*"]) => true,
        _ => column(item, dialect).is_some(),
    };
    let is_one_to_one = body(&clauses, Keyword::Select)?.split(|it| it.is(&[","])).all(is_plain)
        && body(&clauses, Keyword::GroupBy).is_none()
        && !query.iter().any(|token| token.is(SET_OPERATORS));
    let from = body(&clauses, Keyword::From).filter(|_| is_one_to_one)?;
    Sources::only_table(from, dialect, ctes)
}

pub fn is_query(tokens: &[Token<'_>]) -> bool {
    match tokens {
        [first, rest @ ..] if first.parentheses().is_some() => {
            let goes_on = |next: &Token<'_>| {
                next.is(SET_OPERATORS) || next.is(&["ORDER", "LIMIT", "OFFSET", "FETCH", "FOR"])
            };
            is_query(first.inside()) && rest.first().is_none_or(goes_on)
        }
        // In MySQL, `insert(..)` is a function, and in SQLite `with` may be a column.
        [first, next, ..] if first.is(&["INSERT", "MERGE"]) => next.is(&["INTO"]),
        [first, rest @ ..] if first.is(&["WITH"]) => rest.iter().take(4).any(|it| it.is(&["AS"])),
        [first, _, ..] => first.is(&["SELECT", "VALUES", "TABLE", "UPDATE", "DELETE"]),
        _ => false,
    }
}

//! Reads a statement's queries and clauses, only as far as needed to know which names are in scope where.

use super::calls::{Call, Context};
use super::sources::{Source, Sources, is_query, table_name, take, take_parentheses};
use super::tokens::{Dialect, Kind, Token, each_list};

/// The words that begin a clause of a `SELECT`, an `UPDATE` or a `DELETE`.
const CLAUSES: [&str; 14] = [
    "FROM",
    "USING",
    "SET",
    "WHERE",
    "GROUP",
    "HAVING",
    "WINDOW",
    "ORDER",
    "LIMIT",
    "OFFSET",
    "FETCH",
    "FOR",
    "LOCK",
    "RETURNING",
];

const MODIFIERS: [&str; 5] = ["LOW_PRIORITY", "HIGH_PRIORITY", "DELAYED", "QUICK", "IGNORE"];

/// The result of reading part of a statement. The error is the message of the compile error.
pub type Read<T = ()> = Result<T, String>;

/// The sources of one query, or why they are not known.
pub type Scope = Result<Vec<Source>, String>;

pub struct Reader<'a> {
    pub sql: &'a str,
    pub dialect: Dialect,
    /// The scopes of the queries around the current position. The innermost is last.
    pub scopes: Vec<Scope>,
    /// The names of the `WITH` entries (CTEs) that are in scope there.
    pub entries: Vec<String>,
    pub calls: Vec<Call>,
    pub is_write: bool,
}

/// A clause's keyword, and what follows it.
type Clause<'t, 'a> = (&'t Token<'a>, &'t [Token<'a>]);

impl<'a> Reader<'a> {
    pub fn query(&mut self, mut tokens: &[Token<'a>]) -> Read {
        let outside = self.entries.len();
        if take(&mut tokens, &["WITH"]) {
            self.with(&mut tokens)?;
        }
        if take(&mut tokens, &["INSERT", "REPLACE"]) {
            self.insert(tokens)?;
        } else {
            for mut part in tokens.split(|it| it.is(&["UNION", "INTERSECT", "EXCEPT"])) {
                take(&mut part, &["ALL", "DISTINCT"]);
                self.simple_query(part)?;
            }
        }
        self.entries.truncate(outside);
        Ok(())
    }

    fn with(&mut self, rest: &mut &[Token<'a>]) -> Read {
        // In SQLite every entry can read all others, with or without `RECURSIVE`.
        let is_recursive = take(rest, &["RECURSIVE"]) || self.dialect == Dialect::Sqlite;
        let mut entries = Vec::new();
        while entries.is_empty() || take(rest, &[","]) {
            let name = rest.first().and_then(|it| it.name(self.dialect));
            let name = name.ok_or_else(|| self.unreadable("`WITH`", rest.first()))?;
            *rest = &rest[1..];
            take_parentheses(rest);
            while take(rest, &["AS", "NOT", "MATERIALIZED"]) {}
            let query =
                take_parentheses(rest).ok_or_else(|| self.unreadable("`WITH`", rest.first()))?;
            if rest.first().is_some_and(|it| it.is(&["SEARCH", "CYCLE"])) {
                return Err(self.unreadable("`WITH`", rest.first()));
            }
            entries.push((name, query));
        }
        if is_recursive {
            self.entries.extend(entries.iter().map(|(name, _)| name.clone()));
        }
        for (name, query) in entries {
            // SQLite resolves an entry's outer names where the entry is used, not where it is defined.
            let hidden =
                (self.dialect == Dialect::Sqlite).then(|| std::mem::take(&mut self.scopes));
            self.query(query)?;
            self.scopes.extend(hidden.into_iter().flatten());
            self.entries.extend((!is_recursive).then_some(name));
        }
        Ok(())
    }

    /// A `SELECT`, an `UPDATE` or a `DELETE`, with no `UNION`.
    fn simple_query(&mut self, tokens: &[Token<'a>]) -> Read {
        match tokens.first() {
            Some(first) if first.is(&["SELECT", "UPDATE", "DELETE"]) => {}
            Some(first)
                if first.is(&["VALUES", "VALUE", "TABLE", "SET", "DEFAULT"])
                    || first.parentheses().is_some() =>
            {
                return self.expression(tokens, Context::VALUE);
            }
            first => {
                let known = "`SELECT`, `INSERT`, `UPDATE` and `DELETE`";
                return Err(format!(
                    "{}; `permitted!` reads {known}",
                    self.unreadable("statement", first)
                ));
            }
        }
        let (clauses, is_select) = (clauses(tokens), tokens[0].is(&["SELECT"]));
        self.is_write |= !is_select;
        // In MySQL's `DELETE FROM a USING ..`, the first list only repeats names of the second.
        let has_using = clauses.iter().any(|(word, _)| word.is(&["USING"]));
        let repeats =
            |word: &Token<'_>| word.is(&["FROM"]) && has_using && self.dialect == Dialect::MySql;
        let (mut sources, mut unread) = (Sources::new(self.dialect), None);
        for &(word, mut list) in &clauses {
            if word.is(&["UPDATE", "FROM", "USING"]) && !repeats(word) {
                skip_modifiers(&mut list);
                unread = unread.or(sources.read(list).err());
            }
        }
        let scope = |sources: Vec<Source>, reader: &Self| match unread {
            Some(token) => Err(reader.unreadable("`FROM`", token)),
            None => Ok(reader.without_entries(sources, is_select)),
        };
        for part in sources.parts {
            let context = if part.is_on { Context::FILTER } else { Context::VALUE };
            self.within(scope(part.sources, self), |it| it.expression(part.tokens, context))?;
        }
        let is_list = is_select && self.scopes.iter().all(sees_no_row) && !is_narrowed(&clauses);
        for (word, body) in clauses {
            let context = match () {
                () if word.is(&["UPDATE", "FROM", "USING"]) => continue,
                () if word.is(&["WHERE"]) && is_list => Context::LIST,
                () if word.is(&["WHERE", "HAVING"]) => Context::FILTER,
                () if word.is(&["SELECT"]) => Context::VALUE,
                () => Context::NO_CONDITION,
            };
            let scope = scope(sources.all.clone(), self).map(|all| self.seen_by(word, all));
            self.within(scope, |it| it.expression(body, context))?;
        }
        // After an unreadable `FROM` the names in scope are unknown, so a query with any call is refused.
        unread.map_or(Ok(()), |token| match super::calls::count(tokens) {
            0 => Ok(()),
            _ => Err(self.unreadable("`FROM`", token)),
        })
    }

    fn insert(&mut self, mut rest: &[Token<'a>]) -> Read {
        self.is_write = true;
        skip_modifiers(&mut rest);
        take(&mut rest, &["INTO"]);
        let table = table_name(&mut rest, self.dialect);
        let table = table.ok_or_else(|| self.unreadable("`INSERT`", rest.first()))?;
        let alias = take(&mut rest, &["AS"]).then(|| rest.split_off_first()?.name(self.dialect));
        let name = alias.unwrap_or(Some(table.name.clone()));
        let target = Source::new(name, Some(table));
        if rest.first().and_then(Token::parentheses).is_some_and(|it| !is_query(it)) {
            take_parentheses(&mut rest);
        }
        if take(&mut rest, &["OVERRIDING"]) {
            while take(&mut rest, &["SYSTEM", "USER", "VALUE"]) {}
        }
        let is_upsert = |it: &[Token<'_>]| matches!(it, [on, next, ..] if on.is(&["ON"]) && next.is(&["CONFLICT", "DUPLICATE"]));
        let end =
            (0..rest.len()).find(|it| is_upsert(&rest[*it..]) || rest[*it].is(&["RETURNING"]));
        let (rows, tail) = rest.split_at(end.unwrap_or(rest.len()));
        self.query(rows)?;

        let is_start =
            |it: &Token<'_>| it.is(&["CONFLICT", "DUPLICATE", "DO", "WHERE", "RETURNING"]);
        let mut is_conflict_target = false;
        for clause in tail.chunk_by(|_, next| !is_start(next)) {
            let word = &clause[0];
            is_conflict_target = word.is(&["CONFLICT"]) || is_conflict_target && !word.is(&["DO"]);
            let context = match () {
                () if is_conflict_target => Context::CONFLICT_TARGET,
                () if word.is(&["WHERE"]) => Context::FILTER,
                () => Context::NO_CONDITION,
            };
            let scope = self.seen_by(word, vec![target.clone()]);
            self.within(Ok(scope), |it| it.expression(&clause[1..], context))?;
        }
        Ok(())
    }

    fn within(&mut self, scope: Scope, read: impl FnOnce(&mut Self) -> Read) -> Read {
        self.scopes.push(scope);
        read(self)?;
        self.scopes.pop();
        Ok(())
    }

    /// An entry of a `WITH` hides the table of its name, unless that is the one being written.
    fn without_entries(&self, mut sources: Vec<Source>, is_select: bool) -> Vec<Source> {
        let written = usize::from(!is_select && self.dialect != Dialect::MySql);
        for source in sources.iter_mut().skip(written) {
            let is_entry = |name: &str| self.entries.iter().any(|it| it.eq_ignore_ascii_case(name));
            source.table.take_if(|table| table.schema.is_none() && is_entry(&table.name));
        }
        sources
    }

    /// SQLite's `RETURNING` knows only the written table, and only by its own name.
    fn seen_by(&self, clause: &Token<'_>, mut sources: Vec<Source>) -> Vec<Source> {
        if self.dialect == Dialect::Sqlite && clause.is(&["RETURNING"]) {
            sources.iter_mut().skip(1).for_each(|source| source.is_visible = false);
            if let Some(written) = sources.first_mut() {
                written.qualifier = written.table.as_ref().map(|it| it.name.clone());
            }
        }
        sources
    }

    fn unreadable(&self, what: &str, at: Option<&Token<'_>>) -> String {
        match at {
            Some(token) => format!("cannot read this {what} at `{}`", self.excerpt(token)),
            None => format!("cannot read this {what}, which ends too soon"),
        }
    }

    pub fn excerpt(&self, token: &Token<'_>) -> String {
        self.sql[token.place.clone()].chars().take(40).collect()
    }
}

fn clauses<'t, 'a>(tokens: &'t [Token<'a>]) -> Vec<Clause<'t, 'a>> {
    let is_start = |index: &usize| {
        let (before, word, next) = (&tokens[..*index], &tokens[*index], tokens.get(index + 1));
        match before {
            [] => true,
            _ if !word.is(&CLAUSES) => false,
            [.., label] if label.is(&["AS"]) => false,
            [.., is, distinct] if distinct.is(&["DISTINCT"]) && is.is(&["IS", "NOT"]) => false,
            // `USE INDEX FOR JOIN`, and MariaDB's `FOR SYSTEM_TIME`, are part of a `FROM`.
            _ if word.is(&["FOR"]) => {
                next.is_some_and(|it| it.is(&["UPDATE", "SHARE", "NO", "KEY"]))
            }
            // A join's `USING` has a list of columns.
            _ if word.is(&["USING"]) => {
                tokens[0].is(&["DELETE"]) && next.and_then(Token::parentheses).is_none_or(is_query)
            }
            _ if word.is(&["SET"]) => tokens[0].is(&["UPDATE"]),
            // Some databases let a column or a table have these names.
            _ if word.is(&["WINDOW"]) => tokens.get(index + 2).is_some_and(|it| it.is(&["AS"])),
            _ if word.is(&["LOCK"]) => next.is_some_and(|it| it.is(&["IN"])),
            _ if word.is(&["FETCH"]) => next.is_some_and(|it| it.is(&["FIRST", "NEXT"])),
            _ if word.is(&["OFFSET"]) => next.is_some_and(|it| {
                it.name(Dialect::Sqlite).is_none() && !matches!(it.kind, Kind::Symbol(_))
            }),
            _ => true,
        }
    };
    let starts: Vec<_> = (0..tokens.len()).filter(is_start).chain([tokens.len()]).collect();
    starts.windows(2).map(|it| (&tokens[it[0]], &tokens[it[0] + 1..it[1]])).collect()
}

fn skip_modifiers(rest: &mut &[Token<'_>]) {
    if take(rest, &["OR"]) {
        rest.split_off_first();
    }
    while take(rest, &MODIFIERS) {}
}

fn sees_no_row(scope: &Scope) -> bool {
    scope.as_ref().is_ok_and(|sources| sources.iter().all(|it| !it.is_visible))
}

/// Whether the query's own conditions look rows up by a value, so that they are likely to be few.
fn is_narrowed(clauses: &[Clause<'_, '_>]) -> bool {
    use Kind::{Number, Parameter, Text};

    let has_value = |tokens: &[Token<'_>]| {
        let mut has_value = false;
        each_list(tokens, &mut |list| {
            has_value |= list.iter().any(|it| matches!(it.kind, Parameter(_) | Number | Text))
        });
        has_value
    };
    let mut is_narrowed = false;
    for (_, body) in clauses.iter().filter(|(word, _)| word.is(&["FROM", "WHERE"])) {
        each_list(body, &mut |list| {
            let mut tests = list.split(|it| it.is(&["AND", "OR", "ON"]));
            is_narrowed |= tests.any(|test| {
                test.iter().any(|it| it.is(&["=", "IN", "BETWEEN"])) && has_value(test)
            });
        });
    }
    is_narrowed
}

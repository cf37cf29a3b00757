//! Reads a `FROM`: the names that it brings into scope, and how its joins treat each.

use super::Search;
use super::queries::{is_query, passed_on_table};
use super::scope::{Cte, Source};
use crate::Dialect;
use crate::place::{Origin, TableName};
use crate::token::{Kind, Token, covers, take, take_all, take_parentheses};
use crate::tree::MAX_DEPTH;

/// Keywords that may follow a table, and are not its alias.
const NO_ALIAS: &[&str] = &["ON", "USING", "NOT", "WITH"];

/// The error is the token that could not be read, if there is one.
type Read<'t, 'a, T = ()> = Result<T, Option<&'t Token<'a>>>;

/// The condition, the subquery or the function's arguments that hold the filter.
pub struct Inside<'t, 'a> {
    pub tokens: &'t [Token<'a>],
    pub is_on: bool,
    /// The sources as that part sees them.
    pub sources: Vec<Source>,
}

pub struct Sources<'s, 't, 'a> {
    dialect: Dialect,
    ctes: &'s [Cte],
    /// The byte at which the filter begins.
    offset: usize,
    /// Whether the first source is the written table, which no CTE hides.
    begins_with_target: bool,
    all: Vec<Source>,
    inside: Option<Inside<'t, 'a>>,
}

#[derive(Clone, Copy)]
struct Join {
    /// Whether it keeps the rows of its left side that match none of the right.
    keeps_left: bool,
    keeps_right: bool,
    is_natural: bool,
    is_cross: bool,
}

impl<'s, 't, 'a> Sources<'s, 't, 'a> {
    pub fn new(search: &'s Search<'_>, begins_with_target: bool) -> Self {
        let Search { dialect, offset, ref ctes, .. } = *search;
        Self { dialect, ctes, offset, begins_with_target, all: Vec::new(), inside: None }
    }

    /// The table of a list that has nothing else.
    pub fn only_table(
        list: &'t [Token<'a>],
        dialect: Dialect,
        ctes: &'s [Cte],
    ) -> Option<TableName> {
        let offset = usize::MAX;
        let mut sources = Self {
            dialect,
            ctes,
            offset,
            begins_with_target: false,
            all: Vec::new(),
            inside: None,
        };
        sources.read(list).ok()?;
        let [only] = <[Source; 1]>::try_from(sources.all).ok()?;
        only.rows.map(|(table, _)| table)
    }

    pub fn finish(mut self) -> (Vec<Source>, Option<Inside<'t, 'a>>) {
        // In SQLite an `ON` also sees the tables after it, which then hide those of an outer query.
        if let (Dialect::Sqlite, Some(inside)) = (self.dialect, &mut self.inside) {
            let later = self.all.iter().skip(inside.sources.len());
            let later = later.filter(|_| inside.is_on);
            inside.sources.extend(later.map(|it| Source { is_visible: false, ..it.clone() }));
        }
        (self.all, self.inside)
    }

    /// Adds a list of joins, with commas between them.
    pub fn read(&mut self, mut rest: &'t [Token<'a>]) -> Read<'t, 'a> {
        self.joins(&mut rest, 0)?;
        while take(&mut rest, &[","]) {
            self.joins(&mut rest, 0)?;
        }
        if rest.is_empty() { Ok(()) } else { Err(rest.first()) }
    }

    /// Takes a source and the joins that follow it. `depth` counts the joins that wait for their `ON`.
    fn joins(&mut self, rest: &mut &'t [Token<'a>], depth: usize) -> Read<'t, 'a> {
        if depth == MAX_DEPTH {
            return Err(rest.first());
        }
        let left = self.all.len();
        self.source(rest)?;
        while let Some(join) = take_join(rest, self.dialect) {
            let right = self.all.len();
            match self.waits_for_constraint(join, rest) {
                true => self.joins(rest, depth + 1)?,
                false => self.source(rest)?,
            }
            if take(rest, &["ON"]) {
                self.on(rest, join, left, right);
            } else if take(rest, &["USING"]) {
                take_parentheses(rest).ok_or(rest.first())?;
                if take(rest, &["AS"]) {
                    self.add_alias_of_join(rest)?;
                }
            }
            for (index, source) in self.all.iter_mut().enumerate().skip(left) {
                source.may_be_missing |=
                    if index < right { join.keeps_right } else { join.keeps_left };
            }
        }
        Ok(())
    }

    /// Whether a later `ON` or `USING` belongs to the join, so that all before it is its right side,
    /// as in `a LEFT JOIN b JOIN c ON .. ON ..`.
    fn waits_for_constraint(&self, join: Join, mut rest: &[Token<'_>]) -> bool {
        match self.dialect {
            Dialect::Sqlite => false,
            _ if join.is_natural => false,
            Dialect::Postgres => !join.is_cross,
            Dialect::MySql if join.keeps_left || join.keeps_right => true,
            // Its inner joins may have a constraint or none.
            Dialect::MySql => {
                let mut waiting = 1;
                while waiting > 0 && rest.first().is_some_and(|next| !next.is(&[","])) {
                    match take_join(&mut rest, self.dialect) {
                        Some(later) => waiting += usize::from(!later.is_natural),
                        None if take(&mut rest, &["ON", "USING"]) => waiting -= 1,
                        None => rest = &rest[1..],
                    }
                }
                waiting == 0
            }
        }
    }

    /// Takes the condition of a join whose two sides begin at these indexes.
    fn on(&mut self, rest: &mut &'t [Token<'a>], join: Join, left: usize, right: usize) {
        let is_end = |mut later: &[Token<'_>]| {
            later[0].is(&[",", "ON", "USING"]) || take_join(&mut later, self.dialect).is_some()
        };
        let length = (0..rest.len()).find(|index| is_end(&rest[*index..]));
        let (condition, after) = rest.split_at(length.unwrap_or(rest.len()));
        *rest = after;
        if covers(condition, self.offset) {
            let mut sources = self.all.clone();
            for (index, source) in sources.iter_mut().enumerate() {
                source.is_visible &= index >= left;
                source.is_kept = if index < right { join.keeps_left } else { join.keeps_right };
            }
            self.inside = Some(Inside { tokens: condition, is_on: true, sources });
        }
    }

    fn source(&mut self, rest: &mut &'t [Token<'a>]) -> Read<'t, 'a> {
        let is_lateral = self.dialect != Dialect::Sqlite && take(rest, &["LATERAL"]);
        if self.dialect == Dialect::Postgres {
            take(rest, &["ONLY"]);
        }
        let first = rest.first().ok_or(None)?;
        let mut source = Source::new(first.span.start, None, None);
        match &first.kind {
            Kind::Group(_, inside) if !is_query(inside) => return self.nested_joins(rest),
            Kind::Group(_, query) => {
                let table = passed_on_table(query, self.dialect, self.ctes);
                source.rows = table.map(|table| (table, Origin::Subquery));
                self.take_part(rest, is_lateral);
            }
            _ if take_all(rest, &["ROWS", "FROM"]) => self.take_part(rest, true),
            _ => {
                let table = take_table_name(rest, self.dialect).ok_or(Some(first))?;
                source.name = Some(table.name.clone());
                match rest.first().and_then(Token::parentheses) {
                    // A function's arguments can read the sources before it.
                    Some(_) => self.take_part(rest, true),
                    None => source.rows = self.rows_of(table),
                }
            }
        }
        skip_table_options(rest, self.dialect);
        if let Some(alias) = self.take_alias(rest)? {
            source.name = Some(alias);
            // Under other names, the columns are no longer those that the rules read.
            if take_parentheses(rest).is_some() {
                source.rows = None;
            }
        }
        while take_hint(rest, self.dialect) {}
        self.all.push(source);
        Ok(())
    }

    fn rows_of(&self, table: TableName) -> Option<(TableName, Origin)> {
        let is_target = self.begins_with_target && self.all.is_empty();
        let is_its_name = |cte: &&Cte| cte.name.eq_ignore_ascii_case(&table.name);
        match self.ctes.iter().rfind(is_its_name) {
            Some(cte) if table.schema.is_none() && !is_target => {
                cte.table.clone().map(|table| (table, Origin::Subquery))
            }
            _ => Some((table, Origin::Stored)),
        }
    }

    /// Takes joins in parentheses, or in MySQL's `{ OJ .. }`.
    fn nested_joins(&mut self, rest: &mut &'t [Token<'a>]) -> Read<'t, 'a> {
        let group = rest.split_off_first().ok_or(None)?;
        let (mut inside, first) = (group.inside(), self.all.len());
        if group.parentheses().is_none() && !take(&mut inside, &["OJ"]) {
            return Err(Some(group));
        }
        self.read(inside)?;
        if let Some(alias) = self.take_alias(rest)? {
            take_parentheses(rest);
            // Outside the parentheses, only the alias is known.
            self.all[first..].iter_mut().for_each(|source| source.is_visible = false);
            self.all.push(Source::new(group.span.start, Some(alias), None));
        }
        Ok(())
    }

    fn add_alias_of_join(&mut self, rest: &mut &'t [Token<'a>]) -> Read<'t, 'a> {
        let alias = rest.split_off_first().ok_or(None)?;
        let name = alias.name(self.dialect).ok_or(Some(alias))?;
        self.all.push(Source::new(alias.span.start, Some(name), None));
        Ok(())
    }

    /// Takes a subquery, or a function's arguments.
    fn take_part(&mut self, rest: &mut &'t [Token<'a>], sees_earlier: bool) {
        let Some(tokens) = rest.split_off(..1) else { return };
        if covers(tokens, self.offset) {
            let mut sources = self.all.clone();
            sources.iter_mut().for_each(|source| source.is_visible &= sees_earlier);
            self.inside = Some(Inside { tokens, is_on: false, sources });
        }
    }

    fn take_alias(&self, rest: &mut &'t [Token<'a>]) -> Read<'t, 'a, Option<String>> {
        let is_something_else =
            rest.first().is_none_or(|next| next.is(NO_ALIAS) || next.is(&[","]))
                || take_join(&mut { *rest }, self.dialect).is_some()
                || take_hint(&mut { *rest }, self.dialect);
        if !take(rest, &["AS"]) && is_something_else {
            return Ok(None);
        }
        let alias = rest.split_off_first().ok_or(None)?;
        alias.table_name(self.dialect).map(Some).ok_or(Some(alias))
    }
}

/// Takes the words of a join, such as `LEFT OUTER JOIN`. In SQLite a comma is a join like any other.
fn take_join(rest: &mut &[Token<'_>], dialect: Dialect) -> Option<Join> {
    let is_kind = |token: &&Token<'_>| {
        token.is(&["NATURAL", "INNER", "CROSS", "LEFT", "RIGHT", "OUTER"])
            || dialect != Dialect::MySql && token.is(&["FULL"])
    };
    let (words, after) = rest.split_at(rest.iter().take_while(is_kind).count());
    let (last, after) = after.split_first()?;
    let is_join = match dialect {
        Dialect::MySql => last.is(&["JOIN", "STRAIGHT_JOIN"]),
        Dialect::Sqlite => last.is(&["JOIN"]) || words.is_empty() && last.is(&[","]),
        Dialect::Postgres => last.is(&["JOIN"]),
    };
    let has = |any: &[&str]| words.iter().any(|word| word.is(any));
    is_join.then(|| {
        *rest = after;
        Join {
            keeps_left: has(&["LEFT", "FULL"]),
            keeps_right: has(&["RIGHT", "FULL"]),
            is_natural: has(&["NATURAL"]),
            is_cross: has(&["CROSS"]),
        }
    })
}

/// Takes a table's name with its schema. On PostgreSQL the current database's name may come first.
pub fn take_table_name(rest: &mut &[Token<'_>], dialect: Dialect) -> Option<TableName> {
    let mut table = TableName { schema: None, name: rest.split_off_first()?.table_name(dialect)? };
    while take(rest, &["."]) {
        let name = rest.split_off_first()?.table_name(dialect)?;
        table.schema = Some(std::mem::replace(&mut table.name, name));
    }
    Some(table)
}

/// Skips what may stand between a table and its alias. None of it changes what the columns mean.
fn skip_table_options(rest: &mut &[Token<'_>], dialect: Dialect) {
    take(rest, &["*"]);
    take_all(rest, &["WITH", "ORDINALITY"]);
    if dialect != Dialect::MySql {
        return;
    }
    if take(rest, &["PARTITION"]) {
        take_parentheses(rest);
    }
    let skip_moment = |rest: &mut &[Token<'_>]| {
        take(rest, &["TIMESTAMP", "TRANSACTION"]);
        rest.split_off_first();
        take_parentheses(rest);
    };
    if take_all(rest, &["FOR", "SYSTEM_TIME"]) && !take(rest, &["ALL"]) {
        if !take_all(rest, &["AS", "OF"]) && take(rest, &["BETWEEN", "FROM"]) {
            skip_moment(rest);
            take(rest, &["AND", "TO"]);
        }
        skip_moment(rest);
    }
}

/// Takes an index hint or a `TABLESAMPLE`.
fn take_hint(rest: &mut &[Token<'_>], dialect: Dialect) -> bool {
    let openings: &[&str] = match dialect {
        Dialect::Sqlite => {
            return take_all(rest, &["NOT", "INDEXED"])
                || take_all(rest, &["INDEXED", "BY"]) && rest.split_off_first().is_some();
        }
        Dialect::Postgres => &["TABLESAMPLE"],
        Dialect::MySql => &["USE", "FORCE", "IGNORE"],
    };
    let list = rest.iter().take(6).position(|token| token.parentheses().is_some());
    let Some(list) = list.filter(|_| rest[0].is(openings)) else { return false };
    *rest = &rest[list + 1..];
    if dialect == Dialect::Postgres && take(rest, &["REPEATABLE"]) {
        take_parentheses(rest);
    }
    true
}

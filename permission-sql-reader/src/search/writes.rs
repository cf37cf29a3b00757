//! Descends through an `INSERT` or a `MERGE`, and notes what a write changes around the filter.

use super::clauses::{Clause, Keyword, column, skip_modifiers};
use super::conditions::{Context, conjuncts};
use super::queries::is_query;
use super::scope::{Scope, Source};
use super::sources::{Sources, take_table_name};
use super::{Search, Searched, no_condition};
use crate::place::{Origin, Usage};
use crate::token::{Token, starts_with, take, take_all, take_parentheses, take_through};

const CONFLICT_TARGET: &str = "is before `DO`, where it only chooses an index; put it in the `WHERE` after `DO UPDATE SET ..`";

impl Search<'_> {
    /// Notes what an `UPDATE` or a `DELETE` changes. `clause` holds the filter.
    pub(super) fn note_write(
        &mut self,
        clauses: &[Clause<'_, '_>],
        clause: &Clause<'_, '_>,
        sources: &[Source],
    ) {
        self.is_in_write = true;
        let tables = sources.iter().filter_map(|source| source.rows.as_ref());
        self.write.tables.extend(tables.map(|(table, _)| table.name.clone()));
        // MySQL's `DELETE a FROM ..` may name a table that is joined only after the filter.
        if clauses[0].keyword == Keyword::Delete {
            self.write.tables.extend(clauses[0].body.iter().filter_map(|it| it.name(self.dialect)));
        }
        match (clause.keyword, sources) {
            (Keyword::Set, _) => self.note_assignments(clause.body),
            (Keyword::Where, [_]) => {
                let pinned = conjuncts(clause.body, self.dialect).filter_map(|test| match test {
                    [name @ .., equals, value] if equals.is(&["="]) && value.is_value() => {
                        column(name, self.dialect)
                    }
                    _ => None,
                });
                self.write.pinned_columns = pinned.map(|(_, name)| name).collect();
            }
            _ => {}
        }
    }

    fn note_assignments(&mut self, list: &[Token<'_>]) {
        for assignment in list.split(|token| token.is(&[","])) {
            if self.is_in(assignment) {
                return;
            }
            let target = assignment.split(|token| token.is(&["=", ":"])).next().unwrap_or_default();
            let name = target.last().and_then(|name| name.table_name(self.dialect));
            self.write.assigned_columns.extend(name);
        }
    }

    /// `rest` follows the `INSERT` or the `REPLACE`.
    pub(super) fn insert(&mut self, mut rest: &[Token<'_>]) -> Searched {
        self.is_in_write = true;
        let target = self.take_target(&mut rest)?;
        let is_end =
            |index: &usize| begins_upsert(&rest[*index..]) || rest[*index].is(&["RETURNING"]);
        let (rows, tail) = rest.split_at((0..rest.len()).find(is_end).unwrap_or(rest.len()));
        if self.is_in(rows) {
            // An `INSERT` reads all that it selects before it writes.
            return self.query(rows);
        }
        let mut sources = [target];
        let mut clause = self.part_with_filter(tail.split(|token| token.is(&["RETURNING"])))?;
        let context = if begins_upsert(clause) {
            self.write.is_upsert = true;
            self.write.has_many_rows = has_many_rows(rows);
            self.write.tables.extend(sources[0].rows.iter().map(|(table, _)| table.name.clone()));
            self.upsert(&mut clause)?
        } else {
            self.narrow_to_returning(&mut sources);
            Context::NoCondition
        };
        self.scopes.push(Scope::Known(sources.into()));
        self.expression(clause, context)
    }

    /// Takes the written table of an `INSERT`, and all up to its rows.
    fn take_target(&self, rest: &mut &[Token<'_>]) -> Searched<Source> {
        skip_modifiers(rest);
        take(rest, &["INTO"]);
        let first = rest.first();
        let table = take_table_name(rest, self.dialect);
        let (table, first) = table.zip(first).ok_or_else(|| self.unreadable("`INSERT`", first))?;
        let name = match take(rest, &["AS"]) {
            true => rest.split_off_first().and_then(|alias| alias.table_name(self.dialect)),
            false => Some(table.name.clone()),
        };
        if take(rest, &["PARTITION"]) {
            take_parentheses(rest);
        }
        if rest.first().and_then(Token::parentheses).is_some_and(|columns| !is_query(columns)) {
            take_parentheses(rest);
        }
        if take(rest, &["OVERRIDING"]) {
            take_through(rest, &["VALUE"]);
        }
        Ok(Source::new(first.span.start, name, Some((table, Origin::Stored))))
    }

    /// Narrows the upsert's clauses to the list or the condition that holds the filter.
    fn upsert(&mut self, rest: &mut &[Token<'_>]) -> Searched<Context> {
        if take_all(rest, &["ON", "DUPLICATE", "KEY", "UPDATE"]) {
            self.note_assignments(rest);
            return Ok(Context::NoCondition);
        }
        // SQLite takes several `ON CONFLICT`s.
        let starts = (0..rest.len()).filter(|index| begins_upsert(&rest[*index..]));
        let (before, after): (Vec<_>, Vec<_>) =
            starts.partition(|index| rest[*index].span.start < self.offset);
        *rest = &rest[*before.last().unwrap_or(&0)..*after.first().unwrap_or(&rest.len())];
        let action =
            (0..rest.len()).find(|index| starts_with(&rest[*index..], &["DO", "UPDATE", "SET"]));
        let action = action.map(|index| &rest[index + 3..]).filter(|action| self.is_in(action));
        *rest = action.ok_or(CONFLICT_TARGET)?;
        let assignments = rest.split(|token| token.is(&["WHERE"])).next().unwrap_or_default();
        if self.is_in(assignments) {
            *rest = assignments;
            return Ok(Context::NoCondition);
        }
        take_through(rest, &["WHERE"]);
        Ok(Context::Condition(Usage::Filter))
    }

    /// `rest` follows PostgreSQL's `MERGE`.
    pub(super) fn merge(&mut self, mut rest: &[Token<'_>]) -> Searched {
        self.is_in_write = true;
        take(&mut rest, &["INTO"]);
        let (head, _) =
            rest.split_at(rest.iter().position(|it| it.is(&["WHEN"])).unwrap_or(rest.len()));
        let using = head.iter().position(|token| token.is(&["USING"]));
        let on = head.iter().rposition(|token| token.is(&["ON"])).unwrap_or(head.len());
        let using = using.filter(|using| *using < on);
        let using = using.ok_or_else(|| self.unreadable("`MERGE`", head.first()))?;
        let mut sources = Sources::new(self, true);
        for list in [&head[..using], &head[using + 1..on]] {
            sources.read(list).map_err(|at| self.unreadable("`MERGE`", at))?;
        }
        let (mut sources, inside) = sources.finish();
        if let Some(inside) = inside {
            return self.enter(inside);
        }
        let mut part =
            self.part_with_filter(rest[on..].split(|it| it.is(&["WHEN", "THEN", "RETURNING"])))?;
        let context = if take(&mut part, &["ON"]) {
            // A row that fails the `ON` is not matched, and another `WHEN` may still write it.
            let keeps_target = rest.windows(2).any(|pair| starts_with(pair, &["BY", "SOURCE"]));
            for (index, source) in sources.iter_mut().enumerate() {
                source.is_kept = index > 0 || keeps_target;
            }
            Context::Condition(Usage::Filter)
        } else if starts_with(part, &["MATCHED"]) || starts_with(part, &["NOT", "MATCHED"]) {
            if !take_through(&mut part, &["AND"]) {
                return Err(no_condition());
            }
            Context::Condition(Usage::Filter)
        } else {
            Context::NoCondition
        };
        self.scopes.push(Scope::Known(sources));
        self.expression(part, context)
    }
}

/// Whether an `ON` begins an upsert, and is not a join's condition on a column called `conflict`.
fn begins_upsert(tokens: &[Token<'_>]) -> bool {
    let is_target = |next: &Token<'_>| next.parentheses().is_some() || next.is(&["DO", "ON"]);
    starts_with(tokens, &["ON", "DUPLICATE", "KEY"])
        || starts_with(tokens, &["ON", "CONFLICT"]) && tokens.get(2).is_some_and(is_target)
}

fn has_many_rows(rows: &[Token<'_>]) -> bool {
    match rows.first() {
        Some(first) if first.is(&["SET"]) => false,
        Some(first) if first.is(&["VALUES", "VALUE"]) => rows.iter().any(|token| token.is(&[","])),
        _ => true,
    }
}

//! Writing a recursion. `UNION` drops the rows that it has seen, so cyclic data ends.

use std::mem::take;
use std::rc::Rc;

use sea_query::{
    Asterisk, DynIden, Expr, ExprTrait, IntoTableRef, JoinType, Query, SelectStatement, TableRef,
    UnionType,
};

use super::{KEY, Mode, Shape, Writer, joined, number, union};
use crate::model::binding::Dialect;
use crate::sql::SqlError;
use crate::sql::formula::{Column, Formula, RowId, Selection, Term};
use crate::sql::recursion::{Part, Recursion};

const PART: &str = "perm_part";
const NEXT: &str = "perm_next";
const NEXT_PART: &str = "perm_next_part";
const IS_BASE: &str = "perm_is_base";
const STEPS: &str = "perm_steps";

/// A row that no formula names.
const OWN_ROW: RowId = RowId::MAX - 1;

impl Writer {
    pub(super) fn member(
        &mut self,
        term: &Term,
        recursion: &Rc<Recursion>,
        part: usize,
        mode: Mode,
    ) -> Result<Expr, SqlError> {
        let mode = Mode { wanted: true, ..mode };
        // After a wait, PostgreSQL keeps what a `WITH` found from the row as it was. The keys in it
        // are still members, but others may be too.
        let is_postgres = self.dialect == Some(Dialect::Postgres);
        let may_be_stale = is_postgres && self.may_wait;
        if self.is_seeded(term) && !(may_be_stale && mode.is_against) {
            let mode = Mode { shape: Shape::Probes, ..mode };
            let upward = |writer: &mut Self| writer.upward(term, recursion, part, mode);
            let keys = if is_postgres { self.in_place(upward)? } else { self.subquery(upward)? };
            return Ok(match term {
                Term::Column(column) if may_be_stale || !is_postgres => {
                    self.column(column).in_subquery(keys)
                }
                _ => Expr::exists(keys),
            });
        }
        let mode = Mode { shape: Shape::Sets, ..mode };
        let keys = self.subquery(|writer| {
            let name = writer.downward(recursion, mode)?;
            // Without `DISTINCT`, PostgreSQL may expect too many keys to hash them, and scan them for each row.
            let mut keys = Query::select();
            keys.distinct().column(KEY);
            if recursion.parts.len() == 1 {
                return Ok(keys.from(name).take());
            }
            // MySQL would move a plain comparison into the copy, and index the entry for it.
            let is_part = Expr::col(PART).add(number(0)).eq(number(part));
            Ok(keys.from(writer.own_copy(&name)).cond_where(is_part).take())
        })?;
        let is_member = self.term(term)?.in_subquery(keys);
        if !self.must_finish(mode) {
            return Ok(is_member);
        }
        let missed = self.subquery(|writer| {
            let name = writer.downward(recursion, mode)?;
            writer.missed(&name, &[KEY, PART], |writer| {
                writer.step_down(&name, writer.own_copy(&name), recursion, mode)
            })
        })?;
        Ok(is_member.or(Expr::exists(missed)))
    }

    /// A subquery with a `WITH` of its own. That can read the rows around it, and needs no seeds.
    fn in_place(
        &mut self,
        write: impl FnOnce(&mut Self) -> Result<SelectStatement, SqlError>,
    ) -> Result<SelectStatement, SqlError> {
        let outside = (
            take(&mut self.with),
            take(&mut self.is_recursive),
            take(&mut self.nesting),
            take(&mut self.seeds),
        );
        let select = self.subquery(write)?;
        (self.with, self.is_recursive, self.nesting, self.seeds) = outside;
        Ok(select)
    }

    /// MariaDB ends a recursion after `max_recursive_iterations` steps, with only a warning. Where
    /// that would lift a deny, every row counts as a member if one more step finds anything new.
    fn must_finish(&self, mode: Mode) -> bool {
        mode.is_against && self.may_be_mysql()
    }

    /// A `WITH` entry, for a reader that looks its rows up by other columns than another reader does.
    /// When it runs a prepared statement again, MySQL 8.4 mixes up the indexes that it made for them.
    /// `DISTINCT` makes it copy the rows, and index the copy.
    fn own_copy(&self, name: &DynIden) -> TableRef {
        if !self.may_be_mysql() {
            return name.clone().into_table_ref();
        }
        let mut copy = Query::select();
        copy.distinct().column(Asterisk).from(name.clone());
        TableRef::SubQuery(Box::new(copy), name.clone())
    }

    /// The rows that one more step would add to `name`.
    fn missed(
        &mut self,
        name: &DynIden,
        columns: &[&'static str],
        step: impl FnOnce(&mut Self) -> Result<SelectStatement, SqlError>,
    ) -> Result<SelectStatement, SqlError> {
        let found = Query::select().columns(columns.iter().copied()).from(name.clone()).take();
        let missed = self.named(None, columns, |writer, _| {
            Ok(union([step(writer)?, found], UnionType::Except))
        })?;
        Ok(Query::select().column(KEY).from(missed).take())
    }

    /// The name of all keys with their parts: those of the bases, and all that lead to them.
    fn downward(&mut self, recursion: &Rc<Recursion>, mode: Mode) -> Result<DynIden, SqlError> {
        self.is_recursive = true;
        let origin = (Rc::as_ptr(recursion).cast(), mode.is_against);
        self.named(Some(origin), &[KEY, PART], |writer, name| {
            let mut selects = Vec::new();
            for (index, part) in recursion.parts.iter().enumerate() {
                for filter in part.base.union_parts() {
                    selects.push(
                        writer
                            .select(&recursion.rows(part.row, filter), mode)?
                            .expr(number(index))
                            .take(),
                    );
                }
            }
            selects.push(writer.step_down(name, name.clone().into_table_ref(), recursion, mode)?);
            Ok(union(selects, UnionType::Distinct))
        })
    }

    fn step_down(
        &mut self,
        name: &DynIden,
        found: TableRef,
        recursion: &Recursion,
        mode: Mode,
    ) -> Result<SelectStatement, SqlError> {
        let mut step =
            self.join_steps(name, found, recursion, [(NEXT, KEY), (NEXT_PART, PART)], mode)?;
        Ok(step.columns([(STEPS, KEY), (STEPS, PART)]).take())
    }

    /// The keys of those few rows that the term can name, if they lead to the base.
    fn upward(
        &mut self,
        term: &Term,
        recursion: &Recursion,
        part: usize,
        mode: Mode,
    ) -> Result<SelectStatement, SqlError> {
        if let [only] = &recursion.parts[..]
            && let Some(link) = recursion.link_of(only)
            && !self.must_finish(mode)
        {
            return self.climb(term, recursion, only, link, mode);
        }
        let key = recursion.rows(OWN_ROW, Formula::TRUE).column;
        let mut start = Query::select();
        start
            .exprs([self.column(&key), self.column(&key), number(part)])
            .from(self.table(recursion.source, OWN_ROW));
        start.cond_where(self.among_seeds(&key, term)?);
        self.is_recursive = true;
        let columns = [KEY, NEXT, NEXT_PART];
        let name = self.named(None, &columns, |writer, name| {
            let step = writer.step_up(name, name.clone().into_table_ref(), recursion, mode)?;
            Ok(union([start, step], UnionType::Distinct))
        })?;
        let seeds = take(&mut self.seeds);
        let mut bases = Vec::new();
        for (index, part) in recursion.parts.iter().enumerate() {
            let rows = recursion.rows(part.row, part.base.clone());
            let is_reached = self.column(&rows.column).equals((name.clone(), NEXT));
            let base = self
                .subquery(|writer| Ok(writer.select(&rows, mode)?.cond_where(is_reached).take()))?;
            bases.push(
                Expr::col((name.clone(), NEXT_PART)).eq(number(index)).and(Expr::exists(base)),
            );
        }
        self.seeds = seeds;
        if self.must_finish(mode) {
            // The join implies this, but without it SQLite expects many rows and scans the table.
            let reached = Query::select().column(NEXT).from(self.own_copy(&name)).take();
            let is_reached = Expr::col((STEPS, KEY)).in_subquery(reached);
            let step = |writer: &mut Self| {
                let mut step = writer.step_up(&name, writer.own_copy(&name), recursion, mode)?;
                Ok(step.cond_where(is_reached).take())
            };
            bases.push(Expr::exists(self.missed(&name, &columns, step)?));
        }
        Ok(Query::select()
            .column((name.clone(), KEY))
            .from(name)
            .cond_where(joined(bases, false))
            .take())
    }

    /// The same along one foreign key, in either direction. It reads each row once, and stops at the first in the base.
    fn climb(
        &mut self,
        term: &Term,
        recursion: &Recursion,
        only: &Part,
        (from, to): (&Term, Column),
        mode: Mode,
    ) -> Result<SelectStatement, SqlError> {
        let (key, step) = (recursion.rows(only.row, Formula::TRUE).column, &only.steps[0]);
        let is_start = self.among_seeds(&key, term)?;
        let own_key = self.column(&key);
        self.is_recursive = true;
        let name = self.named(None, &[KEY, NEXT, IS_BASE], |writer, name| {
            let mut visit = |start: Expr| {
                let may_step =
                    writer.write(&Formula::all(step.conditions.iter().cloned()), mode)?;
                let next = Expr::case(may_step, writer.term(from)?);
                let is_base =
                    Expr::case(writer.write(&only.base, mode)?, number(1)).finally(number(0));
                let mut select = Query::select();
                Ok::<_, SqlError>(
                    select
                        .exprs([start, next.into(), is_base.into()])
                        .from(writer.table(recursion.source, only.row))
                        .take(),
                )
            };
            let (mut first, mut later) = (visit(own_key)?, visit(Expr::col((name.clone(), KEY)))?);
            let is_next = writer.column(&to).equals((name.clone(), NEXT));
            later.join(JoinType::InnerJoin, name.clone(), is_next);
            later.cond_where(Expr::col((name.clone(), IS_BASE)).eq(number(0)));
            Ok(union([first.cond_where(is_start).take(), later], UnionType::Distinct))
        })?;
        Ok(Query::select()
            .column(KEY)
            .from(name)
            .cond_where(Expr::col(IS_BASE).eq(number(1)))
            .take())
    }

    fn step_up(
        &mut self,
        name: &DynIden,
        found: TableRef,
        recursion: &Recursion,
        mode: Mode,
    ) -> Result<SelectStatement, SqlError> {
        let mut step =
            self.join_steps(name, found, recursion, [(KEY, NEXT), (PART, NEXT_PART)], mode)?;
        // The key's own column, since PostgreSQL wants one type in both halves.
        let key = self.column(&recursion.rows(OWN_ROW, Formula::TRUE).column);
        let is_next = key.clone().equals((STEPS, NEXT));
        step.join(JoinType::InnerJoin, self.table(recursion.source, OWN_ROW), is_next);
        Ok(step.exprs([Expr::col((name.clone(), KEY)), key, Expr::col((STEPS, NEXT_PART))]).take())
    }

    /// The column is one of the values that a seeded term can have. It reads no outer row, which
    /// MariaDB does not allow in a `WITH`.
    fn among_seeds(&mut self, column: &Column, term: &Term) -> Result<Expr, SqlError> {
        let seeded = if let Term::Column(it) = term {
            self.seeds.get(&it.row).cloned().zip(Some(it))
        } else {
            None
        };
        let Some((seed, source_column)) = seeded else {
            return self.refers_to(self.column(column), term);
        };
        let mut values = Query::select();
        values.expr(self.column(source_column)).from(self.table(seed.source, source_column.row));
        values.cond_where(self.among_seeds(&seed.column, &seed.equals)?);
        Ok(self.column(column).in_subquery(values))
    }

    /// `FROM found JOIN steps`, on pairs of a column of the steps and one of `found`, which is called `name`.
    fn join_steps(
        &mut self,
        name: &DynIden,
        found: TableRef,
        recursion: &Recursion,
        on: [(&'static str, &'static str); 2],
        mode: Mode,
    ) -> Result<SelectStatement, SqlError> {
        let mut selects = Vec::new();
        for (index, part) in recursion.parts.iter().enumerate() {
            for step in &part.steps {
                let rows = recursion.rows(part.row, Formula::all(step.conditions.iter().cloned()));
                let mut select = self.select(&rows, Mode { shape: Shape::Probes, ..mode })?;
                select
                    .expr_as(number(index), PART)
                    .expr_as(self.term(&step.next)?, NEXT)
                    .expr_as(number(step.part), NEXT_PART);
                for (term, column, source) in &step.joins {
                    let is_related = self.column(column).eq(self.term(term)?);
                    select.join(JoinType::InnerJoin, self.table(*source, column.row), is_related);
                }
                selects.push(select);
            }
        }
        // With one part, PostgreSQL would take the equal constants for a filter that few rows pass.
        let on = on.into_iter().take(if recursion.parts.len() > 1 { 2 } else { 1 });
        let on = on.map(|(step, own)| Expr::col((STEPS, step)).equals((name.clone(), own)));
        let mut select = Query::select();
        select.from(found).join_subquery(
            JoinType::InnerJoin,
            union(selects, UnionType::All),
            STEPS,
            joined(on.collect(), true),
        );
        Ok(select)
    }
}

impl Recursion {
    /// If the part's one step joins the table to itself: a term of one row, and the column of the
    /// next that equals it.
    fn link_of<'p>(&self, part: &'p Part) -> Option<(&'p Term, Column)> {
        let [step] = &part.steps[..] else { return None };
        let own = |name| Column { row: part.row, name };
        match (&step.joins[..], &step.next) {
            ([], next) => Some((next, own(self.key.into()))),
            ([(from, to, source)], Term::Column(next))
                if (*source, next.row, &*next.name) == (self.source, to.row, self.key)
                    && step.conditions.is_empty() =>
            {
                Some((from, own(to.name.clone())))
            }
            _ => None,
        }
    }

    fn rows(&self, row: RowId, filter: Formula) -> Selection {
        Selection { column: Column { row, name: self.key.into() }, source: self.source, filter }
    }
}

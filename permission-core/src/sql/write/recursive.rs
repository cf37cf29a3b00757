//! Writing a recursion. `UNION` drops the rows that it has seen, so cyclic data ends.

use std::rc::Rc;

use sea_query::{DynIden, Expr, ExprTrait, JoinType, Query, SelectStatement, UnionType};

use super::{KEY, Mode, Shape, Writer, joined, number, union};
use crate::sql::SqlError;
use crate::sql::formula::{Column, Formula, RowId, Selection, Term};
use crate::sql::recursion::Recursion;

const PART: &str = "perm_part";
const NEXT: &str = "perm_next";
const NEXT_PART: &str = "perm_next_part";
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
        let keys = self.subquery(|writer| {
            writer.is_recursive = true;
            match writer.is_seeded(term) {
                true => writer.upward(term, recursion, part, Mode { shape: Shape::Probes, ..mode }),
                false => writer.downward(recursion, part, Mode { shape: Shape::Sets, ..mode }),
            }
        })?;
        Ok(if let Term::Column(column) = term {
            self.column(column).in_subquery(keys)
        } else {
            Expr::exists(keys)
        })
    }

    /// The keys of all rows that have the part: those of the base, and all that lead to them.
    fn downward(
        &mut self,
        recursion: &Rc<Recursion>,
        part: usize,
        mode: Mode,
    ) -> Result<SelectStatement, SqlError> {
        let name = self.named(Rc::as_ptr(recursion).cast(), &[KEY, PART], |writer, name| {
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
            let mut step =
                writer.join_steps(name, recursion, [(NEXT, KEY), (NEXT_PART, PART)], mode)?;
            selects.push(step.columns([(STEPS, KEY), (STEPS, PART)]).take());
            Ok(union(selects, UnionType::Distinct))
        })?;
        // Without `DISTINCT`, PostgreSQL may expect too many keys to hash them, and scan them for each row.
        let mut keys = Query::select();
        Ok(keys
            .distinct()
            .column(KEY)
            .from(name)
            .cond_where(Expr::col(PART).eq(number(part)))
            .take())
    }

    /// The keys of those few rows that the term can name, if they lead to the base.
    fn upward(
        &mut self,
        term: &Term,
        recursion: &Recursion,
        part: usize,
        mode: Mode,
    ) -> Result<SelectStatement, SqlError> {
        let key = recursion.rows(OWN_ROW, Formula::TRUE).column;
        let mut start = Query::select();
        start
            .exprs([self.column(&key), self.column(&key), number(part)])
            .from(self.table(recursion.source, OWN_ROW));
        start.cond_where(self.among_seeds(&key, term)?);
        let name = self.named(std::ptr::null(), &[KEY, NEXT, NEXT_PART], |writer, name| {
            let mut step =
                writer.join_steps(name, recursion, [(KEY, NEXT), (PART, NEXT_PART)], mode)?;
            // The key's own column, since PostgreSQL wants one type in both halves.
            let is_next = writer.column(&key).equals((STEPS, NEXT));
            step.join(JoinType::InnerJoin, writer.table(recursion.source, OWN_ROW), is_next);
            step.exprs([
                Expr::col((name.clone(), KEY)),
                writer.column(&key),
                Expr::col((STEPS, NEXT_PART)),
            ]);
            Ok(union([start, step], UnionType::Distinct))
        })?;
        let seeds = std::mem::take(&mut self.seeds);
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
        Ok(Query::select()
            .column((name.clone(), KEY))
            .from(name)
            .cond_where(joined(bases, false))
            .take())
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

    /// `FROM name JOIN steps`, on pairs of a column of the steps and one of `name`.
    fn join_steps(
        &mut self,
        name: &DynIden,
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
        select.from(name.clone()).join_subquery(
            JoinType::InnerJoin,
            union(selects, UnionType::All),
            STEPS,
            joined(on.collect(), true),
        );
        Ok(select)
    }
}

impl Recursion {
    fn rows(&self, row: RowId, filter: Formula) -> Selection {
        Selection { column: Column { row, name: self.key.into() }, source: self.source, filter }
    }
}

//! Writing a query.

use sea_query::{
    Asterisk, CommonTableExpression, Expr as Sql, IntoTableRef, JoinType, Order, Query,
    SelectStatement, TableRef, UnionType, WithClause,
};

use super::{Hole, Writer, Written, arrays, identifier, joined, number, table};
use crate::model::binding::Dialect;
use crate::sql::plan::tree::{Combine, Cte, Evaluation, Join, Select, Table};

impl Writer<'_> {
    pub(super) fn select(&mut self, select: &Select) -> Written<Box<SelectStatement>> {
        // The filter is what nests deeply, so little else is on the stack meanwhile.
        let filter = self.exprs(&select.filter)?;
        self.select_with(select, filter)
    }

    fn select_with(&mut self, select: &Select, filter: Vec<Sql>) -> Written<Box<SelectStatement>> {
        let mut sql = Box::new(Query::select());
        if !select.with.is_empty() {
            sql.with_cte(self.with(&select.with)?);
        }
        if select.is_distinct {
            sql.distinct();
        }
        for (value, name) in &select.columns {
            match name {
                Some(name) => sql.expr_as(self.expr(value)?, identifier(name)),
                None => sql.expr(self.expr(value)?),
            };
        }
        if let Some(table) = &select.from {
            sql.from(self.table(table)?);
        }
        for (join, table, on) in &select.joins {
            let (table, on) = (self.table(table)?, self.expr(on)?);
            match (join, table, self.dialect) {
                (Join::Lateral, TableRef::SubQuery(rows, alias), _) => {
                    sql.join_lateral(JoinType::LeftJoin, *rows, alias, on)
                }
                (Join::InOrder, TableRef::SubQuery(rows, alias), Some(Dialect::Postgres)) => {
                    sql.join_lateral(JoinType::InnerJoin, *rows, alias, on)
                }
                (Join::Left | Join::Lateral, table, _) => sql.join(JoinType::LeftJoin, table, on),
                (Join::InOrder, table, Some(Dialect::MySql)) => {
                    sql.join(JoinType::StraightJoin, table, on)
                }
                // sea-query drops the `ON` of a cross join.
                (Join::InOrder, table, Some(Dialect::Sqlite)) => {
                    sql.cross_join(table).cond_where(on)
                }
                (Join::InOrder | Join::Inner, table, _) => sql.join(JoinType::InnerJoin, table, on),
            };
        }
        if !filter.is_empty() {
            sql.cond_where(joined(filter, true));
        }
        sql.add_group_by(self.exprs(&select.group_by)?);
        for (value, is_descending) in &select.order_by {
            sql.order_by_expr(
                self.expr(value)?,
                if *is_descending { Order::Desc } else { Order::Asc },
            );
        }
        self.limit(&mut sql, select)?;
        for (how, next) in &select.combined {
            let how = match how {
                Combine::UnionAll => UnionType::All,
                Combine::Union => UnionType::Distinct,
            };
            sql.union(how, *self.select(next)?);
        }
        Ok(sql)
    }

    fn limit(&mut self, sql: &mut SelectStatement, select: &Select) -> Written<()> {
        if select.stays_apart && self.dialect == Some(Dialect::Postgres) {
            sql.offset(0);
        }
        let Some(limit) = select.limit else { return Ok(()) };
        let computed = select.computed_limit.as_ref().map(|it| self.expr(it)).transpose()?;
        sql.limit(computed.clone().map_or(limit, |it| self.limit_for(it)));
        if select.offset > 0 {
            sql.offset(select.offset);
        }
        let Some(gate) = &select.gate else { return Ok(()) };
        match (self.expr(gate)?, self.dialect) {
            // In a `WHERE`, SQLite would test the gate for each row.
            (gate, Some(Dialect::Sqlite)) => {
                let gated = Sql::case(gate, computed.unwrap_or(number(limit))).finally(number(0));
                sql.limit(self.limit_for(gated.into()));
            }
            // Inside the query, PostgreSQL would start its parallel workers first.
            (gate, Some(Dialect::Postgres)) => {
                *sql = Query::select()
                    .column(Asterisk)
                    .from_subquery(sql.take(), "perm_rows")
                    .cond_where(gate)
                    .take();
            }
            (gate, _) => _ = sql.cond_where(gate),
        }
        Ok(())
    }

    /// The number that stands for a limit which is an expression.
    fn limit_for(&mut self, limit: Sql) -> u64 {
        self.limits.push(limit);
        !(self.limits.len() as u64 - 1)
    }

    fn table(&mut self, rows: &Table) -> Written<TableRef> {
        Ok(match rows {
            Table::Stored(source, alias) => {
                if !self.tables.contains(source) {
                    self.tables.push(*source);
                }
                table(*source, alias)
            }
            Table::Cte(name) => identifier(name).into_table_ref(),
            Table::ValueRows(columns, alias) => {
                let rows =
                    Query::select().expr(self.hole(Hole::ValueRows(columns.clone()))?).take();
                TableRef::SubQuery(Box::new(rows), identifier(alias))
            }
            Table::Elements(array, alias) => {
                TableRef::SubQuery(Box::new(arrays::elements(self.expr(array)?)), identifier(alias))
            }
            Table::Derived(select, alias) => {
                TableRef::SubQuery(self.select(select)?, identifier(alias))
            }
        })
    }

    fn with(&mut self, ctes: &[Cte]) -> Written<WithClause> {
        let mut with = WithClause::new();
        for Cte { name, columns, query, evaluation } in ctes {
            let (mut cte, mut query) = (CommonTableExpression::new(), *self.select(query)?);
            match evaluation {
                Evaluation::Any => {}
                Evaluation::Inline => _ = cte.materialized(false),
                // MariaDB runs a CTE for each of its readers, unless it is recursive.
                Evaluation::Once if self.dialect == Some(Dialect::MySql) => {
                    let mut nothing = Query::select();
                    nothing
                        .column(Asterisk)
                        .from(identifier(name))
                        .cond_where(Sql::Constant(false.into()));
                    let mut all = Query::select();
                    query = all
                        .column(Asterisk)
                        .from_subquery(query, "perm_rows")
                        .union(UnionType::All, nothing)
                        .take();
                    with.recursive(true);
                }
                Evaluation::Once => _ = cte.materialized(true),
                Evaluation::Recursive => _ = with.recursive(true),
            }
            cte.table_name(identifier(name))
                .columns(columns.iter().map(|it| identifier(it)))
                .query(query);
            with.cte(cte);
        }
        Ok(with)
    }
}

//! The rows at the end of a chain of relations, which an explanation asks about.
//!
//! A row on the way is named by its position among its siblings, so no key has to leave the database.

use super::keys::KeyExpr;
use super::planner::{Planned, Planner};
use super::rows::with_answers;
use super::scope::{Candidates, Row};
use super::tree::{Cte, Evaluation, Expr, Join, Select, Table};
use crate::model::binding::Dialect;
use crate::sql::formula::Name;
use crate::sql::request::{Chain, ChainLink};

pub fn rows(planner: &mut Planner<'_>, chain: &Chain) -> Planned<Select> {
    let request = planner.request;
    // The rows so far, as a query with no columns, and the alias of their table.
    let mut before: Option<(Select, Name)> = None;
    let mut with = Vec::new();
    for (index, link) in chain.links.iter().enumerate() {
        let next = chain.links.get(index + 1);
        let alias = if next.is_some() {
            planner.aliases.fresh("link")
        } else {
            request.target.alias.clone()
        };
        let (table, key) =
            (Table::Stored(link.source, alias.clone()), KeyExpr::of(&alias, link.key));
        let rows = match (before, link.from) {
            // A join table may name a row twice, which must not shift the positions.
            (Some((rows, last)), Some(from)) if link.position.is_some() || next.is_none() => {
                Select::from(table).filter([key.among(KeyExpr::of(&last, from).select_in(rows))])
            }
            (Some((rows, last)), Some(from)) => {
                rows.join(Join::Inner, table, key.equals(KeyExpr::of(&last, from)))
            }
            _ => {
                Select::from(table).filter([request.own_row().scope().refers_to(key, &chain.start)])
            }
        };
        before = Some(match (link.position, next.and_then(|next| next.from)) {
            (Some(offset), Some(from)) => {
                let columns = from.columns().iter().map(|it| (Expr::column(&alias, *it), *it));
                let only = Select { limit: Some(1), offset, ..in_order(rows, &alias, link) };
                let (name, query) = (planner.aliases.fresh("row"), only.columns_as(columns));
                with.push(Cte {
                    name: name.clone(),
                    columns: Vec::new(),
                    query,
                    evaluation: Evaluation::Any,
                });
                (Select::from(Table::Cte(name.clone())), name)
            }
            _ => (rows, alias),
        });
    }
    let (Some((rows, alias)), Some(last)) = (before, chain.links.last()) else {
        return Ok(Select::default().column(Expr::Number(1)).filter([Expr::Bool(false)]));
    };
    // MariaDB's CTEs cannot read the outer row.
    let candidates =
        if request.is(Dialect::MySql) { Candidates::Many } else { Candidates::Current };
    let row = Row { candidates, ..request.own_row() };
    let (limit, offset) = last.position.map_or((chain.limit, 0), |position| (1, position));
    let rows = Select { with, limit: Some(limit), offset, ..in_order(rows, &alias, last) };
    with_answers(planner, (rows.column_as(Expr::Number(1), "perm_one"), row), None, |_| None)
}

fn in_order(rows: Select, alias: &Name, link: &ChainLink) -> Select {
    let order_by = link.order.iter().map(|column| (Expr::column(alias, *column), false));
    Select { order_by: order_by.collect(), ..rows }
}

//! Joining a parent once, where several tests of one query ask about it.

use super::condition;
use super::relations::is_shared;
use crate::sql::formula::{Column, Formula, Link, Node, Term};
use crate::sql::plan::keys::KeyExpr;
use crate::sql::plan::planner::{Planned, Planner};
use crate::sql::plan::scope::{Candidates, Row, RowScope, Usage};
use crate::sql::plan::tree::{Expr, Join, Select};

/// MySQL and SQLite join about 60 tables, and planning grows much faster than their number.
const MAX_JOINS: usize = 8;

/// Joins the parents that several of the formulas on `row` would each look up.
pub fn join(
    planner: &mut Planner<'_>,
    select: &mut Select,
    row: &mut Row,
    formulas: &[Formula],
) -> Planned<()> {
    if !row.may_join || formulas.iter().any(|formula| planner.formulas.facts(*formula).has_custom) {
        return Ok(());
    }
    let mut parents = Vec::new();
    formulas.iter().try_for_each(|formula| find_parents(planner, *formula, &mut parents))?;
    for (link, filters) in parents {
        // A shared set is no reason for a join, but a parent that is joined anyway answers its test.
        let probes =
            Vec::from_iter(filters.iter().filter(|filter| !is_shared(planner, &link, **filter)));
        // For many rows, the database answers one repeated test faster from a hashed set.
        let is_hashed = matches!(row.candidates, Candidates::Many)
            && probes.iter().all(|filter| *filter == probes[0]);
        if probes.len() < 2 || is_hashed || select.joins.len() >= MAX_JOINS {
            continue;
        }
        let (mut parent, table) = Row::linked(planner.aliases.fresh("parent"), &link, &row.scope());
        let key = KeyExpr::of(&parent.alias, link.key);
        select.joins.push((Join::Left, table, row.scope().refers_to(key, &link.from)));
        join(planner, select, &mut parent, &filters)?;
        row.parents.push((link, parent));
    }
    Ok(())
}

/// Adds each parent of the nearest row, or of a value, with the filters that the formula has for it.
fn find_parents(
    planner: &mut Planner<'_>,
    formula: Formula,
    parents: &mut Vec<(Link, Vec<Formula>)>,
) -> Planned<()> {
    planner.budget.spend()?;
    match planner.formulas[formula].clone() {
        _ if !planner.formulas.facts(formula).has_subquery() => {}
        Node::SomeElement(..)
        | Node::Related(Link { is_to_one: false, .. }, _)
        | Node::Related(
            Link { from: Term::Column(Column { row: 1.., .. }) | Term::User(_), .. },
            _,
        ) => {}
        Node::Related(link, filter) => match parents.iter_mut().find(|(known, _)| *known == link) {
            Some((_, filters)) => filters.push(filter),
            None => parents.push((link, vec![filter])),
        },
        node => node.parts().iter().try_for_each(|part| find_parents(planner, *part, parents))?,
    }
    Ok(())
}

/// The condition on a parent that the query has joined. `None` if it has not.
pub fn on_joined(
    planner: &mut Planner<'_>,
    link: &Link,
    filter: Formula,
    scope: &RowScope<'_>,
    usage: Usage,
) -> Planned<Option<Expr>> {
    let mut from_its_row = link.clone();
    if let Term::Column(column) = &mut from_its_row.from {
        column.row = 0;
    }
    let parents = &scope.row_of(&link.from).parents;
    let Some((_, parent)) = parents.iter().find(|(joined, _)| *joined == from_its_row) else {
        return Ok(None);
    };
    let key = KeyExpr::of(&parent.alias, link.key);
    let test = condition(planner, filter, &scope.enter(parent), usage)?;
    Ok(Some(match usage.is_negated {
        false => Expr::All(vec![key.is_not_null(), test]),
        true => Expr::Any(vec![key.is_null(), test]),
    }))
}

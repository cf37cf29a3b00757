//! Joining related rows once, where several tests of one query ask about them.

use super::relations::is_shared;
use super::{children, condition};
use crate::model::binding::Dialect;
use crate::sql::formula::{Column, Formula, Link, Name, Node, Term};
use crate::sql::plan::keys::KeyExpr;
use crate::sql::plan::planner::{Planned, Planner};
use crate::sql::plan::scope::{Candidates, Filter, Lookup, Row, RowScope, Usage};
use crate::sql::plan::tree::{Expr, Join, Select, Table};

/// MySQL and SQLite join about 60 tables, and planning grows much faster than their number.
pub const MAX_JOINS: usize = 8;

/// Joins what several of the filters on `row` would each look up.
pub fn join(
    planner: &mut Planner<'_>,
    select: &mut Select,
    row: &mut Row,
    filters: &[Filter],
) -> Planned<()> {
    if !row.may_join || filters.iter().any(|(filter, _)| planner.formulas.facts(*filter).has_custom)
    {
        return Ok(());
    }
    let is_among_many = matches!(row.candidates, Candidates::Many);
    // A query that gives a table's rows as they come gets lookups anyway.
    let has_few_rows =
        !is_among_many || planner.stops_early && matches!(select.from, Some(Table::Derived(..)));
    for (link, filters) in links(planner, filters)? {
        // A shared set is no reason for a join, but a parent that is joined anyway answers its test.
        let mut probes = filters.clone();
        let is_joined = |filter: &Filter| {
            row.lookups.iter().any(|(known, it)| {
                *known == link && matches!(it, Lookup::Flag(known, _) if known == filter)
            })
        };
        probes.retain(|filter| !is_shared(planner, &link, filter.0, row) && !is_joined(filter));
        // For many rows, the database answers one repeated test faster from a hashed set.
        let is_repeat = probes.iter().all(|(filter, _)| *filter == probes[0].0);
        if probes.len() < 2 || is_repeat && is_among_many && !planner.stops_early {
            continue;
        }
        if link.is_to_one && select.joins.len() < MAX_JOINS {
            let alias = planner.aliases.fresh("parent");
            let is_linked = row.scope().refers_to(KeyExpr::of(&alias, link.key), &link.from);
            let (mut parent, table) = Row::linked(alias, &link, &row.scope());
            // For the parents of a page, PostgreSQL would rather hash a table of 20,000 rows than look up 50.
            let columns = (has_few_rows && planner.request.is(Dialect::Postgres)).then(|| {
                planner
                    .formulas
                    .columns_read(&Vec::from_iter(filters.iter().map(|it| it.0)), Some(link.key))
            });
            select.joins.push(match &columns {
                None => (Join::Left, table, is_linked),
                Some(names) => (
                    Join::Lateral,
                    lateral(table, &parent.alias, names, is_linked),
                    Expr::Bool(true),
                ),
            });
            join(planner, select, &mut parent, &filters)?;
            row.lookups.push((link, Lookup::Parent(parent, columns)));
        } else if !link.is_to_one && planner.request.is(Dialect::Postgres) {
            children::join(planner, select, row, &link, probes)?;
        }
    }
    Ok(())
}

/// These columns of a table's linked rows, in a form that PostgreSQL looks up for each row before it.
pub fn lateral(table: Table, alias: &Name, columns: &[Name], is_linked: Expr) -> Table {
    let columns = columns.iter().map(|name| Expr::column(alias, name.clone()));
    let rows = Select { stays_apart: true, ..Select::from(table) }.columns(columns);
    rows.filter([is_linked]).derived(alias.clone())
}

/// Each link from the nearest row or from a value, with what the filters ask of its rows.
pub fn links(planner: &mut Planner<'_>, filters: &[Filter]) -> Planned<Vec<(Link, Vec<Filter>)>> {
    let mut links = Vec::new();
    filters.iter().try_for_each(|filter| find_links(planner, *filter, &mut links))?;
    Ok(links)
}
fn find_links(
    planner: &mut Planner<'_>,
    (formula, is_against): Filter,
    links: &mut Vec<(Link, Vec<Filter>)>,
) -> Planned<()> {
    planner.budget.spend()?;
    let is_far =
        |from: &Term| matches!(from.first(), Term::Column(Column { row: 1.., .. }) | Term::User(_));
    match planner.formulas[formula].clone() {
        _ if !planner.formulas.facts(formula).has_subquery() => {}
        Node::SomeElement(..) => {}
        Node::Related(link, _) if is_far(&link.from) => {}
        Node::Related(link, filter) => match links.iter_mut().find(|(known, _)| *known == link) {
            Some((_, filters)) => filters.push((filter, is_against)),
            None => links.push((link, vec![(filter, is_against)])),
        },
        Node::Not(part) => find_links(planner, (part, !is_against), links)?,
        node => {
            for part in node.parts() {
                find_links(planner, (*part, is_against), links)?;
            }
        }
    }
    Ok(())
}

/// The condition for a relation that the query has joined. `None` if it has not.
pub fn on_joined(
    planner: &mut Planner<'_>,
    link: &Link,
    filter: Formula,
    scope: &RowScope<'_>,
    usage: Usage,
) -> Planned<Option<Expr>> {
    let from_its_row = Link { from: link.from.as_own(), ..*link };
    for (joined, lookup) in &scope.row_of(&link.from).lookups {
        match lookup {
            _ if *joined != from_its_row => {}
            Lookup::Parent(_, Some(columns))
                if !planner
                    .formulas
                    .columns_read(&[filter], None)
                    .iter()
                    .all(|it| columns.contains(it)) => {}
            Lookup::Parent(parent, _) => {
                let key = KeyExpr::of(&parent.alias, link.key);
                let test = condition(planner, filter, &scope.enter(parent), usage)?;
                return Ok(Some(match usage.is_negated {
                    false => Expr::All(vec![key.is_not_null(), test]),
                    true => Expr::Any(vec![key.is_null(), test]),
                }));
            }
            Lookup::Flag(known, flag) if *known == (filter, usage.is_against) => {
                return Ok(Some(usage.apply(flag.clone())));
            }
            Lookup::Flag(..) => {}
        }
    }
    Ok(None)
}

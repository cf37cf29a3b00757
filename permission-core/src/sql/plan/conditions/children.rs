//! On PostgreSQL, one lateral subquery answers several tests of a row's children, such as those of
//! several roles about the user's membership.

use super::condition;
use super::lookups::{self, MAX_JOINS};
use crate::sql::formula::{Formula, Formulas, Link, Node};
use crate::sql::plan::keys::KeyExpr;
use crate::sql::plan::planner::{Planned, Planner};
use crate::sql::plan::scope::{Access, Filter, Lookup, Row, Usage};
use crate::sql::plan::tree::{Expr, Join, Select, Unary};

pub fn join(
    planner: &mut Planner<'_>,
    select: &mut Select,
    row: &mut Row,
    link: &Link,
    filters: Vec<Filter>,
) -> Planned<()> {
    // Filters go together if one index finds the children for all of them, or none does for any.
    let formulas = &planner.formulas;
    let mut groups = Vec::<(Option<Formula>, Vec<Filter>)>::new();
    for filter in filters.into_iter().filter(|(filter, _)| formulas.facts(*filter).is_closed()) {
        let by = formulas.conjuncts(filter.0).into_iter().find(|part| joins_user(formulas, *part));
        match groups.iter_mut().find(|(known, _)| *known == by) {
            Some((_, group)) => group.push(filter),
            None => groups.push((by, vec![filter])),
        }
    }
    for (_, mut group) in groups.into_iter().filter(|(_, group)| group.len() > 1) {
        if select.joins.len() >= MAX_JOINS {
            break;
        }
        group.sort_unstable();
        group.dedup();
        let alias = planner.aliases.fresh("children");
        let flags = planner.subquery(|planner| flags(planner, row, link, &group))?;
        let names = flags.columns.iter().flat_map(|(_, name)| name.clone());
        for (filter, name) in group.into_iter().zip(names) {
            row.lookups.push((link.clone(), Lookup::Flag(filter, Expr::column(&alias, name))));
        }
        // With this condition, PostgreSQL may join it to a parent first, once for many rows.
        let has_link = row.scope().foreign_key(&link.from).is_not_null();
        select.joins.push((Join::Lateral, flags.derived(alias), has_link));
    }
    Ok(())
}

/// Whether the formula leads to the user by joins alone, with no `OR` on the way.
fn joins_user(formulas: &Formulas, formula: Formula) -> bool {
    formulas.facts(formula).starts_at_user
        && match &formulas[formula] {
            Node::Any(_) => false,
            Node::Compare(_) | Node::Overlaps(_) | Node::Member(..) => true,
            node => node.parts().iter().any(|part| joins_user(formulas, *part)),
        }
}

/// A query of at most one row, with a column for each filter that is true if some child passes it.
fn flags(planner: &mut Planner<'_>, row: &Row, link: &Link, filters: &[Filter]) -> Planned<Select> {
    let (common, rests) = planner.formulas.common_conjuncts(filters.iter().map(|filter| filter.0));
    // PostgreSQL reads every value, so only a recursion is planned otherwise against the user.
    let is_against = filters.iter().any(|(_, is_against)| *is_against);
    let mut parts = vec![(planner.formulas.all(common), is_against)];
    for (rest, (_, is_against)) in rests.into_iter().zip(filters) {
        parts.push((planner.formulas.all(rest), *is_against));
    }
    let outer = row.scope();
    let (mut child, table) = Row::linked(planner.aliases.fresh("child"), link, &outer);
    let is_linked = outer.refers_to(KeyExpr::of(&child.alias, link.key), &link.from);
    let mut flags = Select::from(table).filter([is_linked]);
    lookups::join(planner, &mut flags, &mut child, &parts)?;
    for (index, (part, is_against)) in parts.into_iter().enumerate() {
        let usage = Usage { is_against, ..Access::Probes.granting() };
        let test = condition(planner, part, &outer.enter(&child), usage)?;
        flags = match (index, filters) {
            (0, _) => flags.filter([test]),
            // The common part is all of the only filter.
            (_, [_]) => Select { limit: Some(1), ..flags.column_as(test, "perm_test") },
            _ => flags.column_as(test.with(Unary::HoldsOnSome), format!("perm_test_{index}")),
        };
    }
    Ok(flags)
}

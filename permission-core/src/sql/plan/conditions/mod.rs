//! A formula as a condition in SQL's three values.
//!
//! Outside a negation, SQL's "unknown" already acts as false. So negations are pushed down to the
//! tests, and planned there so that unknown becomes true.

pub mod arrays;
mod children;
pub mod lookups;
pub mod relations;

use super::keys::KeyExpr;
use super::planner::{Planned, Planner};
use super::recursion::members::member;
use super::scope::{Access, Row, RowScope, Usage};
use super::tree::{Compare, Expr, Select, Table, Unary};
use crate::model::binding::{Class, Dialect};
use crate::sql::formula::{self, Column, Formula, Node, Term};
use crate::sql::storage::{Key, Source};

/// A condition that is true exactly where the formula holds. It may be NULL elsewhere.
pub fn condition(
    planner: &mut Planner<'_>,
    formula: Formula,
    scope: &RowScope<'_>,
    usage: Usage,
) -> Planned {
    planner.budget.spend()?;
    let is_mysql = planner.request.is(Dialect::MySql);
    let test = match planner.formulas[formula].clone() {
        Node::Constant(holds) => return Ok(Expr::Bool(holds != usage.is_negated)),
        Node::All(parts) => return connective(planner, parts, !usage.is_negated, scope, usage),
        Node::Any(parts) => return connective(planner, parts, usage.is_negated, scope, usage),
        Node::Not(part) => {
            let usage =
                Usage { is_negated: !usage.is_negated, is_against: !usage.is_against, ..usage };
            return condition(planner, part, scope, usage);
        }
        Node::Defined(_, id) if usage.access == Access::Keys => {
            let member = planner.formulas.own_member(id);
            return condition(planner, member, scope, usage);
        }
        Node::Defined(exact, _) => return condition(planner, exact, scope, usage),
        Node::Related(link, filter) => {
            return relations::related(planner, &link, filter, scope, usage);
        }
        Node::Member(term, ids) => member(planner, &term, &ids, scope, usage.inside())?,
        Node::SomeElement(array, test) => {
            arrays::some_element(planner, &array, test, scope, usage.inside())?
        }
        Node::Overlaps(compare) => arrays::overlaps(planner.request, &compare, scope)?,
        // MySQL takes no index for a bare column, and superusers are found by one.
        Node::IsTrue(flag @ Term::User(_)) if is_mysql => {
            scope.term(&flag).equals(Expr::Number(0)).with(Unary::Not)
        }
        Node::IsTrue(term) => scope.term(&term),
        Node::IsPresent(term) => scope.term(&term).with(Unary::IsNotNull),
        Node::Custom(row, slot) => Expr::External(slot, scope.at(row).alias.clone()),
        Node::Compare(compare) if is_mysql && reads_outer_text(&compare) => {
            comparison(&compare, scope, usage).with(Unary::Uncached)
        }
        Node::Compare(compare) => comparison(&compare, scope, usage),
    };
    Ok(usage.apply(test))
}

fn connective(
    planner: &mut Planner<'_>,
    mut parts: Vec<Formula>,
    is_and: bool,
    scope: &RowScope<'_>,
    usage: Usage,
) -> Planned {
    // A database stops at the first part that decides, so the cheap ones come first. MariaDB
    // also doubles its memory at each level where another subquery follows the deep one.
    parts.sort_by_key(|part| {
        let facts = planner.formulas.facts(*part);
        (facts.has_member, facts.subqueries)
    });
    let usage = if planner.stops_early && !is_and { usage.testing() } else { usage };
    let parts = parts.into_iter().map(|part| condition(planner, part, scope, usage));
    let parts = parts.collect::<Planned<_>>()?;
    Ok(if is_and { Expr::All(parts) } else { Expr::Any(parts) })
}

fn comparison(compare: &formula::Compare, scope: &RowScope<'_>, usage: Usage) -> Expr {
    Expr::Compare(Box::new(Compare {
        left: scope.term(&compare.left),
        comparison: compare.comparison,
        right: compare.right.iter().map(|term| scope.term(term)).collect(),
        class: compare.class,
        holds_if_unreadable: usage.is_against,
    }))
}

fn reads_outer_text(formula::Compare { left, right, class, .. }: &formula::Compare) -> bool {
    let is_outer =
        |term: &Term| matches!(term, Term::Column(Column { row: 1.., .. }) | Term::User(_));
    matches!(class, Class::Text | Class::Opaque) && right.iter().chain([left]).any(is_outer)
}

/// Adds a formula to the filter of the query that selects `row`.
pub fn filtered(
    planner: &mut Planner<'_>,
    (mut select, mut row): (Select, Row),
    outer: Option<&RowScope<'_>>,
    filter: Formula,
    usage: Usage,
) -> Planned<Select> {
    if usage.access == Access::Probes {
        lookups::join(planner, &mut select, &mut row, &[(filter, usage.is_against)])?;
    }
    let scope = outer.map_or(row.scope(), |outer| outer.enter(&row));
    Ok(select.filter([condition(planner, filter, &scope, usage)?]))
}

/// `SELECT key FROM source WHERE filter`, for a filter that reads no row around it.
pub fn keys_where(
    planner: &mut Planner<'_>,
    (source, key): (Source, Key),
    filter: Formula,
    usage: Usage,
) -> Planned<Select> {
    let row = Row { is_related: true, ..Row::new(planner.aliases.at_depth(0)) };
    let rows = Select::from(Table::Stored(source, row.alias.clone()));
    filtered(planner, (KeyExpr::of(&row.alias, key).select_in(rows), row), None, filter, usage)
}

/// The target's rows on which a formula holds, in a query that has no columns yet. Inside it, the
/// table's name hides any outer row.
pub fn own_rows_where(planner: &mut Planner<'_>, formula: Formula) -> Planned<Select> {
    let rows = (planner.request.own_rows()?, planner.request.own_row());
    filtered(planner, rows, None, formula, Access::Keys.granting())
}

/// The keys of the target's rows on which a formula holds, and perhaps of some that do not exist.
pub fn own_keys_where(planner: &mut Planner<'_>, formula: Formula) -> Planned<Select> {
    match planner.formulas[formula].clone() {
        Node::Related(link, filter)
            if link.from == Term::own_key(planner.request.target.key()?)
                && planner.formulas.facts(filter).is_closed() =>
        {
            keys_where(planner, (link.source, link.key), filter, Access::Keys.granting())
        }
        _ => Ok(planner.request.own_key()?.select_in(own_rows_where(planner, formula)?)),
    }
}

/// The formula on the target's row that a query of ours is at.
pub fn probe(planner: &mut Planner<'_>, formula: Formula) -> Planned {
    let row = planner.request.own_row();
    condition(planner, formula, &row.scope(), Access::Probes.granting())
}

/// A condition that starts at the row, and looks up each parent and membership once for all of its tests. It
/// may be NULL where the formula does not hold.
pub fn probe_with_lookups(planner: &mut Planner<'_>, formula: Formula, row: Row) -> Planned {
    let mut lookups = Select::one_row();
    let mut joined = row.clone();
    let select = planner.subquery_with_own_ctes(|planner| {
        lookups::join(planner, &mut lookups, &mut joined, &[(formula, false)])?;
        if lookups.joins.is_empty() {
            return Ok(lookups);
        }
        // In the `WHERE`, it would let the database start at a parent's table instead.
        Ok(lookups.column(condition(planner, formula, &joined.scope(), Access::Probes.granting())?))
    })?;
    match select.joins.is_empty() {
        true => condition(planner, formula, &row.scope(), Access::Probes.granting()),
        false => Ok(Expr::Query(Box::new(select)).with(Unary::IsTrue)),
    }
}

/// The formula on the row that the caller's statement is at, which a concurrent write may change.
pub fn on_callers_row(planner: &mut Planner<'_>, formula: Formula, access: Access) -> Planned {
    let row = Row { may_change: true, ..planner.request.own_row() };
    condition(planner, formula, &row.scope(), access.granting())
}

//! Whether a link leads to some row that passes a filter: by a joined parent, a shared set, a
//! semi-join or a probe.

use super::{filtered, keys_where, lookups};
use crate::model::binding::Dialect;
use crate::sql::formula::{Formula, Link, Name, Term};
use crate::sql::plan::ctes::{Content, Sharing};
use crate::sql::plan::from_user::{
    Repeats, Search, compares_with_user, has_own_ties, is_link_to_user, is_tied_to_user,
};
use crate::sql::plan::keys::{KeyExpr, key_names};
use crate::sql::plan::planner::{Planned, Planner};
use crate::sql::plan::scope::{Access, Row, RowScope, Usage};
use crate::sql::plan::tree::{Combine, Evaluation, Expr, Select, Table, Unary};

pub fn related(
    planner: &mut Planner<'_>,
    link: &Link,
    filter: Formula,
    scope: &RowScope<'_>,
    usage: Usage,
) -> Planned {
    if let Some(test) = lookups::on_joined(planner, link, filter, scope, usage)? {
        return Ok(test);
    }
    let usage = if planner.stops_early && usage.is_negated { usage.testing() } else { usage };
    if usage.access == Access::Probes && is_shared(planner, link, filter, scope.row_of(&link.from))
    {
        return among_shared(planner, link, filter, scope, usage);
    }
    let facts = planner.formulas.facts(filter);
    // Planners make an anti-join of `NOT EXISTS`, but not of a negated `IN`.
    let is_probe = usage.access == Access::Probes
        || usage.is_negated
        || matches!(link.from.first(), Term::Value { .. })
        || !facts.is_closed();
    let branches = if is_probe { vec![filter] } else { planner.indexed_branches(filter) };
    // MariaDB runs a bare `IN (A UNION B)` once for each row, and a CTE once.
    let is_cte = facts.is_closed()
        && (branches.len() > 1
            || facts.has_subquery() && planner.ctes.is_too_deep(planner.request));
    let is_linked = |key: &KeyExpr| is_probe.then(|| scope.refers_to(key.clone(), &link.from));
    // Joined to a row of a join table, the user's own row lets the database look that one up.
    let may_be_joined = link.is_to_one
        && scope.row.is_related
        && !scope.row.is_parent
        && compares_with_user(&planner.formulas, filter);
    let stays_apart = usage.access == Access::Probes && !may_be_joined;
    let keys = planner.subquery(|planner| {
        if is_cte {
            let name = cte_of_keys(planner, link, &branches, usage.inside())?;
            let key = KeyExpr::selected(&name, link.key.width());
            return Ok(Select::from(Table::Cte(name))
                .filter(is_linked(&key))
                .columns(key.values()));
        }
        let (row, table) = Row::linked(planner.aliases.at_depth(scope.depth() + 1), link, scope);
        let key = KeyExpr::of(&row.alias, link.key);
        // The link comes first, since without an index MySQL would else run the filter's subqueries on every row.
        let rows = Select::from(table).filter(is_linked(&key));
        let mut rows =
            filtered(planner, (key.select_in(rows), row), Some(scope), filter, usage.inside())?;
        // If the average user owns one parent, PostgreSQL would else look for this one among all that the user owns.
        if stays_apart && link.is_to_one && planner.request.is(Dialect::Postgres) {
            let test = rows.filter.pop().map(|it| it.with(Unary::IsTrue));
            rows.filter.extend(test);
        }
        Ok(rows)
    })?;
    let keys = Select { stays_apart, ..keys };

    let test =
        if is_probe { Expr::exists(keys) } else { scope.foreign_key(&link.from).among(keys) };
    Ok(match usage.is_negated {
        // MySQL and MariaDB may turn a `NOT EXISTS` into a set, which they fill from the whole table.
        true if stays_apart && planner.request.is(Dialect::MySql) => {
            test.flag().equals(Expr::Number(0))
        }
        // After a wait, PostgreSQL keeps what an anti-join found for the row as it was.
        true if !may_change(planner, link, filter, scope) => test.with(Unary::Not),
        _ => usage.apply(test),
    })
}

/// Whether a subquery reads something of the statement's row that can change during a wait.
/// We assume that a concurrent update leaves the key unchanged.
fn may_change(planner: &Planner<'_>, link: &Link, filter: Formula, scope: &RowScope<'_>) -> bool {
    let is_changing_link = link.from.parts().iter().any(|part| {
        matches!(part, Term::Column(from) if from.row == scope.depth() && !planner.request.is_key(&from.name))
    });
    let reads_outermost = planner.formulas.facts(filter).reach > scope.depth() + 1;
    scope.outermost().may_change && (is_changing_link || reads_outermost)
}

/// Whether the link's rows that pass a filter are better found once from the user, than by a probe from each `row`.
pub fn is_shared(planner: &Planner<'_>, link: &Link, filter: Formula, row: &Row) -> bool {
    let (formulas, facts) = (&planner.formulas, planner.formulas.facts(filter));
    // A probe would go through all children, such as a tenant's teams, in search of the user's few. But the
    // join table of the statement's own row has few rows for it, and the user may have many.
    let walks_children = || {
        !compares_with_user(formulas, filter)
            && (is_tied_to_user(formulas, filter)
                || row.is_related && is_link_to_user(formulas, filter))
    };
    let is_wanted = || match planner.sharing {
        Sharing::Everything => true,
        _ if !facts.has_subquery() || facts.has_member => false,
        Sharing::TiedParents if link.is_to_one => has_own_ties(formulas, filter),
        _ => !link.is_to_one && walks_children(),
    };
    planner.request.dialect.is_some()
        && matches!(link.from.first(), Term::Column(_))
        && facts.is_closed()
        && facts.starts_at_user
        && is_wanted()
}

fn among_shared(
    planner: &mut Planner<'_>,
    link: &Link,
    filter: Formula,
    scope: &RowScope<'_>,
    usage: Usage,
) -> Planned {
    let search = Search { usage: usage.inside().by(Access::Sets), repeats: Repeats::Few };
    let keys = planner.subquery(|planner| {
        let (keys, name) = search.table_of_keys(planner, link, filter)?;
        Ok(Select::from(keys).columns(KeyExpr::selected(&name, link.key.width()).values()))
    })?;
    let test = scope.foreign_key(&link.from).among(keys);
    // Under `IS TRUE` it is no join, which would compute the set anew for each probe.
    Ok(test.with(if usage.is_negated { Unary::IsNotTrue } else { Unary::IsTrue }))
}

/// The CTE with the keys of the link's rows that pass one of the branches.
fn cte_of_keys(
    planner: &mut Planner<'_>,
    &Link { source, key, .. }: &Link,
    branches: &[Formula],
    usage @ Usage { access, is_against, .. }: Usage,
) -> Planned<Name> {
    let content = Content::Keys { source, key, branches: branches.into(), access, is_against };
    let evaluation = if access == Access::Probes { Evaluation::Inline } else { Evaluation::Any };
    planner.cte(Some(content), key_names(key.width()).collect(), evaluation, |planner, _| {
        let each = branches.iter().map(|branch| keys_where(planner, (source, key), *branch, usage));
        Ok(Select::combine(Combine::UnionAll, each.collect::<Planned<Vec<_>>>()?))
    })
}

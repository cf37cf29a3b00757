//! Whether a link leads to some row that passes a filter: by a joined parent, a shared set, a
//! semi-join or a probe.

use super::{filtered, keys_where, lookups};
use crate::sql::formula::{Formula, Link, Name, Term};
use crate::sql::plan::ctes::{Content, Sharing};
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
    if is_shared(planner, link, filter) {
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
        filtered(planner, (key.select_in(rows), row), Some(scope), filter, usage.inside())
    })?;
    let test =
        if is_probe { Expr::exists(keys) } else { scope.foreign_key(&link.from).among(keys) };
    Ok(match usage.is_negated {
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

/// Whether the link's rows that pass a filter are one set for the whole statement.
pub fn is_shared(planner: &Planner<'_>, link: &Link, filter: Formula) -> bool {
    let facts = planner.formulas.facts(filter);
    let is_wanted = match planner.sharing {
        Sharing::Nothing => false,
        Sharing::DeepParents => link.is_to_one && facts.has_subquery(),
        Sharing::Everything => true,
    };
    is_wanted && facts.is_closed() && facts.starts_at_user
}

fn among_shared(
    planner: &mut Planner<'_>,
    link: &Link,
    filter: Formula,
    scope: &RowScope<'_>,
    usage: Usage,
) -> Planned {
    let branches = planner.indexed_branches(filter);
    let name = cte_of_keys(planner, link, &branches, usage.inside().by(Access::Sets))?;
    // PostgreSQL expects few enough `DISTINCT` keys of a materialized CTE to hash them.
    if usage.access == Access::Probes {
        planner.ctes.materialize(&name);
    }
    let from = scope.foreign_key(&link.from);
    let key = KeyExpr::selected(&name, link.key.width());
    let keys = Select::from(Table::Cte(name)).columns(key.clone().values());
    Ok(match (usage.access, usage.is_negated) {
        (Access::Probes, true) => usage.apply(from.among(keys.distinct())),
        // Under `IS TRUE` it is no join, which would compute the set anew for each probe.
        (Access::Probes, false) => from.among(keys.distinct()).with(Unary::IsTrue),
        (_, false) => from.among(keys),
        (_, true) => Expr::exists(keys.filter([key.equals(from)])).with(Unary::Not),
    })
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

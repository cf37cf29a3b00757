//! Finding rows from the user's end, in an order of joins that the database cannot change.
//!
//! A database plans for the average user and the average tenant. Left to itself, it may walk through a huge
//! tenant in search of a guest's few rows. So the keys that lead to the user come first, and each is looked
//! up in the next table. Whatever else the formula asks is a probe on the rows that are found.

use super::branches::MAX_BRANCHES;
use super::conditions::condition;
use super::ctes::Content;
use super::keys::{KeyExpr, key_names};
use super::planner::{Planned, Planner};
use super::scope::{Access, Row, Usage};
use super::tree::{Combine, Evaluation, Expr, Join, Select, Table};
use crate::model::binding::Dialect;
use crate::sql::formula::{Formula, Formulas, Link, Name, Node, Term};
use crate::sql::index_in::index_in;
use crate::sql::storage::{Key, Source};

#[derive(Clone, Copy)]
pub struct Search {
    pub usage: Usage,
    pub repeats: Repeats,
}

/// Whether a search may give a row several times.
#[derive(Clone, Copy, PartialEq)]
pub enum Repeats {
    Dropped,
    /// A later step drops them. They are dropped here only where they could multiply the work.
    Few,
    /// Then the first row comes before all of its parents are found.
    Kept,
}

/// The table in which a search ends.
pub struct Searched<'a> {
    pub source: Source,
    pub alias: Name,
    /// The columns that the query is to have.
    pub columns: &'a [Name],
    /// A further condition on its rows, which may read any column.
    pub filter: Option<Expr>,
}

impl Search {
    pub const EXACT: Self = Self { usage: Access::Keys.granting(), repeats: Repeats::Dropped };
    pub const QUICK: Self = Self { repeats: Repeats::Kept, ..Self::EXACT };

    /// The rows on which a closed formula holds, in a query that has no columns yet.
    pub fn rows(
        self,
        planner: &mut Planner<'_>,
        table: Searched<'_>,
        formula: Formula,
    ) -> Planned<Select> {
        let (request, row) = (planner.request, Row::new(table.alias.clone()));
        let stored = Table::Stored(table.source, table.alias.clone());
        let facts = planner.formulas.facts(formula);
        // A recursion has a plan of its own.
        if !facts.starts_at_user || facts.has_member || request.dialect.is_none() {
            let test = condition(planner, formula, &row.scope(), self.usage)?;
            return Ok(Select::from(stored).filter([test]).filter(table.filter));
        }
        let (lead, rest) = Lead::of(&mut planner.formulas, formula);
        let passes = (rest != Formula::TRUE)
            .then(|| condition(planner, rest, &row.scope(), self.usage.testing()));
        let passes = passes.transpose()?;
        let (link, filter) = match lead {
            Lead::Link(link, filter) => (link, filter),
            Lead::Open(finding) => {
                let finds = condition(planner, finding, &row.scope(), self.usage)?;
                return Ok(Select::from(stored)
                    .filter([finds])
                    .filter(table.filter)
                    .filter(passes));
            }
        };
        let (keys, name) = self.table_of_keys(planner, &link, filter)?;
        let (from, key) =
            (row.scope().foreign_key(&link.from), KeyExpr::selected(&name, link.key.width()));
        if !request.is(Dialect::Postgres) {
            let rows = Select::from(keys).join(Join::InOrder, stored, from.equals(key));
            return Ok(rows.filter(table.filter).filter(passes));
        }
        // The rest stays outside the fence, so that PostgreSQL expects several rows behind it, and starts quickly.
        // But only inside can a custom logic read any column.
        let (inside, outside) = if facts.has_custom { (passes, None) } else { (None, passes) };
        let mut columns = table.columns.to_vec();
        for name in planner.formulas.columns_read(&[rest], None) {
            index_in(&mut columns, name);
        }
        let columns = columns.into_iter().map(|name| Expr::column(&table.alias, name));
        let rows = Select::from(stored).columns(columns).filter(table.filter).filter(inside);
        let rows = match (link.is_to_one, self.repeats) {
            (false, _) => Select { stays_apart: true, ..rows.filter([from.equals(key)]) },
            // A bitmap scan would read all of a parent's entries before it gives one, but it gives no order.
            (true, Repeats::Kept) if link.key.width() == 1 => {
                let (from, key) = (from.scalar(), key.scalar());
                let is_linked = Expr::EqualsInOrder(Box::new(from.clone()), Box::new(key));
                request.fenced(Select { order_by: vec![(from, false)], ..rows.filter([is_linked]) })
            }
            (true, _) => request.fenced(rows.filter([from.equals(key)])),
        };
        Ok(Select::from(keys)
            .join(Join::InOrder, rows.derived(table.alias), Expr::Bool(true))
            .filter(outside))
    }

    /// The keys of the rows on which a closed formula holds. They may repeat.
    pub fn keys(
        self,
        planner: &mut Planner<'_>,
        (source, key): (Source, Key),
        formula: Formula,
    ) -> Planned<Select> {
        let columns = Vec::from_iter(key.columns().iter().map(|it| Name::from(*it)));
        let alias = planner.aliases.at_depth(0);
        let each = planner.indexed_branches(formula).into_iter().map(|branch| {
            let table = Searched { source, alias: alias.clone(), columns: &columns, filter: None };
            Ok(KeyExpr::of(&alias, key).select_in(self.rows(planner, table, branch)?))
        });
        Ok(Select::combine(Combine::UnionAll, each.collect::<Planned<Vec<_>>>()?))
    }

    /// The keys of the target's rows on which a formula holds, and perhaps of some that do not exist.
    pub fn own_keys(self, planner: &mut Planner<'_>, formula: Formula) -> Planned<Select> {
        let target = &planner.request.target;
        match planner.formulas[formula].clone() {
            Node::Related(link, filter)
                if link.from == Term::own_key(target.key()?)
                    && planner.formulas.facts(filter).is_closed() =>
            {
                self.keys(planner, (link.source, link.key), filter)
            }
            _ => {
                let columns =
                    Vec::from_iter(target.key()?.columns().iter().map(|it| Name::from(*it)));
                Ok(planner
                    .request
                    .own_key()?
                    .select_in(self.own_rows(planner, formula, &columns, None)?))
            }
        }
    }

    /// [`rows`](Self::rows) of the target.
    pub fn own_rows(
        self,
        planner: &mut Planner<'_>,
        formula: Formula,
        columns: &[Name],
        filter: Option<Expr>,
    ) -> Planned<Select> {
        let target = &planner.request.target;
        self.rows(
            planner,
            Searched { source: target.source()?, alias: target.alias.clone(), columns, filter },
            formula,
        )
    }

    /// The keys of the link's rows that pass the filter, and their alias.
    pub fn table_of_keys(
        self,
        planner: &mut Planner<'_>,
        &Link { source, key, is_to_one, .. }: &Link,
        filter: Formula,
    ) -> Planned<(Table, Name)> {
        let (is_lazy, is_mysql) =
            (self.repeats == Repeats::Kept, planner.request.is(Dialect::MySql));
        let inner = if is_lazy { self } else { Self { repeats: Repeats::Few, ..self } };
        let is_distinct = match self.repeats {
            Repeats::Dropped => true,
            // A user has few ties to one row.
            Repeats::Few if is_to_one => planner.indexed_branches(filter).len() > 1,
            Repeats::Few => {
                !is_tied_to_user(&planner.formulas, filter)
                    && !is_link_to_user(&planner.formulas, filter)
            }
            Repeats::Kept => false,
        };
        let plan = |planner: &mut Planner<'_>| {
            Ok(match inner.keys(planner, (source, key), filter)? {
                keys if !is_distinct => keys,
                keys if keys.combined.is_empty() => keys.distinct(),
                keys => keys.nested("perm_keys").distinct(),
            })
        };
        // A CTE that has several readers is computed once, but then wholly.
        let is_shared = !is_lazy && !is_mysql;
        if !is_shared && !planner.ctes.is_too_deep(planner.request) {
            let name = planner.aliases.fresh("keys");
            return Ok((planner.subquery(plan)?.derived(name.clone()), name));
        }
        let content =
            Content::Found { source, key, filter, is_distinct, is_against: self.usage.is_against };
        let (content, columns) = (is_shared.then_some(content), key_names(key.width()).collect());
        let evaluation = if is_lazy && !is_mysql { Evaluation::Inline } else { Evaluation::Any };
        let name = planner.cte(content, columns, evaluation, |planner, _| plan(planner))?;
        Ok((Table::Cte(name.clone()), name))
    }
}

/// Formulas of which one holds where this one does, and whose searches have no union.
pub fn paths(planner: &mut Planner<'_>, formula: Formula) -> Vec<Formula> {
    if planner.formulas.facts(formula).subqueries > 4 * MAX_BRANCHES {
        return vec![formula];
    }
    let mut found = Vec::new();
    for branch in planner.indexed_branches(formula) {
        let (Lead::Link(link, filter), rest) = Lead::of(&mut planner.formulas, branch) else {
            found.push(branch);
            continue;
        };
        for path in paths(planner, filter) {
            let related = planner.formulas.add(Node::Related(link.clone(), path));
            found.push(planner.formulas.all(vec![related, rest]));
        }
    }
    if found.len() <= MAX_BRANCHES { found } else { vec![formula] }
}

/// The part of a formula by which its rows are found.
enum Lead {
    Link(Link, Formula),
    /// Tests of the row's own columns, or several of which the database knows best where to begin.
    Open(Formula),
}

impl Lead {
    /// Also gives the rest of the formula.
    fn of(formulas: &mut Formulas, formula: Formula) -> (Self, Formula) {
        let parts = formulas.conjuncts(formula);
        let finding =
            Vec::from_iter(parts.iter().copied().filter(|it| formulas.facts(*it).starts_at_user));
        let related = |part: &Formula| match &formulas[*part] {
            Node::Related(link, filter)
                if formulas.facts(*filter).is_closed()
                    && matches!(link.from.first(), Term::Column(_)) =>
            {
                Some((link.clone(), *filter))
            }
            _ => None,
        };
        let mut links = finding.iter().map(related).collect::<Option<Vec<_>>>().unwrap_or_default();
        // A row's own ties to the user give fewer rows than those of its parent.
        if let Some(index) = links.iter().position(|(link, _)| !link.is_to_one) {
            let (link, filter) = links.swap_remove(index);
            let rest = parts.into_iter().filter(|part| *part != finding[index]);
            return (Self::Link(link, filter), formulas.all(rest.collect()));
        }
        let first = links.first().filter(|first| links.iter().all(|(link, _)| *link == first.0));
        let Some((link, _)) = first else {
            let rest = formulas.all(parts.into_iter().filter(|it| !finding.contains(it)).collect());
            return (Self::Open(formulas.all(finding)), rest);
        };
        // All that is asked of that parent is asked once, and not for each of its children.
        let each = Vec::from_iter(parts.into_iter().map(|part| {
            let (test, is_negated) =
                if let Node::Not(test) = formulas[part] { (test, true) } else { (part, false) };
            (part, related(&test).filter(|it| it.0 == *link).map(|it| (it.1, is_negated)))
        }));
        let (mut of_parent, mut rest) = (Vec::new(), Vec::new());
        for (part, test) in each {
            match test {
                Some((filter, false)) => of_parent.push(filter),
                Some((filter, true)) => of_parent.push(formulas.not(filter)),
                None => rest.push(part),
            }
        }
        (Self::Link(link.clone(), formulas.all(of_parent)), formulas.all(rest))
    }
}

/// Whether a row that passes the formula has a tie of its own to the user, such as a membership. A user has
/// few such rows, unlike those that are merely under one.
pub fn is_tied_to_user(formulas: &Formulas, formula: Formula) -> bool {
    formulas.facts(formula).starts_at_user
        && match &formulas[formula] {
            Node::Compare(_) => true,
            Node::All(parts) => parts.iter().any(|part| is_tied_to_user(formulas, *part)),
            Node::Any(parts) => parts.iter().all(|part| is_tied_to_user(formulas, *part)),
            Node::Related(Link { is_to_one: false, .. }, filter) => {
                is_tied_to_user(formulas, *filter) || is_link_to_user(formulas, *filter)
            }
            _ => false,
        }
}

/// The same, where a tie may also go through other rows, such as a team of the user's.
pub fn has_own_ties(formulas: &Formulas, formula: Formula) -> bool {
    formulas.facts(formula).starts_at_user
        && match &formulas[formula] {
            Node::All(parts) => parts.iter().any(|part| has_own_ties(formulas, *part)),
            Node::Any(parts) => parts.iter().all(|part| has_own_ties(formulas, *part)),
            node => {
                matches!(node, Node::Compare(_) | Node::Related(Link { is_to_one: false, .. }, _))
            }
        }
}

/// Whether the formula is about a row of a join table, whose other end is the user or holds the user's id.
pub fn is_link_to_user(formulas: &Formulas, formula: Formula) -> bool {
    formulas.conjuncts(formula).into_iter().any(|part| {
        matches!(formulas[part], Node::Related(Link { is_to_one: true, .. }, end) if compares_with_user(formulas, end))
    })
}

/// Whether the formula needs one of the user's values in a column of its own row.
pub fn compares_with_user(formulas: &Formulas, formula: Formula) -> bool {
    let is_it = |part| matches!(&formulas[part], Node::Compare(it) if it.compares_with_user);
    formulas.conjuncts(formula).into_iter().any(is_it)
}

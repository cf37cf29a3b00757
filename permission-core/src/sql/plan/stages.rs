//! Reading each related row once for many rows that share it.
//!
//! A *stage* is a CTE of the rows that one link leads to from the distinct keys of the stage before. The filters
//! on those rows are answered there, and joined back to the rows that asked.

use super::conditions::relations::is_shared;
use super::conditions::{condition, lookups};
use super::from_user::compares_with_user;
use super::keys::{KeyExpr, key_names};
use super::planner::{Planned, Planner};
use super::scope::{Access, Candidates, Filter, Lookup, Row, Usage};
use super::tree::{Cte, Evaluation, Expr, Join, Select, Table, Unary};
use crate::model::binding::Dialect;
use crate::sql::formula::{Link, Name, Term};

#[derive(Default)]
pub struct Stages {
    pub ctes: Vec<Cte>,
}

impl Stages {
    /// Gives a query of the new CTE, with no columns yet.
    pub fn add(&mut self, name: Name, query: Select, evaluation: Evaluation) -> Select {
        self.ctes.push(Cte { name: name.clone(), columns: Vec::new(), query, evaluation });
        Select::from(Table::Cte(name))
    }

    /// Joins to `rows`, which are those of the CTE `row`, the answers of the related rows that they may share.
    pub fn join(
        &mut self,
        planner: &mut Planner<'_>,
        rows: &mut Select,
        row: &mut Row,
        filters: &[Filter],
    ) -> Planned<()> {
        for (link, mut filters) in lookups::links(planner, filters)? {
            let needs = filters.iter().map(|filter| needs_stage(planner, &link, *filter, row));
            let mut needs = needs.collect::<Planned<Vec<_>>>()?.into_iter();
            filters.retain(|_| needs.next() == Some(true));
            filters.sort_unstable();
            filters.dedup();
            if filters.is_empty() || !planner.may_branch() || rows.joins.len() >= lookups::MAX_JOINS
            {
                continue;
            }
            let alias = planner.aliases.fresh("flags");
            let flags = self.flags(planner, row, &link, &filters)?;
            let from = row.scope().foreign_key(&link.from);
            let is_linked = KeyExpr::selected(&alias, link.key.width()).equals(from);
            self.add(alias.clone(), flags, Evaluation::Once);
            rows.joins.push((Join::Left, Table::Cte(alias.clone()), is_linked));
            for (index, filter) in filters.into_iter().enumerate() {
                let holds = Expr::column(&alias, flag_name(index)).equals_one();
                row.lookups.push((link.clone(), Lookup::Flag(filter, holds)));
            }
        }
        Ok(())
    }

    /// For each distinct key that the link begins at, whether some related row passes each filter.
    fn flags(
        &mut self,
        planner: &mut Planner<'_>,
        row: &Row,
        link: &Link,
        filters: &[Filter],
    ) -> Planned<Select> {
        let (width, asked) = (link.key.width(), planner.aliases.fresh("asked"));
        let keys = row
            .scope()
            .foreign_key(&link.from)
            .select_in(Select::from(Table::Cte(row.alias.clone())));
        let stored = planner.aliases.fresh("row");
        let read = planner
            .formulas
            .columns_read(&Vec::from_iter(filters.iter().map(|it| it.0)), Some(link.key));
        let columns = read.iter().map(|name| Expr::column(&stored, name.clone()));
        let is_linked = KeyExpr::of(&stored, link.key).equals(KeyExpr::selected(&asked, width));
        let (table, is_linked) = match Table::Stored(link.source, stored.clone()) {
            table if planner.request.is(Dialect::Postgres) => {
                (lookups::lateral(table, &stored, &read, is_linked), Expr::Bool(true))
            }
            table => (table, is_linked),
        };
        let related = Select::from(keys.distinct().derived(asked.clone())).join(
            Join::InOrder,
            table,
            is_linked,
        );
        let related = KeyExpr::selected(&asked, width)
            .select_in(related)
            .columns_as(columns.zip(read.clone()));

        let alias = planner.aliases.fresh("related");
        let mut flags = self.add(alias.clone(), related, Evaluation::Any);
        let mut row = Row { candidates: Candidates::Current, is_related: true, ..Row::new(alias) };
        self.join(planner, &mut flags, &mut row, filters)?;
        lookups::join(planner, &mut flags, &mut row, filters)?;
        let key = KeyExpr::selected(&row.alias, width);
        flags = flags.columns_as(key.clone().values().zip(key_names(width)));
        for (index, &(filter, is_against)) in filters.iter().enumerate() {
            let usage = Usage { is_against, ..Access::Probes.granting() };
            let flag = condition(planner, filter, &row.scope(), usage)?.flag();
            flags = flags.column_as(flag.with(Unary::Max), flag_name(index));
        }
        Ok(Select { group_by: key.values().collect(), ..flags })
    }
}

fn flag_name(index: usize) -> String {
    format!("perm_test_{index}")
}

fn needs_stage(planner: &mut Planner<'_>, link: &Link, filter: Filter, row: &Row) -> Planned<bool> {
    let facts = planner.formulas.facts(filter.0);
    let may_have_one = matches!(link.from.first(), Term::Column(_))
        && facts.is_closed()
        && !(facts.has_member || facts.has_custom);
    if link.is_to_one || !may_have_one {
        return Ok(may_have_one);
    }
    // A row's children are its own, and an index may find the user's among them.
    if compares_with_user(&planner.formulas, filter.0) || is_shared(planner, link, filter.0, row) {
        return Ok(false);
    }
    // They are a stage only on the way to parents that are no set of the user's.
    let further = lookups::links(planner, &[filter])?;
    Ok(further.iter().any(|(link, filters)| {
        let is_found = |filter| {
            is_shared(planner, link, filter, row) || compares_with_user(&planner.formulas, filter)
        };
        link.is_to_one && !filters.iter().all(|it| is_found(it.0))
    }))
}

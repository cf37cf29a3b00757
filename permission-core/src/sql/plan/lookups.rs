//! Reading a related row once, where several tests of one query ask about it.

use super::conditions::Usage;
use super::scope::{Candidates, Row, Scope};
use super::tree::{Expr, Join, Select, Unary};
use super::{Planned, Planner};
use crate::sql::formula::{Column, Formula, Link, Node, Term};

/// MySQL and SQLite join about 60 tables, and planning grows much faster than their number.
const MAX_JOINS: usize = 8;

/// A formula, and whether its holding counts against the user.
pub type Test = (Formula, bool);

#[derive(Clone)]
pub enum Lookup {
    Parent(Link, Row),
}

impl Planner<'_> {
    /// Joins what several of the tests on `row` would each look up.
    pub(super) fn add_lookups(
        &mut self,
        select: &mut Select,
        row: &mut Row,
        tests: &[Test],
    ) -> Planned<()> {
        if !row.may_join
            || tests.iter().any(|(formula, _)| self.formulas.facts(*formula).has_custom)
        {
            return Ok(());
        }
        let mut visits = Vec::new();
        tests.iter().try_for_each(|test| self.find_visits(*test, &mut visits))?;
        for (link, all) in visits {
            // A shared set is no reason for a join, but a parent that is joined anyway answers its test.
            let tests: Vec<_> =
                all.iter().copied().filter(|it| !self.is_shared(&link, it.0)).collect();
            // For many rows, the database answers one repeated test faster from a hashed set.
            let is_repeat = |test: &Test| test.0 == tests[0].0;
            if tests.len() < 2
                || matches!(row.candidates, Candidates::Many) && tests.iter().all(is_repeat)
            {
                continue;
            }
            if link.is_to_one {
                self.join_parent(select, row, link, &all)?;
            }
        }
        Ok(())
    }

    /// Adds the tests of the rows that the nearest row, or a value, links to.
    fn find_visits(
        &mut self,
        (formula, is_against): Test,
        visits: &mut Vec<(Link, Vec<Test>)>,
    ) -> Planned<()> {
        self.count_test()?;
        match self.formulas[formula].clone() {
            _ if !self.formulas.facts(formula).has_subquery() => {}
            Node::SomeElement(..) => {}
            Node::Not(part) => self.find_visits((part, !is_against), visits)?,
            Node::Related(link, filter) => {
                let is_near =
                    !matches!(link.from, Term::Column(Column { row: 1.., .. }) | Term::User(_));
                if is_near {
                    match visits.iter_mut().find(|(known, _)| *known == link) {
                        Some((_, tests)) => tests.push((filter, is_against)),
                        None => visits.push((link, vec![(filter, is_against)])),
                    }
                }
            }
            node => node
                .parts()
                .iter()
                .try_for_each(|it| self.find_visits((*it, is_against), visits))?,
        }
        Ok(())
    }

    fn join_parent(
        &mut self,
        select: &mut Select,
        row: &mut Row,
        link: Link,
        tests: &[Test],
    ) -> Planned<()> {
        if select.joins.len() >= MAX_JOINS {
            return Ok(());
        }
        let (mut parent, table) = Row::linked(self.fresh_name("parent"), &link, &row.scope());
        let key = Expr::column(&parent.alias, link.column.clone());
        select.joins.push((Join::Left, table, row.scope().refers_to(key, &link.from)));
        self.add_lookups(select, &mut parent, tests)?;
        row.lookups.push(Lookup::Parent(link, parent));
        Ok(())
    }

    /// The condition for a relation that the query has looked up. `None` if it has not.
    pub(super) fn looked_up(
        &mut self,
        link: &Link,
        filter: Formula,
        scope: &Scope<'_>,
        usage: Usage,
    ) -> Planned<Option<Expr>> {
        let mut near = link.clone();
        if let Term::Column(column) = &mut near.from {
            column.row = 0;
        }
        for lookup in &scope.row_of(&link.from).lookups {
            match lookup {
                Lookup::Parent(joined, parent) if *joined == near => {
                    let key = Expr::column(&parent.alias, link.column.clone());
                    let test = self.condition(filter, &scope.enter(parent), usage)?;
                    return Ok(Some(match usage.is_negated {
                        false => Expr::All(vec![key.with(Unary::IsNotNull), test]),
                        true => Expr::Any(vec![key.with(Unary::IsNull), test]),
                    }));
                }
                _ => {}
            }
        }
        Ok(None)
    }
}

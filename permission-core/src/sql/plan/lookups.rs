//! Reading a related row once, where several tests of one query ask about it.
//!
//! A parent is joined. On PostgreSQL, one lateral subquery answers all tests of a row's children,
//! such as those of several roles about the user's membership.

use super::conditions::{Access, Usage};
use super::scope::{Candidates, Row, Scope};
use super::tree::{Expr, Join, Select, Unary};
use super::{Planned, Planner};
use crate::model::binding::Dialect;
use crate::sql::formula::{Column, Formula, Link, Node, Term};
use crate::sql::optimize::simplify;

/// MySQL and SQLite join about 60 tables, and planning grows much faster than their number.
const MAX_JOINS: usize = 8;

/// A formula, and whether its holding counts against the user.
pub type Test = (Formula, bool);

#[derive(Clone)]
pub enum Lookup {
    Parent(Link, Row),
    /// For each test, whether some child passes it.
    Children(Link, Vec<(Test, Expr)>),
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
            } else if self.is(Dialect::Postgres) {
                self.join_children(select, row, &link, &tests)?;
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

    fn join_children(
        &mut self,
        select: &mut Select,
        row: &mut Row,
        link: &Link,
        tests: &[Test],
    ) -> Planned<()> {
        // Tests go together if one index finds the children for all of them, or none does for any.
        let mut groups = Vec::<(Option<Formula>, Vec<Test>)>::new();
        for &test in tests.iter().filter(|(filter, _)| self.formulas.facts(*filter).is_closed()) {
            let by =
                self.formulas.conjuncts(test.0).into_iter().find(|it| self.is_join_to_user(*it));
            match groups.iter_mut().find(|(known, _)| *known == by) {
                Some((_, group)) => group.push(test),
                None => groups.push((by, vec![test])),
            }
        }
        for (_, mut group) in groups.into_iter().filter(|(_, group)| group.len() > 1) {
            if select.joins.len() >= MAX_JOINS {
                break;
            }
            group.sort_unstable();
            group.dedup();
            let (alias, flags) =
                (self.fresh_name("children"), self.child_flags(row, link, &group)?);
            let names = flags.columns.iter().flat_map(|(_, name)| name.clone());
            let answers = names.map(|name| Expr::column(&alias, name));
            row.lookups
                .push(Lookup::Children(link.clone(), group.into_iter().zip(answers).collect()));
            // With this condition, PostgreSQL may join it to a parent first, once for many rows.
            let has_link = row.scope().term(&link.from).with(Unary::IsNotNull);
            select.joins.push((Join::Lateral, flags.derived(alias), has_link));
        }
        Ok(())
    }

    /// Whether the formula leads to the user by joins alone, with no `OR` on the way.
    fn is_join_to_user(&self, formula: Formula) -> bool {
        self.formulas.facts(formula).starts_at_user
            && match &self.formulas[formula] {
                Node::Any(_) => false,
                Node::Compare(_) | Node::Overlaps(_) | Node::Member(..) => true,
                node => node.parts().iter().any(|part| self.is_join_to_user(*part)),
            }
    }

    /// A query of at most one row, with a column for each test that is true if some child passes it.
    fn child_flags(&mut self, row: &Row, link: &Link, tests: &[Test]) -> Planned<Select> {
        let (common, rests) = self.formulas.common_conjuncts(tests.iter().map(|test| test.0));
        // PostgreSQL reads every value, so only a recursion is planned otherwise against the user.
        let is_against = tests.iter().any(|(_, is_against)| *is_against);
        let mut parts = vec![(simplify::all(&mut self.formulas, common), is_against)];
        for (rest, (_, is_against)) in rests.into_iter().zip(tests) {
            parts.push((simplify::all(&mut self.formulas, rest), *is_against));
        }
        let outer = row.scope();
        let (mut child, table) = Row::linked(self.fresh_name("child"), link, &outer);
        let is_linked =
            outer.refers_to(Expr::column(&child.alias, link.column.clone()), &link.from);
        self.subquery(|planner| {
            let mut flags = Select::from(table).filter([is_linked]);
            planner.add_lookups(&mut flags, &mut child, &parts)?;
            for (index, (part, is_against)) in parts.into_iter().enumerate() {
                let usage = Usage { is_against, ..Access::Probes.granting() };
                let test = planner.condition(part, &outer.enter(&child), usage)?;
                flags = match index {
                    0 => flags.filter([test]),
                    // The filter is all of the only test.
                    _ if tests.len() == 1 => {
                        Select { limit: Some(1), ..flags.column_as(test, "perm_test") }
                    }
                    _ => {
                        flags.column_as(test.with(Unary::HoldsOnSome), format!("perm_test_{index}"))
                    }
                };
            }
            Ok(flags)
        })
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
                Lookup::Children(joined, answers) if *joined == near => {
                    if let Some((_, answer)) =
                        answers.iter().find(|it| it.0 == (filter, usage.is_against))
                    {
                        return Ok(Some(usage.apply(answer.clone())));
                    }
                }
                _ => {}
            }
        }
        Ok(None)
    }
}

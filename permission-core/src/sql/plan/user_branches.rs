//! Finding users from the object's end.
//!
//! A *branch* is one way to have the permission. It joins rows from the object up to a column that
//! holds a user's id, and tests the rest of the formula for that user. A branch that names no user, such
//! as "the object is public", joins all of them, which costs nothing for an object that fails it.

use hashbrown::HashMap;

use super::conditions::Access;
use super::recursion::{PART, key_column};
use super::scope::{Candidates, Row, Scope};
use super::tree::{Expr, Join, Select, Table, Unary};
use super::{KEY, Planned, Planner, USER};
use crate::model::binding::{Class, Dialect};
use crate::rule::description::Comparison;
use crate::sql::error::SqlError;
use crate::sql::formula::{Compare, DefinitionId, ELEMENT, Formula, Link, Name, Node, Term};
use crate::sql::optimize::simplify;

const MAX_BRANCHES: usize = 64;

/// MySQL and SQLite join about 60 tables.
const MAX_JOINS: usize = 40;

/// A test of the user with more subqueries is not repeated in each branch.
const MAX_REPEATED: usize = 8;

/// How well a formula finds users, from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Lead {
    /// The formula can only test a user who is at hand.
    None,
    /// The formula has alternatives, so some may fail on the object alone, or have an index on the users.
    Alternatives,
    /// The formula gives another column than the id, or a row that the user refers to.
    Column,
    /// Some of the formula's alternatives may give ids.
    SomeIds,
    /// Every alternative gives ids.
    Ids,
}

/// A part of the formula that the branch has not joined.
#[derive(Clone)]
struct Test {
    formula: Formula,
    /// The rows that the formula can read, outermost first.
    rows: Vec<Row>,
    /// How many parts the branch had taken apart when it met this one.
    step: usize,
}

#[derive(Clone, Default)]
struct Branch {
    rows: Select,
    tests: Vec<Test>,
    steps: usize,
    /// Whether the branch has dropped a test, and so may find users who are not allowed.
    is_loose: bool,
}

/// A column of the user, and the value that a branch has found for it.
struct Found {
    column: Name,
    value: Expr,
    /// A number can stand for the column in a union. Text may have another collation than the column.
    is_number: bool,
}

/// The state of the search for branches.
#[derive(Default)]
struct Search {
    open: Vec<Branch>,
    leads: HashMap<Formula, Lead>,
    exact: Vec<Select>,
    loose: Vec<Select>,
}

impl Planner<'_> {
    /// Queries for the keys of users: some that give only allowed users, and some that give candidates.
    /// Together they give everyone on whom the formula holds.
    pub(super) fn user_branches(
        &mut self,
        formula: Formula,
    ) -> Planned<(Vec<Select>, Vec<Select>)> {
        let mut search = Search::default();
        search.open.push(self.with_test(Branch::default(), formula, vec![self.own_row()]));
        while let Some(branch) = search.open.pop() {
            if search.open.len() + search.exact.len() + search.loose.len() >= MAX_BRANCHES {
                return Err(SqlError::TooLarge { what: "branches", limit: MAX_BRANCHES });
            }
            self.count_test()?;
            self.extend(branch, &mut search)?;
        }
        Ok((search.exact, search.loose))
    }

    fn with_test(&self, mut branch: Branch, formula: Formula, rows: Vec<Row>) -> Branch {
        branch.steps += 1;
        for formula in self.formulas.conjuncts(formula) {
            branch.tests.push(Test { formula, rows: rows.clone(), step: branch.steps });
        }
        branch
    }

    /// Takes apart the test that leads best to users, or finishes the branch.
    fn extend(&mut self, mut branch: Branch, search: &mut Search) -> Planned<()> {
        // The branch stays on its way, and leaves the cheaper of two tests to be repeated for each user.
        let ranks = branch.tests.iter().enumerate().map(|(index, test)| {
            let subqueries = self.formulas.facts(test.formula).subqueries;
            (self.lead(test.formula, &mut search.leads), test.step, subqueries, index)
        });
        let best =
            ranks.max().filter(|it| it.0 > Lead::None && branch.rows.joins.len() < MAX_JOINS);
        let Some((.., index)) = best else { return self.finish(branch, None, search) };
        let test = branch.tests.remove(index);
        let term = |term: &Term| Scope::of_nested(&test.rows, None, |scope| scope.term(term));
        let inside = |row: Row| [&test.rows[..], &[row]].concat();
        match self.formulas[test.formula].clone() {
            Node::Any(parts) => {
                let (mut parts, others): (Vec<_>, _) =
                    parts.into_iter().partition(|part| self.formulas.reads_user(*part));
                parts.push(simplify::any(&mut self.formulas, others));
                for part in parts.into_iter().rev().filter(|part| *part != Formula::FALSE) {
                    search.open.push(self.with_test(branch.clone(), part, test.rows.clone()));
                }
            }
            Node::Related(link, filter) => {
                let alias = self.fresh_name("row");
                let value = Expr::column(&alias, link.column.clone());
                let ((row, table), is_linked) = Scope::of_nested(&test.rows, None, |scope| {
                    (Row::linked(alias, &link, scope), scope.refers_to(value.clone(), &link.from))
                });
                let mut branch = self.with_test(branch, filter, inside(row));
                if let Term::User(column) = link.from {
                    branch.rows.add_table(Join::InOrder, table, Expr::Bool(true));
                    return self.finish(
                        branch,
                        Some(Found { column, value, is_number: false }),
                        search,
                    );
                }
                branch.rows.add_table(Join::InOrder, table, is_linked);
                search.open.push(branch);
            }
            Node::SomeElement(array, filter) => {
                let array = Scope::of_nested(&test.rows, None, |scope| self.array(&array, scope))?;
                let row = Row::new(self.fresh_name("row"));
                branch.rows.add_table(
                    Join::Lateral,
                    Table::Elements(Box::new(array), row.alias.clone()),
                    Expr::Bool(true),
                );
                branch.rows.filter.push(Expr::column(&row.alias, ELEMENT).with(Unary::IsNotNull));
                search.open.push(self.with_test(branch, filter, inside(row)));
            }
            Node::Member(key, ids) => self.join_ancestors(branch, test, &key, &ids, search)?,
            Node::Compare(compare) => {
                let is_number = compare.class == Class::Number;
                let found = found_column(&compare).map(|column| Found {
                    column: column.clone(),
                    value: term(&compare.left),
                    is_number,
                });
                // The join may ignore letter case, and the comparison does not.
                branch.tests.extend((!is_number).then_some(test));
                self.finish(branch, found, search)?;
            }
            _ => {
                branch.tests.push(test);
                self.finish(branch, None, search)?;
            }
        }
        Ok(())
    }

    /// Joins all rows that a recursion leads to, and opens a branch for the base of each of its parts.
    fn join_ancestors(
        &mut self,
        mut branch: Branch,
        test: Test,
        key: &Term,
        ids: &[DefinitionId],
        search: &mut Search,
    ) -> Planned<()> {
        let start = self.fresh_name("row");
        let own = Expr::column(&start, self.formulas[ids[0]].key.clone());
        let (key, is_start) = Scope::of_nested(&test.rows, None, |scope| {
            (scope.term(key), scope.among_candidates(own, key))
        });
        let Some(is_start) = is_start else {
            branch.tests.push(test);
            return self.finish(branch, None, search);
        };
        let mut recursion = self.recursion_of(ids, false)?.within_limits()?;
        for step in &mut recursion.steps {
            let before = step.conditions.len();
            step.conditions.retain(|(_, condition)| !self.formulas.reads_user(*condition));
            branch.is_loose |= step.conditions.len() < before;
        }
        let rows = recursion.first_rows(start.clone(), is_start);
        let entry = |planner: &mut Self| {
            planner.ancestors(&recursion, ids.len(), &start, &rows, Access::Probes.granting())
        };
        // MySQL 8.4 can mix up the indexes that it makes for the readers of one entry.
        let (name, ancestors) = if self.is(Dialect::MySql) {
            let copy = self.subquery_with_own_entries(|planner| {
                let name = entry(planner)?;
                let columns =
                    recursion.columns().chain([KEY.into()]).map(|it| Expr::column(&name, it));
                Ok(Select::from(Table::Named(name.clone())).columns(columns).distinct())
            })?;
            let name = self.fresh_name("ancestors");
            (name.clone(), copy.derived(name))
        } else {
            let name = entry(self)?;
            (name.clone(), Table::Named(name))
        };
        branch.rows.add_table(
            Join::InOrder,
            ancestors.clone(),
            Expr::column(&name, KEY).equals(key),
        );
        for (number, part) in
            recursion.parts.iter().enumerate().filter(|it| it.1.base != Formula::FALSE)
        {
            let (mut branch, alias) = (branch.clone(), self.fresh_name("row"));
            let (source, key) = &recursion.tables[part.table];
            let (table, key) =
                (Table::Stored(*source, alias.clone()), Expr::column(&alias, key.clone()));
            let reached = Expr::column(&name, key_column(part.table));
            branch.rows.add_table(
                Join::InOrder,
                table.clone(),
                key.clone().equals(reached.clone()),
            );
            branch.rows.filter.push(Expr::column(&name, PART).equals(Expr::number(number)));
            let reached = Select::from(ancestors.clone()).column(reached);
            let candidates =
                Candidates::Few(Box::new(Select::from(table).filter([key.among(reached)])));
            let rows = [&test.rows[..], &[Row { candidates, ..Row::new(alias) }]].concat();
            search.open.push(self.with_test(branch, part.base, rows));
        }
        Ok(())
    }

    /// Adds the tests that are left, and the user's row unless the branch has its key and needs no more.
    fn finish(
        &mut self,
        mut branch: Branch,
        found: Option<Found>,
        search: &mut Search,
    ) -> Planned<()> {
        let mut user_tests = Vec::new();
        for Test { formula, rows, .. } in std::mem::take(&mut branch.tests) {
            let (facts, reads_user) =
                (self.formulas.facts(formula), self.formulas.reads_user(formula));
            if reads_user && (facts.has_member || facts.subqueries > MAX_REPEATED) {
                branch.is_loose = true;
                continue;
            }
            let test = Scope::of_nested(&rows, None, |scope| self.row_test(formula, scope))?;
            if reads_user { &mut user_tests } else { &mut branch.rows.filter }.push(test);
        }
        let key = match found {
            Some(it)
                if user_tests.is_empty()
                    && it.is_number
                    && it.column == self.request.target.key()? =>
            {
                it.value
            }
            Some(Found { column, value, .. }) => {
                // For a test of the user's row alone, SQLite may read all users into a Bloom filter.
                if self.is(Dialect::Sqlite) {
                    user_tests.push(value.clone().with(Unary::IsNotNull));
                    user_tests = vec![Expr::All(user_tests).with(Unary::IsTrue)];
                }
                branch.rows.add_table(
                    Join::InOrder,
                    self.user_table()?,
                    Expr::column(&USER, column).equals(value),
                );
                self.user_key()?
            }
            None => {
                // The users are read only if the object's side has a row. PostgreSQL has no join that says so.
                if self.is(Dialect::Postgres) {
                    let object_side = branch.rows.clone().column(Expr::Number(1));
                    branch.rows.filter.push(Expr::exists(object_side));
                }
                branch.rows.add_table(Join::InOrder, self.user_table()?, Expr::Bool(true));
                self.user_key()?
            }
        };
        // As `IS NOT NULL`, SQLite would take it for a reason to go by the key's index.
        user_tests.push(key.clone().with(Unary::IsNull).with(Unary::IsNotTrue));
        let keys = branch.rows.filter(user_tests).column_as(key, KEY);
        if branch.is_loose { &mut search.loose } else { &mut search.exact }.push(keys);
        Ok(())
    }

    fn lead(&self, formula: Formula, known: &mut HashMap<Formula, Lead>) -> Lead {
        if let Some(lead) = known.get(&formula) {
            return *lead;
        }
        let node = &self.formulas[formula];
        let parts = node.parts().iter().map(|part| self.lead(*part, known));
        let lead = match node {
            _ if !self.formulas.reads_user(formula) => Lead::None,
            Node::Related(Link { from: Term::User(_), .. }, _) => Lead::Column,
            Node::SomeElement(Term::User(_), _) | Node::Member(Term::User(_), _) => Lead::None,
            Node::All(_) | Node::Related(..) | Node::SomeElement(..) => {
                parts.max().unwrap_or(Lead::None)
            }
            Node::Any(_) => {
                match parts.fold((Lead::Ids, Lead::None), |(a, b), it| (a.min(it), b.max(it))) {
                    (Lead::Ids, _) => Lead::Ids,
                    (_, best) => best.clamp(Lead::Alternatives, Lead::SomeIds),
                }
            }
            Node::Member(..) => Lead::SomeIds,
            Node::Compare(compare) if found_column(compare).is_some() => {
                if compare.is_users {
                    Lead::Ids
                } else {
                    Lead::Column
                }
            }
            _ => Lead::None,
        };
        known.insert(formula, lead);
        lead
    }
}

/// The user's column that the comparison equates with a column of another row.
fn found_column(compare: &Compare) -> Option<&Name> {
    // A database may store two equal values of these classes differently.
    let is_joinable = !matches!(compare.class, Class::Bool | Class::Instant);
    match (&compare.left, compare.comparison, &compare.right[..]) {
        (Term::Column(_), Comparison::Equal, [Term::User(column)]) if is_joinable => Some(column),
        _ => None,
    }
}

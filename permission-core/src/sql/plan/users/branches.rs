//! Finding users from the object's end.
//!
//! A *branch* is one way to have the permission. It joins rows from the object up to a column that
//! holds a user's id, and tests the rest of the formula for that user. A branch that names no user, such
//! as "the object is public", joins all of them, which costs nothing for an object that fails it.

use hashbrown::HashMap;

use super::row_test;
use crate::model::binding::{Class, Dialect};
use crate::rule::description::Comparison;
use crate::sql::error::SqlError;
use crate::sql::formula::{
    Compare, DefinitionId, ELEMENT, Formula, Formulas, Link, Name, Node, Term,
};
use crate::sql::plan::conditions::arrays::array;
use crate::sql::plan::keys::{KEY, KeyExpr};
use crate::sql::plan::planner::{Planned, Planner};
use crate::sql::plan::recursion::inherited::hoist;
use crate::sql::plan::recursion::members::{ancestors, start_rows};
use crate::sql::plan::recursion::step_query::{PART, key_column};
use crate::sql::plan::recursion::steps::Recursion;
use crate::sql::plan::scope::{Access, Candidates, Row, RowScope, USER};
use crate::sql::plan::tree::{Combine, Expr, Join, Select, Table, Unary};

const MAX_BRANCHES: usize = 64;

/// MySQL and SQLite join about 60 tables.
const MAX_JOINS: usize = 40;

/// A test of the user with more subqueries is not repeated in each branch.
const MAX_REPEATED: usize = 8;

/// Queries for the keys of users. Together they give everyone who is allowed.
#[derive(Default)]
pub struct UserKeys {
    pub allowed: Vec<Select>,
    /// These may give others too.
    pub candidates: Vec<Select>,
}

/// How well a formula finds users, from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum FindsUsers {
    /// The formula can only test a user who is at hand.
    No,
    /// The formula has alternatives, so some may fail on the object alone, or have an index on the users.
    ByAlternatives,
    /// The formula gives another column than the id, or a row that the user refers to.
    ByColumn,
    /// Some of the formula's alternatives may give ids.
    BySomeIds,
    /// Every alternative gives ids.
    ByIds,
}

/// A part of the formula that the branch has not joined.
#[derive(Clone)]
struct Conjunct {
    formula: Formula,
    /// The rows that the formula can read, outermost first.
    rows: Vec<Row>,
    /// How many formulas the branch had taken apart when it met this one.
    age: usize,
}

#[derive(Clone, Default)]
struct Branch {
    rows: Select,
    conjuncts: Vec<Conjunct>,
    age: usize,
    /// Whether the branch has dropped a test, and so may find users who are not allowed.
    is_loose: bool,
}

/// A column of the user, and the value that a branch has found for it.
struct UserColumn {
    name: Name,
    value: Expr,
    /// A number can stand for the column in a union. Text may have another collation than the column.
    is_number: bool,
}

struct Search<'p, 'r> {
    planner: &'p mut Planner<'r>,
    pending: Vec<Branch>,
    ranks: HashMap<Formula, FindsUsers>,
    found: UserKeys,
}

pub fn find_users(planner: &mut Planner<'_>) -> Planned<UserKeys> {
    let request = planner.request;
    let mut search =
        Search { planner, pending: Vec::new(), ranks: HashMap::new(), found: UserKeys::default() };
    search.add(Branch::default(), request.decision.is_allowed, vec![request.own_row()]);
    while let Some(branch) = search.pending.pop() {
        if search.pending.len() + search.found.allowed.len() + search.found.candidates.len()
            >= MAX_BRANCHES
        {
            return Err(SqlError::TooLarge { what: "branches", limit: MAX_BRANCHES });
        }
        search.planner.budget.spend()?;
        search.extend(branch)?;
    }
    Ok(search.found)
}

impl Branch {
    fn with(mut self, formulas: &Formulas, formula: Formula, rows: &[Row]) -> Self {
        self.age += 1;
        for formula in formulas.conjuncts(formula) {
            self.conjuncts.push(Conjunct { formula, rows: rows.to_vec(), age: self.age });
        }
        self
    }
}

impl Conjunct {
    fn in_scope<T>(&self, plan: impl FnOnce(&RowScope<'_>) -> T) -> T {
        RowScope::of_nested(&self.rows, None, plan)
    }

    fn rows_and(&self, row: Row) -> Vec<Row> {
        [&self.rows[..], &[row]].concat()
    }
}

impl Search<'_, '_> {
    /// Goes on with the branch later, where the formula must hold too.
    fn add(&mut self, branch: Branch, formula: Formula, rows: Vec<Row>) {
        self.pending.push(branch.with(&self.planner.formulas, formula, &rows));
    }

    /// Takes apart the conjunct that finds users best, or finishes the branch.
    fn extend(&mut self, mut branch: Branch) -> Planned<()> {
        let formulas = &mut self.planner.formulas;
        // Prefer the newest conjunct, so that the joins follow one path. Of two such, the cheaper is left
        // to be repeated for each user.
        let ranks =
            branch.conjuncts.iter().enumerate().map(|(index, Conjunct { formula, age, .. })| {
                (
                    rank(formulas, *formula, &mut self.ranks),
                    *age,
                    formulas.facts(*formula).subqueries,
                    index,
                )
            });
        let best = ranks
            .max()
            .filter(|(rank, ..)| *rank > FindsUsers::No && branch.rows.joins.len() < MAX_JOINS);
        let Some((.., index)) = best else { return self.finish(branch, None) };
        let conjunct = branch.conjuncts.remove(index);
        match formulas[conjunct.formula].clone() {
            Node::Any(parts) => {
                let (mut parts, others): (Vec<_>, _) =
                    parts.into_iter().partition(|part| formulas.reads_user(*part));
                parts.push(formulas.any(others));
                for part in parts.into_iter().rev().filter(|part| *part != Formula::FALSE) {
                    self.add(branch.clone(), part, conjunct.rows.clone());
                }
            }
            Node::Related(link, filter) => {
                let alias = self.planner.aliases.fresh("row");
                let key = KeyExpr::of(&alias, link.key);
                let (row, table) = conjunct.in_scope(|scope| Row::linked(alias, &link, scope));
                let mut branch = branch.with(formulas, filter, &conjunct.rows_and(row));
                if let Term::User(name) = link.from {
                    branch.rows.add_table(Join::InOrder, table, Expr::Bool(true));
                    return self.finish(
                        branch,
                        Some(UserColumn { name, value: key.scalar(), is_number: false }),
                    );
                }
                branch.rows.add_table(
                    Join::InOrder,
                    table,
                    conjunct.in_scope(|scope| scope.refers_to(key, &link.from)),
                );
                self.pending.push(branch);
            }
            Node::SomeElement(column, filter) => {
                let array =
                    conjunct.in_scope(|scope| array(self.planner.request, &column, scope))?;
                let row = Row::new(self.planner.aliases.fresh("row"));
                branch.rows.add_table(
                    Join::Lateral,
                    Table::Elements(Box::new(array), row.alias.clone()),
                    Expr::Bool(true),
                );
                branch.rows.filter.push(Expr::column(&row.alias, ELEMENT).with(Unary::IsNotNull));
                self.add(branch, filter, conjunct.rows_and(row));
            }
            Node::Member(key, ids) => self.join_ancestors(branch, conjunct, &key, &ids)?,
            Node::Compare(compare) => {
                let is_number = compare.class == Class::Number;
                let value = conjunct.in_scope(|scope| scope.term(&compare.left));
                let column = equated_column(&compare).map(|name| UserColumn {
                    name: name.clone(),
                    value,
                    is_number,
                });
                // The join may ignore letter case, and the comparison does not.
                if !is_number {
                    branch.conjuncts.push(conjunct);
                }
                self.finish(branch, column)?;
            }
            _ => {
                branch.conjuncts.push(conjunct);
                self.finish(branch, None)?;
            }
        }
        Ok(())
    }

    /// Joins all rows that a recursion leads to, and opens a branch for the base of each of its parts.
    fn join_ancestors(
        &mut self,
        mut branch: Branch,
        conjunct: Conjunct,
        key: &Term,
        ids: &[DefinitionId],
    ) -> Planned<()> {
        let planner = &mut *self.planner;
        let start = planner.aliases.fresh("row");
        let start_key = KeyExpr::of(&start, planner.formulas[ids[0]].key);
        let Some(is_start) = conjunct.in_scope(|scope| scope.among_candidates(start_key, key))
        else {
            branch.conjuncts.push(conjunct);
            return self.finish(branch, None);
        };
        let mut recursion = Recursion::of_cycles(planner, ids)?.within_limits()?;
        for step in &mut recursion.steps {
            let count = step.conditions.len();
            step.conditions.retain(|(_, condition)| !planner.formulas.reads_user(*condition));
            branch.is_loose |= step.conditions.len() < count;
        }
        let is_start = hoist(planner, &mut recursion, &start, is_start, Access::Probes.granting())?;
        let rows = start_rows(&recursion, &start, is_start);
        let cte = |planner: &mut Planner<'_>| {
            ancestors(planner, &recursion, ids.len(), (&start, &rows), Access::Probes.granting())
        };
        // MySQL 8.4 can mix up the indexes that it makes for the readers of one CTE.
        let (name, ancestors) = if planner.request.is(Dialect::MySql) {
            // It tests the object on each row of the first table that may have several. Let that have one.
            if branch.conjuncts.iter().any(|it| planner.formulas.facts(it.formula).has_member) {
                let one = Select::default().column_as(Expr::Number(1), "perm_one");
                let once = Select::combine(Combine::Union, [one.clone(), one])
                    .derived(planner.aliases.fresh("once"));
                branch.rows.add_table(Join::InOrder, once, Expr::Bool(true));
            }
            let copy = planner.subquery_with_own_ctes(|planner| {
                let name = cte(planner)?;
                let columns = recursion
                    .columns()
                    .chain([KEY.into()])
                    .map(|column| Expr::column(&name, column));
                Ok(Select::from(Table::Cte(name.clone())).columns(columns).distinct())
            })?;
            let name = planner.aliases.fresh("ancestors");
            (name.clone(), copy.derived(name))
        } else {
            let name = cte(planner)?;
            (name.clone(), Table::Cte(name))
        };
        let is_from_key =
            KeyExpr::selected(&name, 1).equals(conjunct.in_scope(|scope| scope.foreign_key(key)));
        branch.rows.add_table(Join::InOrder, ancestors.clone(), is_from_key);
        for (number, part) in recursion.parts_with_base() {
            let alias = self.planner.aliases.fresh("row");
            let (source, key) = recursion.tables[part.table];
            let table = Table::Stored(source, alias.clone());
            let key = KeyExpr::of(&alias, key).scalar();
            let reached = Expr::column(&name, key_column(part.table));
            let mut branch = branch.clone();
            branch.rows.add_table(
                Join::InOrder,
                table.clone(),
                key.clone().equals(reached.clone()),
            );
            branch.rows.filter.push(Expr::column(&name, PART).equals(Expr::number(number)));
            let is_reached = key.among(Select::from(ancestors.clone()).column(reached));
            let candidates = Candidates::Few(Box::new(Select::from(table).filter([is_reached])));
            // A recursion from each ancestor would climb the chain again, so one that finds no users goes down.
            let formulas = &mut self.planner.formulas;
            let (finding, tests) =
                formulas.conjuncts(part.base).into_iter().partition(|it| formulas.reads_user(*it));
            let [finding, tests] = [finding, tests].map(|parts| formulas.all(parts));
            let branch = branch.with(formulas, tests, &conjunct.rows_and(Row::new(alias.clone())));
            self.add(branch, finding, conjunct.rows_and(Row { candidates, ..Row::new(alias) }));
        }
        Ok(())
    }

    /// Adds the conjuncts that are left, and the user's row unless the branch has its key and needs no more.
    fn finish(&mut self, mut branch: Branch, column: Option<UserColumn>) -> Planned<()> {
        let planner = &mut *self.planner;
        let request = planner.request;
        let mut user_tests = Vec::new();
        for conjunct in std::mem::take(&mut branch.conjuncts) {
            let facts = planner.formulas.facts(conjunct.formula);
            let reads_user = planner.formulas.reads_user(conjunct.formula);
            if reads_user && (facts.has_member || facts.subqueries > MAX_REPEATED) {
                branch.is_loose = true;
                continue;
            }
            let test = conjunct.in_scope(|scope| row_test(planner, conjunct.formula, scope))?;
            if reads_user { &mut user_tests } else { &mut branch.rows.filter }.push(test);
        }
        let users = Table::Stored(request.target.source()?, USER);
        let mut key = KeyExpr::of(&USER, request.target.key()?);
        match column {
            Some(UserColumn { name, value, is_number: true })
                if user_tests.is_empty() && request.is_key(&name) =>
            {
                key = KeyExpr::of_parts([value]);
            }
            Some(UserColumn { name, value, .. }) => {
                // For a test of the user's row alone, SQLite may read all users into a Bloom filter.
                if request.is(Dialect::Sqlite) {
                    user_tests.push(value.clone().with(Unary::IsNotNull));
                    user_tests = vec![Expr::All(user_tests).with(Unary::IsTrue)];
                }
                branch.rows.add_table(
                    Join::InOrder,
                    users,
                    Expr::column(&USER, name).equals(value),
                );
            }
            None => {
                // The users are read only if the object's side has a row. PostgreSQL has no join that says so.
                if request.is(Dialect::Postgres) {
                    let object_side = branch.rows.clone().column(Expr::Number(1));
                    branch.rows.filter.push(Expr::exists(object_side));
                }
                branch.rows.add_table(Join::InOrder, users, Expr::Bool(true));
            }
        }
        // As `IS NOT NULL`, SQLite would take it for a reason to go by the key's index.
        user_tests.push(key.is_null().with(Unary::IsNotTrue));
        let keys = key.select_in(branch.rows.filter(user_tests));
        if branch.is_loose { &mut self.found.candidates } else { &mut self.found.allowed }
            .push(keys);
        Ok(())
    }
}

fn rank(
    formulas: &Formulas,
    formula: Formula,
    known: &mut HashMap<Formula, FindsUsers>,
) -> FindsUsers {
    if let Some(rank) = known.get(&formula) {
        return *rank;
    }
    let node = &formulas[formula];
    let parts = node.parts().iter().map(|part| rank(formulas, *part, known));
    let rank = match node {
        _ if !formulas.reads_user(formula) => FindsUsers::No,
        Node::Related(Link { from: Term::User(_), .. }, _) => FindsUsers::ByColumn,
        Node::Related(link, _) if matches!(link.from.first(), Term::User(_)) => FindsUsers::No,
        Node::SomeElement(Term::User(_), _) | Node::Member(Term::User(_), _) => FindsUsers::No,
        Node::All(_) | Node::Related(..) | Node::SomeElement(..) => {
            parts.max().unwrap_or(FindsUsers::No)
        }
        Node::Any(_) => {
            let ends = (FindsUsers::ByIds, FindsUsers::No);
            match parts.fold(ends, |(worst, best), part| (worst.min(part), best.max(part))) {
                (FindsUsers::ByIds, _) => FindsUsers::ByIds,
                (_, best) => best.clamp(FindsUsers::ByAlternatives, FindsUsers::BySomeIds),
            }
        }
        Node::Member(..) => FindsUsers::BySomeIds,
        Node::Compare(compare) if equated_column(compare).is_none() => FindsUsers::No,
        Node::Compare(Compare { compares_with_user: true, .. }) => FindsUsers::ByIds,
        Node::Compare(_) => FindsUsers::ByColumn,
        _ => FindsUsers::No,
    };
    known.insert(formula, rank);
    rank
}

/// The user's column that the comparison equates with a column of another row.
fn equated_column(compare: &Compare) -> Option<&Name> {
    // A database may store two equal values of these classes differently.
    let is_joinable = !matches!(compare.class, Class::Bool | Class::Instant);
    match (&compare.left, compare.comparison, &compare.right[..]) {
        (Term::Column(_), Comparison::Equal, [Term::User(column)]) if is_joinable => Some(column),
        _ => None,
    }
}

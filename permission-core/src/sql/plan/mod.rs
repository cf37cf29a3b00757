//! The third stage: from formulas and what a call wants of them, to a query tree.

mod arrays;
mod branches;
mod conditions;
mod fence;
mod filters;
mod first_rows;
mod listing;
mod lookups;
mod members;
mod named;
mod narrow;
mod pages;
mod recursion;
mod rows;
mod scope;
mod size;
mod snapshot;
mod steps;
pub mod tree;
mod two_valued;
mod unroll;
mod user_branches;
mod users;
mod value_rows;

use self::named::{Sharing, With};
use self::tree::{Expr, Plan, Select, Table};
use super::SqlError;
use super::formula::{Formulas, Name};
use super::request::{Request, Wanted};
use crate::model::binding::Dialect;

/// The name of the one column that a subquery of keys gives.
pub const KEY: &str = "perm_key";

/// The alias of the user's row, in a statement that asks about many users.
const USER: Name = Name::Borrowed("perm_user");

/// The most tests that a plan may hold, where a shared formula counts each time that it is written.
const MAX_PLANNED_TESTS: usize = 100_000;

type Planned<T = Expr> = Result<T, SqlError>;

struct Planner<'a> {
    formulas: Formulas,
    request: &'a Request,
    with: With,
    sharing: Sharing,
    /// Whether an `OR` may become a union.
    may_branch: bool,
    /// In a statement about users: the keys of those for whom the decision is being planned, if not all.
    tested_users: Option<Select>,
    names: usize,
    tests: usize,
}

/// `formulas` holds the request's formulas, which may have been optimized.
pub fn plan(formulas: Formulas, request: &Request) -> Planned<Plan> {
    match plan_once(formulas.clone(), request, true) {
        // Each branch repeats the denies, so one condition is smaller, if slower.
        Err(SqlError::TooLarge { .. }) => plan_once(formulas, request, false),
        planned => planned,
    }
}

fn plan_once(formulas: Formulas, request: &Request, may_branch: bool) -> Planned<Plan> {
    let (with, sharing) = (With::default(), Sharing::Nothing);
    let mut planner = Planner {
        formulas,
        request,
        with,
        sharing,
        may_branch,
        tested_users: None,
        names: 0,
        tests: 0,
    };
    let mut branches = Vec::new();
    let whole = match &request.wanted {
        Wanted::Filter => planner.filter()?,
        Wanted::TwoValuedFilter => planner.two_valued_filter()?,
        Wanted::KeyFilters => {
            branches = planner.key_filters()?;
            planner.filter_for_found_rows()?
        }
        Wanted::RowFilter(write) => planner.row_filter(write)?,
        Wanted::Check(key) => planner.check(key)?,
        Wanted::Answers => planner.statement(Planner::answers_alone)?,
        Wanted::AnswersOfMany(columns) => planner.statement(|it| it.answers_of_many(columns))?,
        Wanted::Row(key, columns) => planner.statement(|it| it.row(key.as_ref(), columns))?,
        Wanted::Count(narrowing) => planner.statement(|it| it.count(narrowing))?,
        Wanted::Page(page, columns) => planner.statement(|it| it.page(page, columns))?,
        Wanted::Users(wanted) => planner.users(wanted)?,
    };
    let plan = Plan { whole, branches };
    size::check(&plan, request.dialect, may_branch && matches!(request.wanted, Wanted::Users(_)))?;
    Ok(plan)
}

impl Planner<'_> {
    fn is(&self, dialect: Dialect) -> bool {
        self.request.dialect == Some(dialect)
    }

    fn may_be(&self, dialect: Dialect) -> bool {
        self.request.dialect.is_none_or(|known| known == dialect)
    }

    /// The table that the statement is about, under the caller's name for it.
    fn own_table(&self) -> Planned<Table> {
        Ok(Table::Stored(self.request.target.source()?, self.request.target.alias.clone()))
    }

    fn own_column(&self, name: Name) -> Expr {
        Expr::column(&self.request.target.alias, name)
    }

    fn own_key(&self) -> Planned {
        Ok(self.own_column(self.request.target.key()?))
    }

    /// No name of ours may hide the caller's name for the table.
    fn name(&self, name: String) -> Name {
        if self.request.target.alias.eq_ignore_ascii_case(&name) { name + "_" } else { name }.into()
    }

    fn fresh_name(&mut self, kind: &str) -> Name {
        self.names += 1;
        self.name(format!("perm_{kind}_{}", self.names))
    }

    /// Bounds the planner's own time and memory.
    fn count_test(&mut self) -> Planned<()> {
        self.tests += 1;
        if self.tests > MAX_PLANNED_TESTS { Err(SqlError::too_many_tests()) } else { Ok(()) }
    }
}

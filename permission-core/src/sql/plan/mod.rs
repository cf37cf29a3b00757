//! The fourth stage: from formulas and what a call wants of them, to a query tree.
//!
//! `conditions` turns one formula into SQL, with the help of `recursion`. The other modules each plan one
//! kind of statement around such conditions: `filters`, `rows`, `value_rows`, `lists`, `writes`,
//! `chains` and `users`.

mod branches;
mod chains;
mod conditions;
mod ctes;
mod filters;
mod from_user;
mod keys;
mod lists;
mod planner;
mod recursion;
mod rows;
mod scope;
mod size;
mod stages;
mod target;
pub mod tree;
mod users;
mod value_rows;
mod walk;
mod writes;

use self::planner::{Effort, Planned, Planner};
use self::tree::Plan;
use super::SqlError;
use super::formula::Formulas;
use super::request::{Request, Wanted};

/// `formulas` holds the request's formulas, which may have been optimized.
pub fn plan(formulas: Formulas, request: &Request) -> Planned<Plan> {
    let mut planned = plan_once(formulas.clone(), request, Effort::Racing);
    for effort in [Effort::Branching, Effort::Plain] {
        if matches!(planned, Err(SqlError::TooLarge { .. }))
            && (effort == Effort::Plain || request.wanted.is_page())
        {
            planned = plan_once(formulas.clone(), request, effort);
        }
    }
    planned
}

fn plan_once(formulas: Formulas, request: &Request, effort: Effort) -> Planned<Plan> {
    let planner = &mut Planner::new(formulas, request, effort);
    let mut branches = Vec::new();
    let whole = match &request.wanted {
        Wanted::Filter => filters::for_any_statement(planner)?,
        Wanted::TwoValuedFilter => filters::two_valued::filter(planner, false)?,
        Wanted::KeyFilters => {
            branches = filters::for_each_branch(planner)?;
            filters::for_found_rows(planner)?
        }
        Wanted::RowFilter(write) => filters::for_few_rows(planner, write)?,
        Wanted::OneRowFilter => filters::for_one_row(planner)?,
        Wanted::ListFilter(list) => filters::for_list(planner, list)?,
        Wanted::Check(key) => rows::check(planner, key)?,
        Wanted::Answers => planner.statement(rows::answers_alone)?,
        Wanted::AnswersOfMany { columns, is_large } => {
            planner.statement(|it| value_rows::answers(it, columns, *is_large))?
        }
        Wanted::Row(key, columns) => {
            planner.statement(|it| rows::row(it, key.as_ref(), columns))?
        }
        Wanted::RowWithTexts(key, columns, texts) => {
            planner.statement(|it| writes::row_with_texts(it, key, columns, texts))?
        }
        Wanted::WriteOfRow(write) => writes::condition_of_row(planner, write)?,
        Wanted::Insert => writes::on_values(planner, false)?,
        Wanted::WrittenRow(columns) => planner.statement(|it| writes::written_row(it, columns))?,
        Wanted::Reached(chain) => planner.statement(|it| chains::rows(it, chain))?,
        Wanted::Count(filter) => planner.statement(|it| lists::count(it, filter))?,
        Wanted::Page(page, columns) => {
            planner.statement(|it| lists::pages::page(it, page, columns))?
        }
        Wanted::Users(wanted) => users::plan(planner, wanted)?,
    };
    let plan = Plan { whole, branches };
    size::check(&plan, planner)?;
    Ok(plan)
}

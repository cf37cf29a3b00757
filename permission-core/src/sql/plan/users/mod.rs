//! Statements about the users who may act on one object.

mod branches;

use super::conditions::condition;
use super::keys::KeyExpr;
use super::planner::{Planned, Planner};
use super::scope::{Access, RowScope, USER};
use super::tree::{Expr, Join, Select, Table};
use crate::model::binding::Dialect;
use crate::sql::formula::{ELEMENT, Formula, Name};
use crate::sql::request::{CallerFilter, Request, Users};

pub fn plan(planner: &mut Planner<'_>, wanted: &Users) -> Planned {
    let request = planner.request;
    let rows = |planner: &mut Planner<'_>, filter: &CallerFilter| -> Planned<Select> {
        let keys = allowed_keys(planner)?;
        let rows =
            join_users(planner, Select::default(), request.target.alias.clone(), Some(keys))?;
        Ok(rows.filter(request.caller_condition(filter)))
    };
    match wanted {
        Users::Filter => {
            let is_allowed = among_few(request, request.own_key()?, allowed_keys(planner)?);
            // The key is NULL where an outer join has found no user.
            Ok(Expr::All(vec![is_allowed, request.own_key()?.is_not_null()]))
        }
        Users::Count(filter) => {
            planner.statement(|planner| Ok(rows(planner, filter)?.column(Expr::CountRows)))
        }
        Users::Page(page, columns) => planner.statement(|planner| {
            let rows = rows(planner, &page.caller_filter)?.columns(request.selected(columns, &[]));
            Ok(page.cut(page.sort(request, rows)?))
        }),
    }
}

/// The keys of the allowed users, with repeats and without NULL.
fn allowed_keys(planner: &mut Planner<'_>) -> Planned<Select> {
    let plan = |planner: &mut Planner<'_>| {
        if !planner.may_branch() {
            return Ok(Select::union_of_keys(vec![allowed_among(planner, None)?]));
        }
        let branches::UserKeys { mut allowed, candidates } = branches::find_users(planner)?;
        if !candidates.is_empty() {
            allowed.push(allowed_among(planner, Some(Select::union_of_keys(candidates)))?);
        } else if allowed.is_empty() {
            allowed.push(allowed_among(planner, None)?.filter([Expr::Bool(false)]));
        }
        Ok(Select::union_of_keys(allowed))
    };
    // MariaDB's memory more than doubles with each recursion of one `WITH`, so there each has its own.
    if planner.request.is(Dialect::MySql) { plan(planner) } else { planner.subquery(plan) }
}

/// The keys of those candidates, or else of those users, on whom the whole decision holds.
fn allowed_among(planner: &mut Planner<'_>, candidates: Option<Select>) -> Planned<Select> {
    let request = planner.request;
    planner.tested_users.clone_from(&candidates);
    let users = join_users(planner, Select::default(), USER, candidates)?;
    let key = KeyExpr::of(&USER, request.target.key()?);
    let is_allowed = row_test(planner, request.decision.is_allowed, &request.own_row().scope())?;
    Ok(key.clone().select_in(users).filter([is_allowed, key.is_not_null()]))
}

/// A condition that is tested on each row that the joins have found.
fn row_test(planner: &mut Planner<'_>, formula: Formula, scope: &RowScope<'_>) -> Planned {
    let test = condition(planner, formula, scope, Access::Probes.granting())?;
    // MySQL would add the tables of each subquery to the join, and search their orders for minutes.
    let stays_apart =
        planner.request.is(Dialect::MySql) && planner.formulas.facts(formula).has_subquery();
    Ok(if stays_apart { test.flag().equals_one() } else { test })
}

/// Joins the users that have one of the keys, or else all users.
///
/// If one branch could give every user, as for a public object, a database would plan to read them
/// all for a private object too. So it is made to start at the keys.
pub fn join_users(
    planner: &mut Planner<'_>,
    mut rows: Select,
    alias: Name,
    keys: Option<Select>,
) -> Planned<Select> {
    let request = planner.request;
    let key = KeyExpr::of(&alias, request.target.key()?);
    let users = Table::Stored(request.target.source()?, alias);
    match keys {
        Some(keys) if request.is(Dialect::MySql) => {
            let found = planner.aliases.fresh("found");
            let has_key = key.equals(KeyExpr::selected(&found, 1));
            rows.add_table(Join::Inner, keys.distinct().derived(found), Expr::Bool(true));
            rows.add_table(Join::InOrder, users, has_key);
        }
        Some(keys) => rows.add_table(Join::Inner, users, among_few(request, key, keys)),
        None => rows.add_table(Join::Inner, users, Expr::Bool(true)),
    }
    Ok(rows)
}

/// `key IN keys`, in a form that the database expects to be short. SQLite expects that of any subquery,
/// and PostgreSQL of any array.
fn among_few(request: &Request, key: KeyExpr, keys: Select) -> Expr {
    if !request.is(Dialect::Postgres) {
        return key.among(keys);
    }
    let alias = "perm_few".into();
    let element = Expr::column(&alias, ELEMENT);
    key.among(
        Select::from(Table::Elements(Box::new(Expr::Array(Box::new(keys))), alias)).column(element),
    )
}

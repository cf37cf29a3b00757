//! Statements about the users who may act on one object.

use super::conditions::Access;
use super::filters::union_of_keys;
use super::scope::Scope;
use super::tree::{Expr, Join, Select, Table, Unary};
use super::{KEY, Planned, Planner, USER};
use crate::model::binding::Dialect;
use crate::sql::formula::{ELEMENT, Formula, Name};
use crate::sql::request::Users;

impl Planner<'_> {
    pub(super) fn users(&mut self, wanted: &Users) -> Planned {
        let rows = |planner: &mut Self, filter| -> Planned<Select> {
            let (alias, keys) = (planner.request.target.alias.clone(), planner.allowed_keys()?);
            let rows = planner.join_users(Select::default(), alias, Some(keys))?;
            Ok(rows.filter(planner.callers_filter(filter)))
        };
        match wanted {
            Users::Filter => {
                let (key, keys) = (self.own_key()?, self.allowed_keys()?);
                // The key is NULL where an outer join has found no user.
                Ok(Expr::All(vec![self.among_few(key.clone(), keys), key.with(Unary::IsNotNull)]))
            }
            Users::Count(narrowing) => {
                self.statement(|it| Ok(rows(it, narrowing.filter)?.column(Expr::CountRows)))
            }
            Users::Page(page, columns) => self.statement(|it| {
                let rows = rows(it, page.narrowing.filter)?.columns(it.selected(columns, &[]));
                Ok(page.cut(it.ordered(rows, page)?))
            }),
        }
    }

    /// The users' table, under the alias by which formulas read it.
    pub(super) fn user_table(&self) -> Planned<Table> {
        Ok(Table::Stored(self.request.target.source()?, USER))
    }

    pub(super) fn user_key(&self) -> Planned {
        Ok(Expr::column(&USER, self.request.target.key()?))
    }

    /// The keys of the allowed users, with repeats and without NULL.
    fn allowed_keys(&mut self) -> Planned<Select> {
        let plan = |planner: &mut Self| {
            if !planner.may_branch {
                return Ok(union_of_keys(vec![planner.allowed_users(None)?]));
            }
            let (mut exact, candidates) =
                planner.user_branches(planner.request.decision.is_allowed)?;
            if !candidates.is_empty() {
                exact.push(planner.allowed_users(Some(union_of_keys(candidates)))?);
            } else if exact.is_empty() {
                exact.push(planner.allowed_users(None)?.filter([Expr::Bool(false)]));
            }
            Ok(union_of_keys(exact))
        };
        // MariaDB's memory more than doubles with each recursion of one `WITH`, so there each has its own.
        if self.is(Dialect::MySql) { plan(self) } else { self.subquery(plan) }
    }

    /// The keys of those candidates, or of those users, on whom the whole decision holds.
    fn allowed_users(&mut self, candidates: Option<Select>) -> Planned<Select> {
        self.tested_users.clone_from(&candidates);
        let (users, key) =
            (self.join_users(Select::default(), USER, candidates)?, self.user_key()?);
        let (is_allowed, row) = (self.request.decision.is_allowed, self.own_row());
        let is_allowed = self.row_test(is_allowed, &row.scope())?;
        Ok(users.column_as(key.clone(), KEY).filter([is_allowed, key.with(Unary::IsNotNull)]))
    }

    /// A condition that is tested on each row that the joins have found.
    pub(super) fn row_test(&mut self, formula: Formula, scope: &Scope<'_>) -> Planned {
        let test = self.condition(formula, scope, Access::Probes.granting())?;
        // MySQL would add the tables of each subquery to the join, and search their orders for minutes.
        let stays_apart = self.is(Dialect::MySql) && self.formulas.facts(formula).has_subquery();
        Ok(if stays_apart { test.flag().equals_one() } else { test })
    }

    /// Joins the users that have one of the keys, or else all users.
    ///
    /// If one branch could give every user, as for a public object, a database would plan to read them
    /// all for a private object too. So it is made to start at the keys.
    pub(super) fn join_users(
        &mut self,
        mut rows: Select,
        alias: Name,
        keys: Option<Select>,
    ) -> Planned<Select> {
        let key = Expr::column(&alias, self.request.target.key()?);
        let users = Table::Stored(self.request.target.source()?, alias);
        match keys {
            Some(keys) if self.is(Dialect::MySql) => {
                let found = self.fresh_name("found");
                let has_key = key.equals(Expr::column(&found, KEY));
                rows.add_table(Join::Inner, keys.distinct().derived(found), Expr::Bool(true));
                rows.add_table(Join::InOrder, users, has_key);
            }
            Some(keys) => rows.add_table(Join::Inner, users, self.among_few(key, keys)),
            None => rows.add_table(Join::Inner, users, Expr::Bool(true)),
        }
        Ok(rows)
    }

    /// SQLite expects any subquery to be short, and PostgreSQL any array.
    fn among_few(&self, key: Expr, keys: Select) -> Expr {
        if !self.is(Dialect::Postgres) {
            return key.among(keys);
        }
        let alias = "perm_few".into();
        let element = Expr::column(&alias, ELEMENT);
        let elements = Table::Elements(Box::new(Expr::Array(Box::new(keys))), alias);
        key.among(Select::from(elements).column(element))
    }
}

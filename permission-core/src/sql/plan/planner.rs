//! The state that the parts of one plan share, and the nesting of its subqueries.

use super::branches;
use super::ctes::{Content, Ctes, Sharing};
use super::tree::{Cte, Evaluation, Expr, Select, Table};
use crate::model::binding::Dialect;
use crate::sql::SqlError;
use crate::sql::formula::{Formula, Formulas, Name};
use crate::sql::request::Request;

/// The most tests that a plan may hold, where a shared formula counts each time that it is written.
const MAX_PLANNED_TESTS: usize = 100_000;

pub type Planned<T = Expr> = Result<T, SqlError>;

pub struct Planner<'a> {
    pub request: &'a Request,
    pub formulas: Formulas,
    pub aliases: Aliases<'a>,
    pub budget: Budget,
    pub ctes: Ctes,
    pub sharing: Sharing,
    pub effort: Effort,
    /// Whether the statement stops after a few rows. Then what finds no rows is a probe, and never a set.
    pub stops_early: bool,
    /// In a statement about users: the keys of those for whom the decision is being planned, if not all.
    pub tested_users: Option<Select>,
}

/// How much of a formula a plan may repeat for the sake of speed. One that is too large is made again with less.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Effort {
    Plain,
    /// An `OR` may become a union, and related rows a stage.
    Branching,
    /// A page may have two plans.
    Racing,
}

/// Makes our aliases. None may hide the caller's name for the table.
pub struct Aliases<'a> {
    reserved: &'a str,
    count: usize,
}

/// Bounds the planner's own time and memory.
pub struct Budget(usize);

impl Aliases<'_> {
    /// The alias of a table whose query is this many subqueries deep.
    pub fn at_depth(&self, depth: usize) -> Name {
        self.avoiding_reserved(format!("perm_{depth}"))
    }

    pub fn fresh(&mut self, kind: &str) -> Name {
        self.count += 1;
        self.avoiding_reserved(format!("perm_{kind}_{}", self.count))
    }

    fn avoiding_reserved(&self, name: String) -> Name {
        if self.reserved.eq_ignore_ascii_case(&name) { name + "_" } else { name }.into()
    }
}

impl Budget {
    pub fn spend(&mut self) -> Planned<()> {
        self.0 = self.0.checked_sub(1).ok_or_else(SqlError::too_many_tests)?;
        Ok(())
    }
}

impl<'a> Planner<'a> {
    pub fn new(formulas: Formulas, request: &'a Request, effort: Effort) -> Self {
        Self {
            request,
            formulas,
            aliases: Aliases { reserved: &request.target.alias, count: 0 },
            budget: Budget(MAX_PLANNED_TESTS),
            ctes: Ctes::default(),
            sharing: Sharing::Nothing,
            effort,
            stops_early: false,
            tested_users: None,
        }
    }

    pub fn may_branch(&self) -> bool {
        self.effort >= Effort::Branching
    }

    /// Formulas of which one holds exactly where this one does.
    pub fn branches(&mut self, formula: Formula) -> Vec<Formula> {
        if self.may_branch() { branches::split(&mut self.formulas, formula) } else { vec![formula] }
    }

    /// The branches, if indexes find the rows of each. Otherwise the formula alone.
    pub fn indexed_branches(&mut self, formula: Formula) -> Vec<Formula> {
        let facts = self.formulas.facts(formula);
        if facts.starts_at_user && facts.has_subquery() {
            self.branches(formula)
        } else {
            vec![formula]
        }
    }

    /// A whole statement, whose parts share one `WITH`.
    pub fn statement(&mut self, plan: impl FnOnce(&mut Self) -> Planned<Select>) -> Planned {
        // MySQL 8.4 can mix up the indexes that it makes for the readers of one CTE.
        self.ctes.belong_to_statement = !self.request.may_be(Dialect::MySql);
        let select = plan(self)?;
        Ok(Expr::Query(Box::new(self.ctes.attach_to(select))))
    }

    /// In a statement that is not ours, the outermost subquery gets the CTEs of all inside it.
    pub fn subquery(&mut self, plan: impl FnOnce(&mut Self) -> Planned<Select>) -> Planned<Select> {
        self.ctes.nesting += 1;
        let select = plan(self)?;
        self.ctes.nesting -= 1;
        let is_outermost = self.ctes.nesting == 0 && !self.ctes.belong_to_statement;
        Ok(if is_outermost { self.ctes.attach_to(select) } else { select })
    }

    /// A subquery with a `WITH` of its own, whose CTEs can read the rows around it.
    pub fn subquery_with_own_ctes(
        &mut self,
        plan: impl FnOnce(&mut Self) -> Planned<Select>,
    ) -> Planned<Select> {
        let outside = std::mem::take(&mut self.ctes);
        let select = self.subquery(plan);
        self.ctes = outside;
        select
    }

    /// The same rows, for the right side of an `IN` of several columns. SQLite runs that query twice if an index
    /// serves only some of them. It must read one derived table.
    pub fn computed_once(&self, mut rows: Select) -> Select {
        let Some(Table::Derived(query, name)) =
            rows.from.clone().filter(|_| self.request.is(Dialect::Sqlite))
        else {
            return rows;
        };
        rows.from = Some(Table::Cte(name.clone()));
        rows.with.push(Cte {
            name,
            columns: Vec::new(),
            query: *query,
            evaluation: Evaluation::Once,
        });
        rows
    }

    /// Adds a CTE unless one has this content already, and gives its name. `plan` gets the name too.
    pub fn cte(
        &mut self,
        content: Option<Content>,
        columns: Vec<Name>,
        evaluation: Evaluation,
        plan: impl FnOnce(&mut Self, &Name) -> Planned<Select>,
    ) -> Planned<Name> {
        if let Some((name, _)) = self.ctes.find(|known| Some(known) == content.as_ref()) {
            return Ok(name);
        }
        let name = self.aliases.fresh("set");
        let outside = std::mem::replace(&mut self.ctes.nesting, Ctes::NESTING_INSIDE);
        let query = plan(self, &name)?;
        self.ctes.nesting = outside;
        self.ctes.add(content, Cte { name: name.clone(), columns, query, evaluation });
        Ok(name)
    }
}

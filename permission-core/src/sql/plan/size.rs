//! Refusing a plan that is too large for a database to prepare.
//!
//! SQLite, MySQL and MariaDB copy a CTE for each place that reads it. So a short
//! text can still take all of a server's memory, and a CTE counts here each time that it is read.

use hashbrown::HashMap;

use super::tree::{Expr, Plan, Select, Table};
use crate::model::binding::Dialect;
use crate::sql::SqlError;
use crate::sql::formula::Name;

/// SQLite's own limit.
const MAX_TABLES_ON_SQLITE: usize = 1_000;
const MAX_TABLES_ON_MYSQL: usize = 2_000;
const MAX_TABLES_ON_POSTGRES: usize = 10_000;

/// For the branches that find users. MariaDB can take 500 MB for them within the limit above, and one
/// test of every user is far smaller.
const MAX_TABLES_OF_USER_BRANCHES_ON_MYSQL: usize = 600;

pub fn check(
    plan: &Plan,
    dialect: Option<Dialect>,
    has_user_branches: bool,
) -> Result<(), SqlError> {
    let limit = match dialect {
        Some(Dialect::MySql) if has_user_branches => MAX_TABLES_OF_USER_BRANCHES_ON_MYSQL,
        None | Some(Dialect::Sqlite) => MAX_TABLES_ON_SQLITE,
        Some(Dialect::MySql) => MAX_TABLES_ON_MYSQL,
        Some(Dialect::Postgres) => MAX_TABLES_ON_POSTGRES,
    };
    let tables = Counter::default().all(plan.branches.iter().chain([&plan.whole]));
    if tables > limit {
        Err(SqlError::TooLarge { what: "table references", limit })
    } else {
        Ok(())
    }
}

/// The table references of a query that reads no CTE.
pub fn tables(select: &Select) -> usize {
    Counter::default().select(select)
}

#[derive(Default)]
struct Counter<'a> {
    /// The count for each CTE.
    ctes: HashMap<&'a Name, usize>,
}

impl<'a> Counter<'a> {
    fn select(&mut self, select: &'a Select) -> usize {
        for cte in &select.with {
            let tables = self.select(&cte.query);
            self.ctes.insert(&cte.name, tables);
        }
        let columns = select.columns.iter().map(|(value, _)| value);
        let joins = select.joins.iter().map(|(.., on)| on);
        let mut sum = self.all(columns.chain(joins).chain(&select.filter).chain(&select.gate));
        for table in select.from.iter().chain(select.joins.iter().map(|(_, table, _)| table)) {
            let inside = match table {
                Table::Stored(..) | Table::ValueRows(..) => 0,
                Table::Elements(array, _) => self.value(array),
                Table::Cte(name) => self.ctes.get(name).copied().unwrap_or(0),
                Table::Derived(select, _) => self.select(select),
            };
            sum = sum.saturating_add(inside).saturating_add(1);
        }
        select.combined.iter().fold(sum, |sum, (_, next)| sum.saturating_add(self.select(next)))
    }

    fn all(&mut self, values: impl IntoIterator<Item = &'a Expr>) -> usize {
        values.into_iter().fold(0, |sum, value| sum.saturating_add(self.value(value)))
    }

    fn value(&mut self, value: &'a Expr) -> usize {
        match value {
            Expr::Exists(select) | Expr::Query(select) | Expr::Array(select) => self.select(select),
            Expr::In(values, select) => self.all(values).saturating_add(self.select(select)),
            Expr::All(parts) | Expr::Any(parts) | Expr::Coalesce(parts) => self.all(parts),
            Expr::Binary(left, _, right) | Expr::Same(left, right) => self.all([&**left, right]),
            Expr::Unary(_, value) => self.value(value),
            Expr::Case(cases, other) => {
                self.all(cases.iter().flat_map(|(when, then)| [when, then]).chain([&**other]))
            }
            _ => 0,
        }
    }
}

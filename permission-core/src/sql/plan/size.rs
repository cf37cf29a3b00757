//! Refusing a plan that is too large for a database to prepare.
//!
//! SQLite, MySQL and MariaDB copy a CTE for each place that reads it. So a short
//! text can still take all of a server's memory, and a CTE counts here each time that it is read.

use hashbrown::HashMap;

use super::planner::Planner;
use super::tree::{Expr, Plan, Select, Table};
use super::walk::Part;
use crate::model::binding::{Class, Dialect};
use crate::sql::SqlError;
use crate::sql::formula::Name;
use crate::sql::request::Wanted;

/// SQLite's own limit.
const MAX_TABLES_ON_SQLITE: usize = 1_000;
const MAX_TABLES_ON_MYSQL: usize = 2_000;
const MAX_TABLES_ON_POSTGRES: usize = 10_000;

/// For the branches that find users. MariaDB can take 500 MB for them within the limit above, and one
/// test of every user is far smaller.
const MAX_TABLES_OF_USER_BRANCHES_ON_MYSQL: usize = 600;

/// SQLite reads this many for the spellings of a UUID that it compares.
const TABLES_OF_A_UUID_ON_SQLITE: usize = 11;

pub fn check(plan: &Plan, planner: &Planner<'_>) -> Result<(), SqlError> {
    let dialect = planner.request.dialect;
    let has_user_branches =
        planner.may_branch() && matches!(planner.request.wanted, Wanted::Users(_));
    // The count for a UUID is an upper bound, so it only turns down a plan that has a plainer one.
    let counts_uuids = planner.may_branch() && dialect == Some(Dialect::Sqlite);
    let limit = match dialect {
        Some(Dialect::MySql) if has_user_branches => MAX_TABLES_OF_USER_BRANCHES_ON_MYSQL,
        None | Some(Dialect::Sqlite) => MAX_TABLES_ON_SQLITE,
        Some(Dialect::MySql) => MAX_TABLES_ON_MYSQL,
        Some(Dialect::Postgres) => MAX_TABLES_ON_POSTGRES,
    };
    let tables = Counter { counts_uuids, ..Counter::default() }
        .all(plan.branches.iter().chain([&plan.whole]).map(Part::Value));
    if tables > limit {
        Err(SqlError::TooLarge { what: "table references", limit })
    } else {
        Ok(())
    }
}

/// The table references of a query that reads no CTE.
pub fn tables(select: &Select) -> usize {
    Counter::default().count(Part::Query(select))
}

#[derive(Default)]
struct Counter<'a> {
    /// The count for each CTE.
    ctes: HashMap<&'a Name, usize>,
    counts_uuids: bool,
}

impl<'a> Counter<'a> {
    fn count(&mut self, part: Part<'a>) -> usize {
        let own = match part {
            Part::Query(query) => {
                for cte in &query.with {
                    let tables = self.count(Part::Query(&cte.query));
                    self.ctes.insert(&cte.name, tables);
                }
                0
            }
            Part::Table(Table::Cte(name)) => {
                self.ctes.get(name).map_or(1, |it| it.saturating_add(1))
            }
            Part::Table(_) => 1,
            Part::Value(Expr::Compare(it)) if self.counts_uuids && it.class == Class::Uuid => {
                if it.right.iter().all(|it| matches!(it, Expr::Value(_))) {
                    TABLES_OF_A_UUID_ON_SQLITE
                } else {
                    0
                }
            }
            Part::Value(_) => 0,
        };
        self.all(part.inside()).saturating_add(own)
    }

    fn all(&mut self, parts: impl IntoIterator<Item = Part<'a>>) -> usize {
        parts.into_iter().fold(0, |sum, part| sum.saturating_add(self.count(part)))
    }
}

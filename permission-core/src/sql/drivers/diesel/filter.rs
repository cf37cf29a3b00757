//! The expression, and what Diesel asks of one.

use std::fmt;
use std::sync::Arc;

use diesel::QueryResult;
use diesel::expression::{
    AppearsOnTable, Expression, SelectableExpression, ValidGrouping, is_aggregate,
};
use diesel::query_builder::{AstPass, QueryFragment, QueryId};

use super::backend::{Backend, DIALECTS};
use super::sql::Sql;
use crate::model::binding::Dialect;
use crate::sql::SqlError;
use crate::sql::calls::Statement;
use crate::sql::calls::compile::Query;

/// A boolean expression that is never NULL. [`diesel_filter`](super::DieselFilter::diesel_filter)
/// makes it.
///
/// It owns its values, and is cheap to clone.
///
/// In an upsert, give it to `filter` after `do_update().set(..)`. Under `filter_target` it would only choose
/// an index: PostgreSQL refuses that statement, but **SQLite runs it unfiltered**.
#[derive(Clone)]
#[must_use = "a filter refuses nothing until a query has it"]
pub struct Filter(Arc<Sql>);

impl Filter {
    pub(super) fn new(query: &Query<'_>) -> Result<Self, SqlError> {
        let mut statements = query.statements(DIALECTS)?;
        for (_, statement) in statements.iter_mut().filter(|it| it.0 == Dialect::Postgres) {
            refuse_as_index_predicate(statement);
        }
        // The statement around it may have any number of texts too.
        let may_be_kept = false;
        Ok(Self(Arc::new(Sql::new(statements, may_be_kept)?)))
    }
}

/// Diesel's `filter_target` takes any expression, and there it only chooses an index. No type can tell
/// that place from others, but PostgreSQL refuses a subquery in it.
fn refuse_as_index_predicate(filter: &mut Statement) {
    let mut with_subquery = Statement::of_text("(");
    with_subquery.append(std::mem::take(filter));
    with_subquery.end.push_str(" AND (SELECT TRUE))");
    *filter = with_subquery;
}

impl<DB: Backend> QueryFragment<DB> for Filter {
    fn walk_ast<'b>(&'b self, out: AstPass<'_, 'b, DB>) -> QueryResult<()> {
        self.0.walk_ast(out)
    }
}

impl Expression for Filter {
    type SqlType = diesel::sql_types::Bool;
}

/// With a static id, one user would get the statement that was prepared for another.
impl QueryId for Filter {
    type QueryId = ();

    const HAS_STATIC_QUERY_ID: bool = false;
}

impl<Source> AppearsOnTable<Source> for Filter {}

impl<Source> SelectableExpression<Source> for Filter {}

/// It is about one row, so it cannot be selected for a group.
impl ValidGrouping<()> for Filter {
    type IsAggregate = is_aggregate::No;
}

impl fmt::Debug for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Filter").finish_non_exhaustive()
    }
}

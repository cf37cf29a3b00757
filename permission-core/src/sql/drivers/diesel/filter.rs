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
use crate::sql::parameters::Parameters;
use crate::sql::request::Request;
use crate::sql::{SqlError, compile};

/// A boolean expression that is never NULL. [`diesel_filter`](super::DieselFilter::diesel_filter)
/// makes it.
///
/// It owns its values, and is cheap to clone.
#[derive(Clone)]
#[must_use = "a filter refuses nothing until a query has it"]
pub struct Filter(Arc<Sql>);

impl Filter {
    pub(super) fn new((request, parameters): (Request, Parameters<'_>)) -> Result<Self, SqlError> {
        let written = |&it| Ok((it, compile::statement(it, request.clone(), &parameters)?));
        // The statement around it may have any number of texts too.
        let may_be_kept = false;
        // Another backend's feature must not cost PostgreSQL its arrays.
        let is_for_postgres = |it: &Result<_, _>| {
            DIALECTS.contains(&Dialect::Postgres)
                && it.as_ref().is_err_and(|error| *error == SqlError::needs_postgres())
        };
        let statements = DIALECTS.iter().map(written).filter(|it| !is_for_postgres(it));
        Ok(Self(Arc::new(Sql::new(statements, may_be_kept)?)))
    }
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

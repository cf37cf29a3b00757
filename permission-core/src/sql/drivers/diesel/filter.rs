//! The expression, and what Diesel asks of one.

use std::fmt;
use std::sync::Arc;

use diesel::QueryResult;
use diesel::expression::{
    AppearsOnTable, Expression, SelectableExpression, ValidGrouping, is_aggregate,
};
use diesel::query_builder::{AstPass, QueryFragment, QueryId};

use super::backend::{Driver, Part};
use crate::model::binding::Bound;
use crate::sql::parameters::Parameters;
use crate::sql::request::Request;
use crate::sql::{SqlError, compile};

/// A boolean expression that is never NULL. [`diesel_filter`](super::DieselFilter::diesel_filter)
/// makes it.
///
/// It owns its values, and is cheap to clone.
#[derive(Clone)]
#[must_use = "a filter refuses nothing until a query has it"]
pub struct Filter(Arc<Written>);

macro_rules! backends {
    ($($feature:literal $field:ident $backend:ty;)*) => {
        /// Only the query knows its database, and by then it is too late for a `SqlError`.
        struct Written {
            $(#[cfg(feature = $feature)] $field: Vec<Part<$backend>>,)*
        }

        impl Filter {
            pub(super) fn new(request: &Request, parameters: &Parameters<'_>) -> Result<Self, SqlError> {
                Ok(Self(Arc::new(Written {
                    $(#[cfg(feature = $feature)] $field: bind(request, parameters)?,)*
                })))
            }
        }

        $(
            #[cfg(feature = $feature)]
            impl QueryFragment<$backend> for Filter {
                fn walk_ast<'b>(&'b self, out: AstPass<'_, 'b, $backend>) -> QueryResult<()> {
                    walk(&self.0.$field, out)
                }
            }
        )*
    };
}

backends! {
    "diesel-sqlite" sqlite diesel::sqlite::Sqlite;
    "diesel-postgres" postgres diesel::pg::Pg;
    "diesel-mysql" mysql diesel::mysql::Mysql;
    "diesel-mysql" mariadb diesel::mariadb::Mariadb;
}

fn bind<DB: Driver>(
    request: &Request,
    parameters: &Parameters<'_>,
) -> Result<Vec<Part<DB>>, SqlError> {
    let statement =
        compile::template::<DB::Syntax>(request.clone())?.fill::<DB::Syntax>(parameters)?;
    let values = statement.values.into_iter().flat_map(|(text, value)| {
        [
            Some(Part::Text(text)),
            if let Bound::Plain(value) = value { DB::bind(value) } else { None },
        ]
    });
    let parts = values.chain([Some(Part::Text(statement.end))]);
    parts.collect::<Option<_>>().ok_or_else(|| {
        let why =
            "is of a type that needs the feature `uuid`, `chrono` or `time`, or has no support";
        SqlError::unsupported("a value", why)
    })
}

fn walk<'b, DB: Driver>(parts: &'b [Part<DB>], mut out: AstPass<'_, 'b, DB>) -> QueryResult<()> {
    // The text varies with the user's lists, and Diesel's cache has no limit.
    out.unsafe_to_cache_prepared();
    for part in parts {
        match part {
            Part::Text(text) => out.push_sql(text),
            Part::Value(value) => value.walk_ast(out.reborrow())?,
        }
    }
    Ok(())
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

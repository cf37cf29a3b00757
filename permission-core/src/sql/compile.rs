//! Running the stages after translation, once for each distinct request.

use std::sync::Arc;

use super::SqlError;
use super::cache::Cache;
use super::formula::Formulas;
use super::optimize::optimize;
use super::plan::tree::Plan;
use super::request::Request;
#[cfg(feature = "_dialects")]
use super::{
    parameters::Parameters,
    write::template::{Statement, Syntax, Template},
};
#[cfg(feature = "_dialects")]
use crate::model::binding::Dialect;

/// The plan, for a caller who gets sea-query's types.
pub fn plan(request: Request) -> Result<Arc<Plan>, SqlError> {
    static PLANS: Cache<Plan> = Cache::new();
    PLANS.get(request, optimize_and_plan)
}

/// The text, in the dialect of `S`.
#[cfg(feature = "_dialects")]
pub fn template<S: Syntax>(request: Request) -> Result<Arc<Template>, SqlError> {
    static TEMPLATES: Cache<Template> = Cache::new();
    let request = Request { dialect: Some(S::DIALECT), ..request };
    TEMPLATES.get(request, |request| Template::new::<S>(&optimize_and_plan(request)?))
}

/// The text with its values, for a dialect that is known only at run time.
#[cfg(feature = "_dialects")]
fn statement(
    dialect: Dialect,
    request: Request,
    parameters: &Parameters<'_>,
) -> Result<Statement, SqlError> {
    fn filled<S: Syntax>(request: Request, with: &Parameters<'_>) -> Result<Statement, SqlError> {
        template::<S>(request)?.fill::<S>(with)
    }
    match dialect {
        #[cfg(any(feature = "sqlx-sqlite", feature = "diesel-sqlite"))]
        Dialect::Sqlite => filled::<sea_query::SqliteQueryBuilder>(request, parameters),
        #[cfg(any(feature = "sqlx-postgres", feature = "diesel-postgres"))]
        Dialect::Postgres => filled::<sea_query::PostgresQueryBuilder>(request, parameters),
        #[cfg(any(feature = "sqlx-mysql", feature = "diesel-mysql"))]
        Dialect::MySql => filled::<sea_query::MysqlQueryBuilder>(request, parameters),
        #[allow(unreachable_patterns)]
        _ => Err(SqlError::unsupported("the database", "needs its feature of permission-core")),
    }
}

/// The same in each dialect that a connection may turn out to have. One without arrays is left out if the
/// request needs them, so that another backend's feature does not cost PostgreSQL its own.
#[cfg(feature = "_dialects")]
pub fn statements(
    dialects: &[Dialect],
    request: &Request,
    parameters: &Parameters<'_>,
) -> Result<Vec<(Dialect, Statement)>, SqlError> {
    let mut statements = Vec::new();
    for &dialect in dialects {
        match statement(dialect, request.clone(), parameters) {
            Err(error)
                if error == SqlError::needs_postgres() && dialects.contains(&Dialect::Postgres) => {
            }
            statement => statements.push((dialect, statement?)),
        }
    }
    Ok(statements)
}

fn optimize_and_plan(request: &Request) -> Result<Plan, SqlError> {
    let (mut formulas, mut request) = (Formulas::from(&request.graph), request.clone());
    let mut roots: Vec<_> = request.formulas_mut().map(|root| *root).collect();
    optimize(&mut formulas, &mut roots, request.skipped_pass);
    request.formulas_mut().zip(roots).for_each(|(root, optimized)| *root = optimized);
    super::plan::plan(formulas, &request)
}

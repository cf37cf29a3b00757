//! The expression, and what Diesel asks of one.

use std::fmt;
use std::sync::Arc;

use diesel::QueryResult;
use diesel::expression::{
    AppearsOnTable, Expression, SelectableExpression, ValidGrouping, is_aggregate,
};
use diesel::query_builder::{AstPass, QueryFragment, QueryId, SelectQuery};

use super::backend::{Backend, DIALECTS};
use super::sql::Sql;
use crate::model::binding::Dialect;
use crate::sql::SqlError;
use crate::sql::calls::Statement;
use crate::sql::calls::compile::{Detached, Query};

/// A boolean expression that is never NULL. [`diesel_filter`](super::DieselFilter::diesel_filter)
/// makes it.
///
/// It owns its values, and is cheap to clone.
///
/// The [mistakes that let rows past a filter](crate::sql::Filter#what-lets-rows-past-it) hold for this one too. Here
/// the `OR` is an `or_filter` after it.
///
/// In an upsert, give it to `filter` after `do_update().set(..)`. Under `filter_target` it would only choose
/// an index: PostgreSQL refuses that statement, but **SQLite runs it unfiltered**.
#[derive(Clone)]
#[must_use = "a filter refuses nothing until a query has it"]
pub struct Filter {
    sql: Arc<Sql>,
    other_forms: Option<Arc<OtherForms>>,
}

enum OtherForms {
    Unwritten(Detached),
    /// A custom logic needs the user, so the form for one row is written at once.
    ForOneRow(Arc<Sql>),
}

/// A [`Filter`] for one page of a query. [`for_page`](Filter::for_page) makes it.
#[derive(Clone)]
#[must_use = "a filter refuses nothing until a query has it"]
pub struct PageFilter<Q> {
    /// The filter, or its text before the query of the keys.
    before: Arc<Sql>,
    /// That query, and the text after it.
    rest: Option<(Q, Arc<Sql>)>,
}

impl Filter {
    pub(super) fn new(query: &Query<'_>) -> Result<Self, SqlError> {
        // On a server its best plan depends on the values of the statement around it.
        let may_be_kept = |dialect| dialect == Dialect::Sqlite;
        Ok(Self { sql: written(query.statements(DIALECTS)?, may_be_kept)?, other_forms: None })
    }

    /// For the rows of a model.
    pub(super) fn with_other_forms(mut query: Query<'_>) -> Result<Self, SqlError> {
        let filter = Self::new(&query)?;
        let forms = query.detach().map(OtherForms::Unwritten);
        let forms = forms.or_else(|| for_one_row(&query).map(OtherForms::ForOneRow));
        Ok(Self { other_forms: forms.map(Arc::new), ..filter })
    }

    /// The same filter for a statement that names its row, as by its key. It starts at that row, where the plain
    /// filter first finds all of the user's.
    ///
    /// On MariaDB, if an `UPDATE` or a `DELETE` has several rows after all, the rules of a later one may see the
    /// earlier ones as changed.
    pub fn for_one_row(self) -> Self {
        let sql = match self.other_forms.as_deref() {
            Some(OtherForms::Unwritten(rules)) => for_one_row(&rules.query()),
            Some(OtherForms::ForOneRow(sql)) => Some(sql.clone()),
            None => None,
        };
        Self { sql: sql.unwrap_or(self.sql), ..self }
    }

    /// The filter for a page: a query with an order and a limit. It stops at the page's end, where the plain filter
    /// finds all of the user's rows.
    ///
    /// `keys` is the page's query without the filter, the limit and the offset, and selects only the model's key.
    /// An index should serve its order. `end` is the limit plus the offset. The filter may refuse any row past that
    /// end, but never lets one in that the plain filter would refuse.
    ///
    /// ```
    /// use diesel::prelude::*;
    /// use permission_core::diesel::DieselFilter;
    /// use permission_core::prelude::*;
    /// # #[derive(PermissionUser)] struct User { id: i64 }
    /// # diesel::table! { articles { id -> BigInt, author_id -> BigInt } }
    /// # #[derive(Selectable, Permissioned)]
    /// # #[diesel(table_name = articles)]
    /// # #[permission(author(view))]
    /// # struct Article { id: i64, author_id: i64 }
    /// # fn main() -> Result<(), permission_core::diesel::SqlError> {
    /// # let user = User { id: 7 };
    ///
    /// let newest = articles::table.order(articles::id.desc());
    /// let visible = user.diesel_filter(Article::VIEW)?.for_page(newest.select(articles::id), 50);
    /// let page = newest.filter(visible).limit(50);
    /// # Ok(()) }
    /// ```
    pub fn for_page<Q: SelectQuery>(self, keys: Q, end: u64) -> PageFilter<Q> {
        let page = || {
            let Some(OtherForms::Unwritten(rules)) = self.other_forms.as_deref() else {
                return None;
            };
            let (mut before, mut after) = (Vec::new(), Vec::new());
            for (dialect, statement) in rules.query().for_page(end, DIALECTS).ok()? {
                let mut pieces = guarded(dialect, statement).split_at_callers_parts().into_iter();
                let (first, second) = match (pieces.next()?.0, pieces.next()) {
                    (first, Some((second, _))) => (first, second),
                    (whole, None) => beside_unused_query(whole),
                };
                before.push((dialect, first));
                after.push((dialect, second));
            }
            let [before, after] =
                [before, after].map(|it| Sql::new(it, |_| true).ok().map(Arc::new));
            Some(PageFilter { before: before?, rest: Some((keys, after?)) })
        };
        page().unwrap_or(PageFilter { before: self.sql.clone(), rest: None })
    }
}

/// The texts around a query that the filter does not need. Only the connection knows its database, and another
/// one's filter may need it.
fn beside_unused_query(filter: Statement) -> (Statement, Statement) {
    let mut before = Statement::of_text("(");
    before.append(filter);
    before.end.push_str(" AND (1 = 1 OR EXISTS (");
    (before, Statement::of_text(")))"))
}

/// `None` if that form is too large. The plain filter gives the same rows.
fn for_one_row(query: &Query<'_>) -> Option<Arc<Sql>> {
    written(query.for_one_row(DIALECTS).ok()?, |_| true).ok()
}

fn written(
    statements: Vec<(Dialect, Statement)>,
    may_be_kept: fn(Dialect) -> bool,
) -> Result<Arc<Sql>, SqlError> {
    let each = statements.into_iter().map(|(dialect, filter)| (dialect, guarded(dialect, filter)));
    Sql::new(each, may_be_kept).map(Arc::new)
}

/// Diesel's `filter_target` takes any expression, and there it only chooses an index. No type can tell
/// that place from others, but PostgreSQL refuses a subquery in it.
fn guarded(dialect: Dialect, filter: Statement) -> Statement {
    if dialect != Dialect::Postgres {
        return filter;
    }
    let mut with_subquery = Statement::of_text("(");
    with_subquery.append(filter);
    with_subquery.end.push_str(" AND (SELECT TRUE))");
    with_subquery
}

impl<DB: Backend> QueryFragment<DB> for Filter {
    fn walk_ast<'b>(&'b self, out: AstPass<'_, 'b, DB>) -> QueryResult<()> {
        self.sql.walk_ast(out)
    }
}

impl<DB: Backend, Q: QueryFragment<DB>> QueryFragment<DB> for PageFilter<Q> {
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, DB>) -> QueryResult<()> {
        self.before.walk_ast(out.reborrow())?;
        let Some((keys, after)) = &self.rest else { return Ok(()) };
        keys.walk_ast(out.reborrow())?;
        after.walk_ast(out)
    }
}

macro_rules! expression {
    ($name:ident $(<$query:ident>)?) => {
        impl $(<$query>)? Expression for $name $(<$query>)? {
            type SqlType = diesel::sql_types::Bool;
        }

        /// With a static id, one user would get the statement that was prepared for another.
        impl $(<$query>)? QueryId for $name $(<$query>)? {
            type QueryId = ();

            const HAS_STATIC_QUERY_ID: bool = false;
        }

        impl<Source $(, $query)?> AppearsOnTable<Source> for $name $(<$query>)? {}

        /// It is about one row, so it cannot be selected for a group.
        impl $(<$query>)? ValidGrouping<()> for $name $(<$query>)? {
            type IsAggregate = is_aggregate::No;
        }

        impl $(<$query>)? fmt::Debug for $name $(<$query>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

expression!(Filter);
expression!(PageFilter<Q>);

impl<Source> SelectableExpression<Source> for Filter {}

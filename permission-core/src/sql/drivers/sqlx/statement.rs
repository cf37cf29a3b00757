//! From a call to a query of sqlx, and from its rows to answers.

use std::sync::Arc;

use sqlx::error::BoxDynError;
use sqlx::query::Query;
use sqlx::{Arguments, AssertSqlSafe, Executor, FromRow, QueryBuilder, Row};

use super::backend::Driver;
use super::encode::{Argument, Bindable, ColumnValue, bound, class};
use super::types::Types;
use crate::model::binding::{Bound, Class, Dialect};
use crate::model::user::PermissionUser;
use crate::sql::SqlError;
use crate::sql::calls::Statement;
use crate::sql::calls::caller::Caller;
use crate::sql::calls::compile;
use crate::sql::fetched::{Fetched, Reader};

/// A statement with its values.
pub struct Prepared<DB: Driver> {
    pub sql: String,
    arguments: DB::Arguments,
    /// Whether it is worth keeping prepared, and safe to.
    pub is_persistent: bool,
    /// Those of the values so far. Each of our pieces of the text ends with them.
    pub types: Types,
}

impl<DB: Driver> Prepared<DB> {
    pub fn new(query: compile::Query<'_>) -> Result<Self, SqlError> {
        // On SQLite and MySQL, sqlx keeps the names behind a `*` when the table's columns change.
        let table = query.table_behind_star(DB::DIALECT);
        let mut prepared = Self { is_persistent: table.is_none(), ..Self::after(None) };
        if let (Some(table), Dialect::Sqlite) = (table, DB::DIALECT) {
            // SQLite learns of another connection's `ALTER TABLE` only when it runs a statement.
            prepared.sql = format!("SELECT 1 FROM {table} LIMIT 0; ");
        }
        prepared.push(query.statement(DB::DIALECT)?).map(|()| prepared)
    }

    pub fn of(statement: Statement, is_persistent: bool) -> Result<Self, SqlError> {
        let mut query = Self { is_persistent, ..Self::after(None) };
        query.push(statement).map(|()| query)
    }

    /// One with no text yet, whose first values may be bound already.
    pub fn after(arguments: Option<DB::Arguments>) -> Self {
        Self {
            sql: String::new(),
            arguments: arguments.unwrap_or_default(),
            is_persistent: true,
            types: Types::default(),
        }
    }

    pub fn push(&mut self, statement: Statement) -> Result<(), SqlError> {
        for (text, value) in statement.values {
            self.sql.push_str(&text);
            let argument = argument::<DB>(value)?;
            argument.add_type_to(&mut self.types);
            self.bind(|arguments| argument.add_to(arguments)).map_err(|error| {
                SqlError::unsupported("a value", format!("cannot be bound: {error}"))
            })?;
        }
        self.sql.push_str(&statement.end);
        self.types.write_to(&mut self.sql);
        Ok(())
    }

    pub fn value_count(&self) -> usize {
        self.arguments.len()
    }

    /// Writes a placeholder for the one value that `add` adds.
    pub fn bind(
        &mut self,
        add: impl FnOnce(&mut DB::Arguments) -> Result<(), BoxDynError>,
    ) -> Result<(), BoxDynError> {
        add(&mut self.arguments)?;
        Ok(self.arguments.format_placeholder(&mut self.sql)?)
    }

    pub fn into_query(self) -> Query<'static, DB, DB::Arguments> {
        // On PostgreSQL, sqlx gives any other statement no name, and prepares and runs it in two transactions.
        // Behind a transaction pooler, the second can run another client's statement with our values.
        let is_persistent = self.is_persistent || DB::DIALECT == Dialect::Postgres;
        sqlx::query_with(AssertSqlSafe(self.sql), self.arguments).persistent(is_persistent)
    }

    pub async fn fetch_keys<'c, K>(
        self,
        executor: impl Executor<'c, Database = DB>,
        read: fn(&DB::Row) -> sqlx::Result<K>,
    ) -> sqlx::Result<Vec<K>> {
        let rows = executor.fetch_all(self.into_query()).await?;
        rows.iter().map(read).collect()
    }

    pub async fn fetch_count<'c>(
        self,
        executor: impl Executor<'c, Database = DB>,
    ) -> sqlx::Result<u64> {
        let row = executor.fetch_one(self.into_query()).await?;
        Ok(DB::integer(&row, 1)?.unsigned_abs())
    }
}

pub fn caller<DB: Driver, U: PermissionUser<Id: Bindable<DB>>>(user: Option<&U>) -> Caller<'_, U> {
    Caller { user, bind_id: |id| Ok(bind_id::<DB, _>(id)), database: DB::DATABASE }
}

pub fn bind_id<DB: Driver, Id: Bindable<DB>>(id: &Id) -> (Bound, Class) {
    (bound::<DB, _>(id), class::<DB, Id>())
}

pub fn first_column<K, R: Row>(row: &R) -> sqlx::Result<K>
where
    (K,): for<'r> FromRow<'r, R>,
{
    Ok(<(K,)>::from_row(row)?.0)
}

pub fn integers<DB: Driver>(row: &DB::Row) -> sqlx::Result<Vec<i64>> {
    (1..=row.len()).rev().map(|from_end| DB::integer(row, from_end)).collect()
}

/// The value with the answers in the row's last columns.
pub fn decode<DB: Driver, M: for<'r> FromRow<'r, DB::Row>>(
    reader: &Reader,
    row: &DB::Row,
) -> sqlx::Result<Fetched<M>> {
    reader.attach(M::from_row(row)?, |from_end| DB::integer(row, from_end))
}

/// After an error the query is as it was.
pub fn push<DB: Driver>(
    query: &mut QueryBuilder<DB>,
    statement: Statement,
) -> Result<(), SqlError> {
    let values = statement.values.into_iter().map(|(text, value)| {
        let argument = argument::<DB>(value)?;
        argument.check().map(|_| (text, argument))
    });
    let mut types = Types::default();
    for (text, argument) in values.collect::<Result<Vec<_>, SqlError>>()? {
        argument.add_type_to(&mut types);
        argument.push_to(query.push(text));
    }
    let mut end = statement.end;
    types.write_to(&mut end);
    query.push(end);
    Ok(())
}

pub fn argument<DB: Driver>(value: Bound) -> Result<Arc<Argument<DB>>, SqlError> {
    let refuse = |why| SqlError::unsupported("a value", why);
    match value {
        Bound::Plain(value) => {
            let why =
                "is of a type that needs the feature `uuid`, `chrono` or `time`, or has no support";
            DB::argument(value).map(Arc::new).ok_or_else(|| refuse(why))
        }
        Bound::Encoded(argument, _) => {
            if let Some(ColumnValue(value)) = argument.downcast_ref::<ColumnValue<DB>>() {
                return Ok(value.clone());
            }
            let argument = argument
                .downcast::<Argument<DB>>()
                .map_err(|_| refuse("is for another database"))?;
            match argument.check()?.is_null() {
                true => Err(refuse("converts to NULL; use an `Option` for a missing value")),
                false => Ok(argument),
            }
        }
    }
}

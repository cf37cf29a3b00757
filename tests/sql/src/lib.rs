//! One way to fill and query SQLite, PostgreSQL, MariaDB and MySQL.

pub mod conformance;
pub mod orgs;
pub mod scratch;
pub mod world;

use sea_query::{Condition, Expr, Order, Query, SelectStatement, Value};
use sea_query_sqlx::SqlxBinder;
use sqlx::{AssertSqlSafe, Connection, MySqlConnection, PgConnection, SqliteConnection};

use self::scratch::Scratch;

/// No other test sees the tables that it creates, and they go when it is dropped.
pub enum Database {
    Sqlite(SqliteConnection),
    Postgres(PgConnection),
    /// MySQL or MariaDB.
    MySql(MySqlConnection, Scratch),
}

#[derive(Clone, Copy)]
pub enum Type {
    Integer,
    Bool,
    Text,
    Uuid,
}

/// The code for a server, if there is one to test on.
#[cfg(servers)]
#[macro_export]
macro_rules! on_a_server {
    ($used:ident, $code:expr) => {
        $code
    };
}

#[cfg(not(servers))]
#[macro_export]
macro_rules! on_a_server {
    ($used:ident, $code:expr) => {{
        let _ = $used;
        panic!("this was built with no server's URL set")
    }};
}

/// Runs the body with the connection, and the sea-query builder, of whichever database it is.
#[macro_export]
macro_rules! on_any {
    ($database:expr, |$connection:ident, $builder:ident| $body:expr) => {
        match $database {
            $crate::Database::Sqlite($connection) => {
                let $builder = sea_query::SqliteQueryBuilder;
                $body
            }
            $crate::Database::Postgres($connection) => $crate::on_a_server!($connection, {
                let $builder = sea_query::PostgresQueryBuilder;
                $body
            }),
            $crate::Database::MySql($connection, _) => $crate::on_a_server!($connection, {
                let $builder = sea_query::MysqlQueryBuilder;
                $body
            }),
        }
    };
}

pub fn url(variable: &str) -> String {
    std::env::var(variable).unwrap_or_else(|_| panic!("set {variable} to run this test"))
}

impl Database {
    pub async fn sqlite() -> Self {
        Self::Sqlite(SqliteConnection::connect("sqlite::memory:").await.unwrap())
    }

    pub async fn postgres() -> Self {
        let mut database =
            Self::Postgres(PgConnection::connect(&url("POSTGRES_URL")).await.unwrap());
        database.execute("SET search_path = pg_temp").await;
        database
    }

    pub async fn mariadb() -> Self {
        Self::in_scratch("MARIADB_URL").await
    }

    pub async fn mysql() -> Self {
        Self::in_scratch("MYSQL_URL").await
    }

    async fn in_scratch(variable: &str) -> Self {
        let scratch = Scratch::create(&url(variable)).await;
        Self::MySql(scratch.connect().await, scratch)
    }

    pub fn is_mariadb(&self) -> bool {
        matches!(self, Self::MySql(_, scratch) if scratch.is_mariadb)
    }

    /// Makes a table, or empties it, and inserts the rows.
    pub async fn fill(
        &mut self,
        table: &str,
        columns: &[(&str, Type)],
        rows: impl IntoIterator<Item = Vec<Value>>,
    ) {
        let definitions: Vec<_> = columns
            .iter()
            .map(|(name, ty)| format!("{} {}", self.quote(name), self.type_name(*ty)))
            .collect();
        let name = self.quote(table);
        let create = format!("CREATE TABLE IF NOT EXISTS {name} ({})", definitions.join(", "));
        for sql in [create, format!("DELETE FROM {name}")] {
            on_any!(&mut *self, |connection, _builder| {
                sqlx::raw_sql(AssertSqlSafe(sql)).execute(connection).await.unwrap();
            });
        }
        for row in rows {
            let mut insert = Query::insert();
            insert
                .into_table(table.to_owned())
                .columns(columns.iter().map(|(name, _)| (*name).to_owned()));
            insert.values_panic(row.into_iter().map(Expr::from));
            on_any!(&mut *self, |connection, builder| {
                let (sql, values) = insert.build_sqlx(builder);
                sqlx::query_with(AssertSqlSafe(sql), values).execute(connection).await.unwrap();
            });
        }
        // Taking an unseen table for a large one, PostgreSQL would compile each query.
        if let Self::Postgres(_) = self {
            self.execute(&format!("ANALYZE {name}")).await;
        }
    }

    pub async fn execute(&mut self, sql: &str) {
        on_any!(self, |connection, _builder| {
            let done = sqlx::raw_sql(AssertSqlSafe(sql.to_owned())).execute(connection).await;
            done.unwrap_or_else(|error| panic!("{error}: {sql}"));
        });
    }

    /// A join table with the columns `from_id` and `to_id`.
    pub async fn link(&mut self, table: &str, pairs: impl IntoIterator<Item = (i64, Vec<i64>)>) {
        let rows =
            pairs.into_iter().flat_map(|(from, all)| all.into_iter().map(move |to| row![from, to]));
        self.fill(table, &[("from_id", Type::Integer), ("to_id", Type::Integer)], rows).await;
    }

    /// The `id` of each row that passes, in order and with any repeats.
    pub async fn ids(&mut self, table: &'static str, filter: Condition) -> Vec<i64> {
        self.integers(
            Query::select().column("id").from(table).cond_where(filter).order_by("id", Order::Asc),
        )
        .await
    }

    pub async fn integers(&mut self, query: &SelectStatement) -> Vec<i64> {
        on_any!(self, |connection, builder| {
            let (sql, values) = query.build_sqlx(builder);
            let query =
                sqlx::query_scalar_with(AssertSqlSafe(sql.clone()), values).persistent(false);
            query.fetch_all(connection).await.unwrap_or_else(|error| panic!("{error}: {sql}"))
        })
    }

    pub async fn is_allowed(&mut self, check: &SelectStatement) -> bool {
        on_any!(self, |connection, builder| {
            let (sql, values) = check.build_sqlx(builder);
            sqlx::query_scalar_with(AssertSqlSafe(sql), values).fetch_one(connection).await.unwrap()
        })
    }

    fn quote(&self, name: &str) -> String {
        let mark = if let Self::MySql(..) = self { "`" } else { "\"" };
        format!("{mark}{}{mark}", name.replace(mark, &mark.repeat(2)))
    }

    /// Text has the collations that the manual advises.
    pub fn type_name(&self, ty: Type) -> &'static str {
        match (ty, self) {
            (Type::Integer, _) => "BIGINT",
            (Type::Bool, _) => "BOOLEAN",
            (Type::Text, Self::Sqlite(_)) => "TEXT",
            (Type::Text, Self::Postgres(_)) => "TEXT COLLATE \"C\"",
            (Type::Text, _) if self.is_mariadb() => "VARCHAR(100) COLLATE utf8mb4_nopad_bin",
            (Type::Text, Self::MySql(..)) => "VARCHAR(100) COLLATE utf8mb4_0900_bin",
            (Type::Uuid, Self::Sqlite(_)) => "BLOB",
            (Type::Uuid, Self::Postgres(_)) => "UUID",
            (Type::Uuid, Self::MySql(..)) => "BINARY(16)",
        }
    }
}

#[macro_export]
macro_rules! row {
    ($($value:expr),* $(,)?) => { vec![$(sea_query::Value::from($value)),*] };
}

/// Runs each `async fn(Database)` on all four. Those that need a server are ignored by default.
#[macro_export]
macro_rules! on_each_database {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            #[tokio::test]
            async fn sqlite() {
                super::$test($crate::Database::sqlite().await).await;
            }

            #[tokio::test]
            #[ignore = "needs POSTGRES_URL"]
            async fn postgres() {
                super::$test($crate::Database::postgres().await).await;
            }

            #[tokio::test]
            #[ignore = "needs MARIADB_URL"]
            async fn mariadb() {
                super::$test($crate::Database::mariadb().await).await;
            }

            #[tokio::test]
            #[ignore = "needs MYSQL_URL"]
            async fn mysql() {
                super::$test($crate::Database::mysql().await).await;
            }
        }
    )*};
}

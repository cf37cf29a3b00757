//! The SQLite database.

mod articles;
mod projects;
mod users;

use std::error::Error;
use std::num::NonZeroU32;
use std::path::Path;

use sea_query::{Asterisk, Expr, ExprTrait, Query, SelectStatement, SqliteQueryBuilder};
use sea_query_sqlx::SqlxBinder;
use serde::{Deserialize, Serialize};
use sqlx::sqlite::{SqliteConnectOptions, SqlitePoolOptions, SqliteRow};
use sqlx::{AssertSqlSafe, FromRow, SqlitePool};

pub use self::articles::{ByDate, BySlug};

/// The seeded accounts, and what each may do.
pub const ACCOUNTS: [(&str, &str); 5] = [
    ("author", "has two projects, and a grant to add more"),
    ("collaborator", "may change the articles shared with them"),
    ("editor", "is in a group that may change every article"),
    ("staff", "may lock articles, and ask why"),
    ("stranger", "may only read what is published"),
];

pub const PASSWORD: &str = "demo";

/// What `schema.sql` sets `user_version` to.
const SCHEMA_VERSION: i64 = 1;

const PAGE_SIZE: u64 = 5;

#[derive(Clone, Debug)]
pub struct Store(SqlitePool);

#[derive(Clone, Copy, Deserialize)]
pub struct Paging {
    page: Option<NonZeroU32>,
}

#[derive(Serialize)]
pub struct Page {
    number: u64,
    count: u64,
}

impl Store {
    /// Opens the file, or a database in memory. A new database is seeded.
    pub async fn open(file: Option<&Path>) -> Result<Self, Box<dyn Error>> {
        let options = SqliteConnectOptions::new().create_if_missing(true);
        let options = file.map_or(options.clone().in_memory(true), |file| options.filename(file));
        // A database in memory lives as long as its one connection.
        let pool =
            SqlitePoolOptions::new().max_connections(1).idle_timeout(None).max_lifetime(None);
        let store = Self(pool.connect_with(options).await?);
        match sqlx::query_scalar("PRAGMA user_version").fetch_one(&store.0).await? {
            0 => store.seed().await?,
            SCHEMA_VERSION => {}
            other => {
                return Err(format!(
                    "the database has version {other}, and this blog reads {SCHEMA_VERSION}"
                )
                .into());
            }
        }
        Ok(store)
    }

    async fn seed(&self) -> sqlx::Result<()> {
        let mut transaction = self.0.begin().await?;
        sqlx::raw_sql(include_str!("schema.sql")).execute(&mut *transaction).await?;
        for (name, _) in ACCOUNTS {
            sqlx::query("INSERT INTO users (name, password_hash) VALUES (?, ?)")
                .bind(name)
                .bind(password_auth::generate_hash(PASSWORD))
                .execute(&mut *transaction)
                .await?;
        }
        sqlx::raw_sql(include_str!("seed.sql")).execute(&mut *transaction).await?;
        transaction.commit().await
    }

    /// The connection, for tests that look behind the pages.
    pub fn pool(&self) -> &SqlitePool {
        &self.0
    }

    async fn rows<T: Row>(&self, query: &SelectStatement) -> sqlx::Result<Vec<T>> {
        let (sql, values) = query.build_sqlx(SqliteQueryBuilder);
        sqlx::query_as_with(AssertSqlSafe(sql), values).fetch_all(&self.0).await
    }

    async fn page<T: Row>(
        &self,
        mut query: SelectStatement,
        paging: Paging,
    ) -> sqlx::Result<(Vec<T>, Page)> {
        let count = Query::select()
            .expr(Expr::col(Asterisk).count())
            .from_subquery(query.clone(), "listed")
            .take();
        let total = self.rows::<(u64,)>(&count).await?.first().map_or(0, |row| row.0);
        let number = paging.page.map_or(1, |page| page.get().into());
        let rows = self.rows(query.limit(PAGE_SIZE).offset((number - 1) * PAGE_SIZE)).await?;
        Ok((rows, Page { number, count: total.div_ceil(PAGE_SIZE) }))
    }
}

trait Row: for<'r> FromRow<'r, SqliteRow> + Send + Unpin {}

impl<T: for<'r> FromRow<'r, SqliteRow> + Send + Unpin> Row for T {}

/// A column that holds JSON.
fn json<T: serde::de::DeserializeOwned>(text: &str) -> sqlx::Result<T> {
    serde_json::from_str(text).map_err(|error| sqlx::Error::Decode(error.into()))
}

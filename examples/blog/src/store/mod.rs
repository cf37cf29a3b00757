//! The SQLite database.
//!
//! A guard judges the row as it was loaded, and a request's body can arrive long
//! after that. So each write to a stored row carries the permission filter.

mod articles;
mod projects;
mod users;

use std::error::Error;
use std::num::NonZeroU32;
use std::path::Path;
use std::sync::Arc;

use axum::extract::FromRef;
use permission_core::Permissioned;
use permission_core::sqlx::{FetchError, Fetched, List};
use serde::{Deserialize, Serialize};
use sqlx::sqlite::{SqliteConnectOptions, SqlitePoolOptions, SqliteRow};
use sqlx::{ConnectOptions, FromRow, Sqlite, SqliteConnection, SqliteExecutor, SqlitePool};

use crate::models::User;

type Result<T, E = FetchError> = std::result::Result<T, E>;
type Statement = sqlx::QueryBuilder<Sqlite>;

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
pub struct Store {
    pool: SqlitePool,
    /// A database in memory lives as long as some connection to it, and the pool
    /// drops its own when a request is abandoned at the wrong moment.
    _keeper: Arc<SqliteConnection>,
}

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
        let options = match file {
            Some(file) => SqliteConnectOptions::new().create_if_missing(true).filename(file),
            // sqlx gives it a name of its own, under which connections share it.
            None => "sqlite::memory:".parse()?,
        };
        let keeper = Arc::new(options.connect().await?);
        let pool = SqlitePoolOptions::new().max_connections(1).connect_with(options).await?;
        let store = Self { pool, _keeper: keeper };
        match sqlx::query_scalar("PRAGMA user_version").fetch_one(&store.pool).await? {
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
        let mut transaction = self.pool.begin().await?;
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

    pub fn pool(&self) -> &SqlitePool {
        &self.pool
    }

    pub(crate) async fn page<M>(
        &self,
        list: List<'_, M>,
        paging: Paging,
    ) -> Result<(Vec<Fetched<M>>, Page)>
    where
        M: Permissioned<User = User> + for<'r> FromRow<'r, SqliteRow>,
    {
        let total = list.clone().count(&self.pool).await?;
        let number = paging.page.map_or(1, |page| page.get().into());
        let rows =
            list.limit(PAGE_SIZE).offset((number - 1) * PAGE_SIZE).fetch_all(&self.pool).await?;
        Ok((rows, Page { number, count: total.div_ceil(PAGE_SIZE) }))
    }
}

/// `Stored` finds its pool by this.
impl FromRef<Store> for SqlitePool {
    fn from_ref(store: &Store) -> Self {
        store.pool.clone()
    }
}

async fn changes_a_row(db: impl SqliteExecutor<'_>, mut statement: Statement) -> Result<bool> {
    Ok(statement.build().execute(db).await?.rows_affected() > 0)
}

/// A column that holds JSON.
fn json<T: serde::de::DeserializeOwned>(text: &str) -> sqlx::Result<T> {
    serde_json::from_str(text).map_err(|error| sqlx::Error::Decode(error.into()))
}

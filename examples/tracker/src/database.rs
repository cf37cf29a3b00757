//! The tables, and who a token belongs to.

use std::error::Error as StdError;

use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::http::header::{AUTHORIZATION, WWW_AUTHENTICATE};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use permission_core::Grants;
use permission_core::sqlx::check_schema;
use sha2::{Digest, Sha256};
use sqlx::{AssertSqlSafe, Pool};

use super::{COUNTED_KEY, Db};
use crate::error::Error;
use crate::policy::{ApiKey, Ban, Member, Org, Person, User};
use crate::{API_KEY, TOKENS};

const LATEST_VERSION: i64 = 2;

/// Fills a new database or migrates an older one, and checks that the policy fits it.
pub async fn prepare(pool: &Pool<Db>) -> Result<(), Box<dyn StdError>> {
    let version = schema_version(pool).await?;
    if version > LATEST_VERSION {
        return Err(format!(
            "the database has schema {version}, and this tracker knows only {LATEST_VERSION}"
        )
        .into());
    }
    let mut migration = pool.begin().await?;
    if version < 1 {
        let tables = include_str!("migrations/1_tables.sql").replace("COUNTED_KEY", COUNTED_KEY);
        sqlx::raw_sql(AssertSqlSafe(tables + include_str!("seed.sql")))
            .execute(&mut *migration)
            .await?;
        for (token, user, _, scopes) in TOKENS {
            let insert = sqlx::query("INSERT INTO tokens VALUES ($1, $2, $3)");
            insert.bind(digest(token)).bind(user).bind(scopes).execute(&mut *migration).await?;
        }
    }
    if version < 2 {
        sqlx::raw_sql(include_str!("migrations/2_users_and_notes.sql"))
            .execute(&mut *migration)
            .await?;
    }
    // It changes nothing that is stored, and an older tracker overlooks it. So it needs no new version.
    sqlx::raw_sql(include_str!("migrations/api_keys.sql")).execute(&mut *migration).await?;
    if version < 1 {
        let (key, project) = API_KEY;
        let insert = sqlx::query("INSERT INTO api_keys VALUES ($1, $2)");
        insert.bind(digest(key)).bind(project).execute(&mut *migration).await?;
    }
    // Without statistics, PostgreSQL takes the recursion over teams for dear, and compiles each query.
    sqlx::raw_sql("ANALYZE teams").execute(&mut *migration).await?;
    migration.commit().await?;

    permission_core::setup::autodiscover()?;
    let report = check_schema(pool).await?;
    if report.is_ok() { Ok(()) } else { Err(report.to_string().into()) }
}

/// 0 for a database with no tables. Schema 1 did not record its number.
async fn schema_version(pool: &Pool<Db>) -> sqlx::Result<i64> {
    let answers = async |query| match sqlx::query_scalar(query).fetch_one(pool).await {
        Err(sqlx::Error::Database(_)) => Ok(None),
        found => found.map(Some),
    };
    match answers("SELECT version FROM schema_version").await? {
        Some(version) => Ok(version),
        None => Ok(answers("SELECT count(*) FROM tokens").await?.is_some().into()),
    }
}

/// Puts the bearer token's person or API key into the request, or answers 401.
pub async fn authenticate(
    State(pool): State<Pool<Db>>,
    mut request: Request,
    next: Next,
) -> Response {
    let header = request.headers().get(AUTHORIZATION).and_then(|it| it.to_str().ok());
    let token = header.and_then(|it| it.strip_prefix("Bearer ")).unwrap_or_default();
    match user_of(&digest(token), &pool).await {
        Ok(Some(user)) => _ = request.extensions_mut().insert(user),
        Ok(None) => {
            return (StatusCode::UNAUTHORIZED, [(WWW_AUTHENTICATE, "Bearer")]).into_response();
        }
        Err(error) => return Error::from(error).into_response(),
    }
    next.run(request).await
}

async fn user_of(digest: &str, pool: &Pool<Db>) -> sqlx::Result<Option<User>> {
    let token = sqlx::query_as("SELECT user_id, scopes FROM tokens WHERE digest = $1").bind(digest);
    if let Some::<(i64, Option<String>)>((id, scopes)) = token.fetch_optional(pool).await? {
        return Ok(Some(User::Person(Person { id, scopes: scopes.as_deref().map(scopes_of) })));
    }
    let key = sqlx::query_scalar("SELECT project_id FROM api_keys WHERE digest = $1").bind(digest);
    Ok(key.fetch_optional(pool).await?.map(|project_id| User::Key(ApiKey { project_id })))
}

/// The scope to change an organization covers its bans and removals.
fn scopes_of(stored: &str) -> Grants {
    let may_change_orgs = stored.split(' ').any(|scope| scope == Org::CHANGE.as_str());
    let implied = [Ban::ADD.as_str(), Member::DELETE.as_str()].into_iter();
    stored.split(' ').chain(implied.filter(|_| may_change_orgs)).collect()
}

fn digest(token: &str) -> String {
    Sha256::digest(token).iter().map(|byte| format!("{byte:02x}")).collect()
}

//! Serves the tracker on the loopback. `DATABASE_URL` names a PostgreSQL database; without it the
//! data is in memory. `TRACKER_PORT` sets the port.

use std::env;
use std::error::Error;

use sqlx::sqlite::{SqliteConnectOptions, SqlitePoolOptions};
use sqlx::{ConnectOptions, PgPool};
use tracker::{API_KEY, TOKENS, postgres, sqlite};

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let memory: SqliteConnectOptions = "sqlite::memory:".parse()?;
    // The data lives as long as a connection does, and a pool may close all of its own.
    let _keeper = memory.connect().await?;
    let app = match env::var("DATABASE_URL") {
        Ok(url) if url.starts_with("postgres") => {
            let pool = PgPool::connect(&url).await?;
            postgres::database::prepare(&pool).await?;
            postgres::api::app(pool)?
        }
        Ok(_) => {
            return Err("DATABASE_URL must begin with postgres://, or be unset for SQLite".into());
        }
        Err(_) => {
            let pool = SqlitePoolOptions::new().max_connections(1).connect_with(memory).await?;
            sqlite::database::prepare(&pool).await?;
            sqlite::api::app(pool)?
        }
    };

    let port = env::var("TRACKER_PORT").map_or(Ok(3001), |port| port.parse());
    let port: u16 = port.map_err(|error| format!("TRACKER_PORT is not a port: {error}"))?;
    let listener = tokio::net::TcpListener::bind(("127.0.0.1", port)).await;
    let listener = listener
        .map_err(|error| format!("cannot listen on port {port}; set TRACKER_PORT: {error}"))?;
    let url = format!("http://{}", listener.local_addr()?);
    println!("Tokens:");
    TOKENS.iter().for_each(|(token, _, whose, _)| println!("  {token:<8} {whose}"));
    println!("  {:<8} an API key of Rocket", API_KEY.0);
    println!(
        "Try:
  curl -H 'Authorization: Bearer worker' {url}/issues
  curl -H 'Authorization: Bearer worker' {url}/projects/1/issues --json '{{\"title\": \"Add fins\"}}'
  curl -H 'Authorization: Bearer worker' {url}/issues/1 -X PATCH --json '{{\"notes\": \"Blame Bob\"}}'
  curl -H 'Authorization: Bearer worker' {url}/orgs/1/projects/1/issues/1
  curl -H 'Authorization: Bearer worker' {url}/issues/1/readers
  curl -H 'Authorization: Bearer guest' {url}/issues/1
  curl -H 'Authorization: Bearer guest' {url}/issues/1 -i -X DELETE
  curl -H 'Authorization: Bearer rival' {url}/issues/1 -i"
    );
    Ok(axum::serve(listener, app).await?)
}

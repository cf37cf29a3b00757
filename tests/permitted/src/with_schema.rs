//! `with-schema DATABASE SCHEMA COMMAND..` runs a command for which sqlx's macros ask a new database
//! with that schema. `DATABASE` is `sqlite` or a server's URL.

use std::process::{Command, ExitCode};

use permission_tests_sql::scratch::Scratch;
use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection, raw_sql};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [database, schema, program, arguments @ ..] = &arguments[..] else {
        return Err("usage: with-schema DATABASE SCHEMA COMMAND..".into());
    };
    let schema = raw_sql(AssertSqlSafe(std::fs::read_to_string(schema)?));
    let name = format!("permission_live_{}", std::process::id());
    let run = |url: &str| {
        let variables = [("DATABASE_URL", url), ("SQLX_OFFLINE", "false")];
        Command::new(program).args(arguments).envs(variables).status()
    };
    let status = if database == "sqlite" {
        let file = std::env::temp_dir().join(name);
        let url = format!("sqlite://{}?mode=rwc", file.display());
        schema.execute(&mut SqliteConnection::connect(&url).await?).await?;
        let status = run(&url);
        std::fs::remove_file(file)?;
        status
    } else if database.starts_with("postgres") {
        let mut connection = PgConnection::connect(database).await?;
        let create = format!("CREATE SCHEMA {name}; SET search_path = {name}");
        raw_sql(AssertSqlSafe(create)).execute(&mut connection).await?;
        schema.execute(&mut connection).await?;
        let joiner = if database.contains('?') { '&' } else { '?' };
        let status = run(&format!("{database}{joiner}options[search_path]={name}"));
        raw_sql(AssertSqlSafe(format!("DROP SCHEMA {name} CASCADE")))
            .execute(&mut connection)
            .await?;
        status
    } else {
        let scratch = Scratch::create(database).await;
        schema.execute(&mut scratch.connect().await).await?;
        run(&scratch.url)
    };
    Ok(if status?.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

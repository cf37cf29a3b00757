//! Running a statement with and without the hidden rows, and beside a filter that is written by hand.

use permission_core::__private::sqlx::{Text, permitted, redirection};
use permission_core::Permission;
use permission_core::sqlx::{FetchError, PushFilter};
use permission_tests_sql::{Database, on_any};
use sqlx::{AssertSqlSafe, Connection, QueryBuilder, Row};

use crate::draw::{Kind, Piece, Reader, Server, Statement};
use crate::tables::{self, Note, USER};

pub enum Outcome {
    Sound,
    Refused,
    /// The database does not take it.
    Invalid,
}

pub struct Runner {
    database: Database,
    pub server: Server,
    hidden_rows: Vec<Option<i64>>,
}

#[derive(Debug, PartialEq)]
struct Observed {
    result: Vec<Option<i64>>,
    /// The rows that the user may see, after the statement.
    visible_rows: Vec<Option<i64>>,
}

/// The first column of each row, sorted.
macro_rules! numbers {
    ($rows:expr) => {{
        let mut numbers =
            Vec::from_iter($rows.iter().map(|row| row.get_unchecked::<Option<i64>, _>(0)));
        numbers.sort_unstable();
        numbers
    }};
}

impl Runner {
    pub async fn new(mut database: Database) -> Self {
        let (kind, quote, schemas) = match &database {
            Database::Sqlite(_) => (Kind::Sqlite, '"', "SELECT 'main.' UNION SELECT '[main] . '"),
            Database::Postgres(_) => (
                Kind::Postgres,
                '"',
                "SELECT 'pg_temp.' UNION SELECT current_database() || '.pg_temp.'",
            ),
            _ if database.is_mariadb() => (Kind::MariaDb, '`', "SELECT concat(database(), '.')"),
            _ => (Kind::MySql, '`', "SELECT concat(database(), '.')"),
        };
        database.execute(&tables::create(quote)).await;
        let schemas = on_any!(&mut database, |db, _builder| {
            sqlx::query_scalar(schemas).fetch_all(db).await.unwrap()
        });
        let mut runner =
            Self { database, server: Server { kind, schemas }, hidden_rows: Vec::new() };
        if runner.server.kind == Kind::MariaDb {
            // With this mode off, `||` is an `OR`.
            runner
                .database
                .execute("SET sql_mode = replace(@@sql_mode, 'PIPES_AS_CONCAT', '')")
                .await;
        }
        runner.hidden_rows = runner.contents(true).await;
        runner
    }

    pub async fn judge(&mut self, statement: &Statement) -> Result<Outcome, String> {
        let (observed, hidden_rows) = match self.observe(statement, false, false).await {
            Ok(observed) => observed,
            Err(error) if !statement.has_trap => {
                return Err(format!("an ordinary statement fails: {error}"));
            }
            Err(FetchError::Sql(_)) => return Ok(Outcome::Refused),
            Err(_) => return Ok(Outcome::Invalid),
        };
        if hidden_rows != self.hidden_rows {
            return Err(format!("it changes hidden rows to {hidden_rows:?}"));
        }
        let mut others = vec![("with a filter that is written by hand", false, true)];
        if !statement.is_upsert {
            others.push(("without the hidden rows", true, false));
        }
        for (case, drops_hidden_rows, is_by_hand) in others {
            let other = self.observe(statement, drops_hidden_rows, is_by_hand).await;
            let other = match other {
                Ok((other, _)) => other,
                // MySQL's `HAVING` knows only some columns.
                Err(_) if is_by_hand && statement.has_trap => continue,
                Err(error) => return Err(format!("{case} it fails: {error}")),
            };
            if other != observed {
                return Err(format!("it gives {observed:?}, but {case} {other:?}"));
            }
        }
        on_any!(&mut self.database, |db, _builder| db.clear_cached_statements().await.unwrap());
        Ok(Outcome::Sound)
    }

    /// What the user sees, and the hidden rows afterwards.
    async fn observe(
        &mut self,
        statement: &Statement,
        drops_hidden_rows: bool,
        is_by_hand: bool,
    ) -> Result<(Observed, Vec<Option<i64>>), FetchError> {
        self.database.execute("BEGIN").await;
        if drops_hidden_rows {
            self.database.execute(tables::DROP_HIDDEN_ROWS).await;
        }
        let result = match statement.reader {
            Reader::Permitted if !is_by_hand => self.permitted(statement).await,
            _ => self.pushed(statement, is_by_hand).await,
        };
        let observed = match result {
            Ok(result) => {
                let visible_rows = self.contents(false).await;
                Ok((Observed { result, visible_rows }, self.contents(true).await))
            }
            Err(error) => Err(error),
        };
        self.database.execute("ROLLBACK").await;
        observed
    }

    async fn contents(&mut self, are_hidden: bool) -> Vec<Option<i64>> {
        on_any!(&mut self.database, |db, _builder| {
            numbers!(
                sqlx::query(AssertSqlSafe(tables::contents(are_hidden)))
                    .fetch_all(db)
                    .await
                    .unwrap()
            )
        })
    }

    async fn pushed(
        &mut self,
        statement: &Statement,
        is_by_hand: bool,
    ) -> Result<Vec<Option<i64>>, FetchError> {
        on_any!(&mut self.database, |db, _builder| {
            let (mut builder, mut late) = (QueryBuilder::default(), Vec::new());
            for piece in &statement.pieces {
                match piece {
                    Piece::Text(text) => builder.push(text),
                    Piece::Value(value) => builder.push_bind(*value),
                    Piece::LateValue(value) => {
                        late.push(*value);
                        builder.push("?")
                    }
                    Piece::Filter { alias, .. } if is_by_hand => {
                        builder.push(format!("({alias}.author_id = {})", USER.id))
                    }
                    Piece::Filter { alias, is_view } => {
                        builder.push_filter_as(&USER, perm(*is_view), alias)?
                    }
                };
            }
            let query = late.into_iter().fold(builder.build(), |query, value| query.bind(value));
            Ok(numbers!(query.fetch_all(db).await?))
        })
    }

    /// Does at run time what `permitted!` expands to.
    async fn permitted(&mut self, statement: &Statement) -> Result<Vec<Option<i64>>, FetchError> {
        let (mut sql, mut values) = (String::new(), Vec::new());
        for piece in &statement.pieces {
            match piece {
                Piece::Text(text) => sql += text,
                Piece::Value(value) | Piece::LateValue(value) => {
                    values.push(*value);
                    sql += &statement
                        .number_mark
                        .map_or("?".into(), |mark| format!("{mark}{}", values.len()));
                }
                Piece::Filter { alias, is_view } => {
                    sql += &format!("may({}, {alias})", if *is_view { "VIEW" } else { "CHANGE" });
                }
            }
        }
        let (text, perms) =
            (Text::new(sql.leak()), [("VIEW", perm(true)), ("CHANGE", perm(false))]);
        on_any!(&mut self.database, |db, _builder| {
            let query = values.iter().fold(sqlx::query(""), |query, value| query.bind(*value));
            let arguments = Vec::from_iter(values.iter().map(|value| value as _));
            let query = permitted(query, &text, (Some(&USER), &perms), &arguments, redirection!());
            Ok(numbers!(query.fetch_all(db).await?))
        })
    }
}

fn perm(is_view: bool) -> Permission {
    if is_view { Note::VIEW } else { Note::CHANGE }.into()
}

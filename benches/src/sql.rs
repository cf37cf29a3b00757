//! The filter on PostgreSQL, beside hand-written queries and beside checking every row.

use std::time::Instant;

use permission_core::prelude::*;
use postgres::types::{ToSql, Type};
use postgres::{Client, NoTls};
use sea_query::{
    Asterisk, Expr, ExprTrait, Order, PostgresQueryBuilder, Query, SelectStatement, Value,
};

use crate::timing::median;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(app = "sql", table = "projects")]
struct Project {
    id: i64,
    author_id: i64,
}

#[derive(Permissioned)]
#[permission(app = "sql", table = "articles", author = "project__author_id", collaborators)]
struct Article {
    id: i64,
    project: Project,
    #[permission(through = "collaborators", from = "article_id", to = "user_id")]
    collaborators: Vec<i64>,
}

/// User 1 has a tenth of the projects. Each other user has about 100 articles.
const FILL: &str = "
    SELECT setseed(0.5);
    CREATE TABLE projects AS SELECT id, CASE WHEN id % 10 = 0 THEN 1 ELSE 2 + id % USERS END AS author_id
        FROM generate_series(1::bigint, ROWS / 50) id;
    CREATE TABLE articles AS SELECT id, 1 + floor(random() * (ROWS / 50))::bigint AS project_id, md5(id::text) AS title
        FROM generate_series(1::bigint, ROWS) id;
    CREATE TABLE collaborators AS SELECT DISTINCT id AS article_id, 1 + floor(random() * USERS)::bigint AS user_id
        FROM articles, generate_series(1, 5);
    ALTER TABLE projects ADD PRIMARY KEY (id);
    ALTER TABLE articles ADD PRIMARY KEY (id);
    ALTER TABLE collaborators ADD PRIMARY KEY (user_id, article_id);
    CREATE INDEX ON projects (author_id);
    CREATE INDEX ON articles (project_id, id);
    CREATE INDEX ON collaborators (article_id)";

const OWN: &str =
    "SELECT a.id FROM articles a JOIN projects p ON p.id = a.project_id WHERE p.author_id = $1";
const SHARED: &str = "SELECT article_id FROM collaborators WHERE user_id = $1";
const EITHER: &str = "project_id IN (SELECT id FROM projects WHERE author_id = $1) \
    OR id IN (SELECT article_id FROM collaborators WHERE user_id = $1)";
const CORRELATED: &str = "EXISTS (SELECT FROM projects p WHERE p.id = a.project_id AND p.author_id = $1) \
    OR EXISTS (SELECT FROM collaborators c WHERE c.article_id = a.id AND c.user_id = $1)";

/// The fastest of these counts as the hand-written query, anew for each case.
fn by_hand(is_page: bool) -> Vec<(&'static str, String)> {
    let (select, end) =
        if is_page { ("id, title", "ORDER BY id LIMIT 50") } else { ("count(*)", "") };
    let filtered = |filter: &str| format!("SELECT {select} FROM articles a WHERE {filter} {end}");
    let special = if is_page {
        (
            "limits inside a union",
            filtered(&format!(
                "id IN (({OWN} ORDER BY 1 LIMIT 50) UNION ({SHARED} ORDER BY 1 LIMIT 50))"
            )),
        )
    } else {
        ("count of a union", format!("SELECT count(*) FROM ({OWN} UNION {SHARED}) u"))
    };
    vec![
        ("OR of IN", filtered(EITHER)),
        ("OR of EXISTS", filtered(CORRELATED)),
        ("IN a union", filtered(&format!("id IN ({OWN} UNION {SHARED})"))),
        special,
    ]
}

fn with_filter(user: &User, is_page: bool) -> SelectStatement {
    let mut query = Query::select();
    query.from("articles").cond_where(user.sql_filter(Article::CHANGE).unwrap());
    if is_page {
        query.columns(["id", "title"]).order_by("id", Order::Asc).limit(50);
    } else {
        query.expr(Expr::col(Asterisk).count());
    }
    query
}

fn with_keys(user: &User, is_page: bool) -> SelectStatement {
    let keys = user.sql_keys(Article::CHANGE).unwrap();
    if !is_page {
        return keys.count();
    }
    let mut query = Query::select();
    query.columns(["id", "title"]).from("articles").cond_where(keys.first(50, Order::Asc));
    query.order_by("id", Order::Asc).take()
}

/// The first column. The query is planned for its values, in one round trip.
fn fetch(client: &mut Client, sql: &str, values: &[i64]) -> Vec<i64> {
    let values: Vec<_> =
        values.iter().map(|value| (value as &(dyn ToSql + Sync), Type::INT8)).collect();
    client.query_typed(sql, &values).unwrap().iter().map(|row| row.get(0)).collect()
}

fn fetch_generated(client: &mut Client, query: &SelectStatement) -> Vec<i64> {
    let (sql, values) = query.build(PostgresQueryBuilder);
    let values = values.into_iter().map(|value| match value {
        Value::BigUnsigned(Some(limit)) => limit as i64,
        value => value.unwrap(),
    });
    fetch(client, &sql, &values.collect::<Vec<_>>())
}

fn load_and_check(client: &mut Client, user: &User) -> Vec<i64> {
    let all = "SELECT a.id, p.id, p.author_id, array_agg(c.user_id) FROM articles a \
        JOIN projects p ON p.id = a.project_id JOIN collaborators c ON c.article_id = a.id GROUP BY 1, 2 ORDER BY 1";
    let articles = client.query(all, &[]).unwrap().into_iter().map(|row| Article {
        id: row.get(0),
        project: Project { id: row.get(1), author_id: row.get(2) },
        collaborators: row.get(3),
    });
    articles
        .filter(|article| user.has_perm_on(Article::CHANGE, article))
        .map(|article| article.id)
        .collect()
}

type Run<'a> = &'a dyn Fn(&mut Client) -> Vec<i64>;

/// The median milliseconds of each query. They take turns.
fn milliseconds(client: &mut Client, expected: &[i64], queries: &[Run<'_>]) -> Vec<f64> {
    let mut samples = vec![Vec::new(); queries.len()];
    for _ in 0..7 {
        for (query, samples) in queries.iter().zip(&mut samples) {
            let turn = Instant::now();
            while turn.elapsed().as_millis() < 60 {
                let start = Instant::now();
                let rows = query(client);
                samples.push(start.elapsed().as_secs_f64() * 1e3);
                assert_eq!(rows, expected);
            }
        }
    }
    samples.into_iter().map(median).collect()
}

fn measure(client: &mut Client, rows: usize, user: &User) {
    let start = Instant::now();
    let allowed = load_and_check(client, user);
    let loading = start.elapsed().as_secs_f64() * 1e3;
    for (what, is_page) in [("first page", true), ("count", false)] {
        let expected = if is_page {
            allowed.iter().copied().take(50).collect()
        } else {
            vec![allowed.len() as i64]
        };
        let ours = [with_filter, with_keys]
            .map(|build| move |client: &mut Client| fetch_generated(client, &build(user, is_page)));
        let shapes = by_hand(is_page);
        let hands: Vec<_> = shapes
            .iter()
            .map(|(_, sql)| |client: &mut Client| fetch(client, sql, &[user.id]))
            .collect();
        let queries =
            ours.iter().map(|it| it as Run<'_>).chain(hands.iter().map(|it| it as Run<'_>));
        let times = milliseconds(client, &expected, &queries.collect::<Vec<_>>());
        let (hand, (shape, _)) =
            times[2..].iter().zip(&shapes).min_by(|a, b| a.0.total_cmp(b.0)).unwrap();
        let [filter, keys] =
            [times[0], times[1]].map(|time| format!("{time:.2} ms, {:.2}x", time / hand));
        println!(
            "| {rows} | {} | {what} | {hand:.2} ms, {shape} | {filter} | {keys} | {loading:.0} ms |",
            allowed.len()
        );
    }
}

/// A schema of this run's own, dropped also after a panic.
struct Schema(Client, String);

impl Drop for Schema {
    fn drop(&mut self) {
        if let Err(error) = self.0.batch_execute(&format!("DROP SCHEMA {} CASCADE", self.1)) {
            eprintln!("the schema {} was not dropped: {error}", self.1);
        }
    }
}

pub fn run() {
    let Ok(url) = std::env::var("POSTGRES_URL") else {
        return println!("Skipped: POSTGRES_URL is not set.");
    };
    println!(
        "| articles | the user's | query | best by hand | `sql_filter` | `sql_keys` | load and check |"
    );
    println!("|---|---|---|---|---|---|---|");
    for rows in [100_000, 1_000_000] {
        let mut schema = Schema(
            Client::connect(&url, NoTls).unwrap(),
            format!("permission_bench_{}", std::process::id()),
        );
        let Schema(client, name) = &mut schema;
        client.batch_execute(&format!("CREATE SCHEMA {name}; SET search_path TO {name}")).unwrap();
        client
            .batch_execute(
                &FILL.replace("ROWS", &rows.to_string()).replace("USERS", &(rows / 10).to_string()),
            )
            .unwrap();
        client.batch_execute("VACUUM ANALYZE projects, articles, collaborators").unwrap();
        for id in [7, 1] {
            measure(client, rows, &User { id });
        }
    }
}

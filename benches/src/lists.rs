//! `list` and `fetch`, each beside the fastest of several hand-written queries.

use std::time::Instant;

use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, Fetched, Order, check_schema};
use sqlx::{AssertSqlSafe, Connection, FromRow, Row};

use crate::databases::{SCHEMA, block_on, milliseconds, url};

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(app = "lists", table = "projects")]
struct Project {
    id: i64,
    author_id: i64,
}

macro_rules! articles {
    ($($name:ident $(($($rules:tt)*))?;)*) => {$(
        #[derive(FromRow, Permissioned)]
        #[permission(app = "lists", table = "articles", $($($rules)*)?)]
        #[permission(author(field = "project__author_id", view), collaborators(view))]
        #[permission(relation(collaborators = User, through = "collaborators", from = "article_id", to = "user_id"))]
        struct $name {
            id: i64,
            #[permission(references = Project)]
            project_id: i64,
            title: String,
            is_public: bool,
            is_locked: bool,
        }
    )*};
}

articles! {
    A;
    B(anyone(view, when(is_public)), deny(view, when(is_locked)));
}

/// User 1 has a tenth of the projects, and user 7 about a hundred articles. `ids` counts to `ROWS`,
/// and `DICE(n)` is a random whole number below `n`.
const FILL: &str = "
    CREATE TABLE projects (id KEY_TYPE PRIMARY KEY, author_id BIGINT NOT NULL);
    CREATE TABLE articles (id KEY_TYPE PRIMARY KEY, project_id BIGINT NOT NULL, title VARCHAR(32) NOT NULL,
        is_public BOOLEAN NOT NULL, is_locked BOOLEAN NOT NULL);
    CREATE TABLE collaborators (article_id BIGINT, user_id BIGINT, PRIMARY KEY (user_id, article_id));
    INSERT INTO projects SELECT id, CASE WHEN id % 10 = 0 THEN 1 ELSE 2 + id % (ROWS / 10) END
        FROM ids WHERE id <= ROWS / 50;
    INSERT INTO articles SELECT id, 1 + DICE(ROWS / 50), TITLE, DICE(1000) = 0, DICE(50) = 0 FROM ids;
    INSERT INTO collaborators SELECT DISTINCT id, 1 + DICE(ROWS / 10)
        FROM ids, (SELECT id AS n FROM ids WHERE id <= 5) five ORDER BY 2, 1;
    CREATE INDEX by_author ON projects (author_id);
    CREATE INDEX by_project ON articles (project_id, id);
    CREATE INDEX by_title ON articles (title, id);
    CREATE INDEX by_public ON articles PUBLIC;
    CREATE INDEX by_article ON collaborators (article_id)";

/// Each pair is a word of [`FILL`] and what stands for it. `dice` has `N` for its bound.
fn fill(rows: usize, dice: &str, words: [(&str, &str); 3]) -> String {
    let fill = words.iter().fold(FILL.to_owned(), |fill, (word, sql)| fill.replace(word, sql));
    let bounds = ["ROWS / 50", "ROWS / 10", "1000", "50"];
    let fill = bounds.iter().fold(fill, |fill, bound| {
        fill.replace(&format!("DICE({bound})"), &dice.replace('N', &format!("({bound})")))
    });
    fill.replace("ROWS", &rows.to_string())
}

#[derive(Clone, Copy, PartialEq)]
enum Case {
    Page(&'static str),
    Count,
    One,
}

const CASES: [(Case, &str); 4] = [
    (Case::Page("id"), "50 by key"),
    (Case::Page("title"), "50 by title"),
    (Case::Count, "count"),
    (Case::One, "one row"),
];

/// `?` is the user's id, and `$key` the row's.
fn by_hand(case: Case, is_b: bool) -> Vec<(&'static str, String)> {
    let (unlocked, public) =
        if is_b { ("NOT a.is_locked", " OR a.is_public") } else { ("TRUE", "") };
    let either = format!(
        "{unlocked} AND (EXISTS (SELECT 1 FROM projects p WHERE p.id = a.project_id AND p.author_id = ?) \
         OR EXISTS (SELECT 1 FROM collaborators c WHERE c.article_id = a.id AND c.user_id = ?){public})"
    );
    let ways = [
        "JOIN projects p ON p.id = a.project_id WHERE p.author_id = ?",
        "JOIN collaborators c ON c.article_id = a.id WHERE c.user_id = ?",
        "WHERE a.is_public",
    ];
    let union = |columns: &str, end: &str| {
        let each = ways[..2 + usize::from(is_b)]
            .iter()
            .map(|way| format!("SELECT {columns} FROM articles a {way} AND {unlocked} {end}"));
        let each =
            each.map(|it| if end.is_empty() { it } else { format!("SELECT * FROM ({it}) x") });
        each.collect::<Vec<_>>().join(" UNION ")
    };
    match case {
        Case::One => {
            vec![("EXISTS", format!("SELECT a.* FROM articles a WHERE {either} AND a.id = $key"))]
        }
        Case::Count => vec![
            ("union", format!("SELECT count(*) FROM ({}) u", union("a.id", ""))),
            ("EXISTS", format!("SELECT count(*) FROM articles a WHERE {either}")),
        ],
        Case::Page(column) => {
            let end = if column == "id" {
                "ORDER BY a.id LIMIT 50".to_owned()
            } else {
                format!("ORDER BY a.{column}, a.id LIMIT 50")
            };
            let keys = union("a.id", &end);
            vec![
                ("union of rows", format!("SELECT a.* FROM ({}) a {end}", union("a.*", &end))),
                (
                    "union of keys",
                    format!(
                        "SELECT a.* FROM articles a WHERE id IN (SELECT id FROM ({keys}) k) {end}"
                    ),
                ),
                ("EXISTS", format!("SELECT a.* FROM articles a WHERE {either} {end}")),
            ]
        }
    }
}

/// Prints the eight cases of one policy, and gives their ratios.
macro_rules! measure {
    ($db:expr, $rows:expr, $model:ident, $numbered:literal) => {{
        let mut ratios = Vec::new();
        for (user, (case, name)) in
            [7, 1].into_iter().flat_map(|id| CASES.map(|it| (User { id }, it)))
        {
            let key = user
                .list($model::VIEW)
                .offset(20)
                .fetch_optional(&mut *$db)
                .await
                .unwrap()
                .unwrap()
                .id;
            let shapes = by_hand(case, stringify!($model) == "B");
            let run = async |query: usize| match (query.checked_sub(1), case) {
                (None, Case::Count) => {
                    vec![user.list($model::VIEW).count(&mut *$db).await.unwrap() as i64]
                }
                (None, Case::One) => {
                    let row: Option<Fetched<$model>> = user.fetch(&mut *$db, key).await.unwrap();
                    row.iter()
                        .filter(|it| user.has_perm_on($model::VIEW, *it))
                        .map(|it| it.id)
                        .collect()
                }
                (None, Case::Page(column)) => {
                    let list = user.list($model::VIEW).limit(50);
                    let list =
                        if column == "id" { list } else { list.order_by(column, Order::Asc) };
                    list.fetch_all(&mut *$db).await.unwrap().iter().map(|it| it.id).collect()
                }
                (Some(query), _) => {
                    // The comment keeps an unprepared query from finding the prepared one.
                    let (sql, is_prepared) = (&shapes[query / 2].1, query % 2 == 0);
                    let (users, sql) = match $numbered {
                        true => (1, sql.replace('?', "$1").replace("$key", "$2")),
                        false => (2, sql.replace("$key", "?")),
                    };
                    let query = sqlx::query(AssertSqlSafe(format!("{sql} /* {is_prepared} */")))
                        .persistent(is_prepared);
                    let values = std::iter::repeat_n(user.id, users)
                        .chain((case == Case::One).then_some(key));
                    let rows = values
                        .fold(query, |query, value| query.bind(value))
                        .fetch_all(&mut *$db)
                        .await
                        .unwrap();
                    let id = |row| {
                        if case == Case::Count {
                            Row::get(row, 0)
                        } else {
                            $model::from_row(row).unwrap().id
                        }
                    };
                    rows.iter().map(id).collect()
                }
            };
            let times = milliseconds(1 + 2 * shapes.len(), run).await;
            let (best, hand) =
                times[1..].iter().enumerate().min_by(|a, b| a.1.total_cmp(b.1)).unwrap();
            let (policy, ours, shape) = (stringify!($model), times[0], shapes[best / 2].0);
            println!(
                "| {} | {policy} | {} | {name} | {ours:.3} ms | {hand:.3} ms, {shape} | {:.2} |",
                $rows,
                user.id,
                ours / hand
            );
            ratios.push(ours / hand);
        }
        ratios
    }};
}

macro_rules! measure_all {
    ($db:expr, $rows:expr, $numbered:literal) => {{
        println!("| articles | policy | user | query | ours | best by hand | ratio |\n|---|---|---|---|---|---|---|");
        let ratios = [measure!($db, $rows, A, $numbered), measure!($db, $rows, B, $numbered)].concat();
        let mean = ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64);
        let worst = ratios.iter().copied().fold(0.0, f64::max);
        let start = Instant::now();
        let report = check_schema(&mut *$db).await.unwrap();
        assert!(report.faults().iter().all(|it| !it.file.ends_with("lists.rs")), "{report}");
        println!("\nGeometric mean {mean:.2}, worst {worst:.2}. `check_schema` took {:.1?}.\n", start.elapsed());
    }};
}

macro_rules! execute {
    ($db:expr, $($sql:expr),*) => { $(sqlx::raw_sql(AssertSqlSafe($sql)).execute(&mut *$db).await.unwrap();)* };
}

const SIZES: [usize; 2] = [100_000, 1_000_000];

pub fn postgres() {
    let Some(url) = url("POSTGRES_URL") else { return };
    block_on(async {
        for rows in SIZES {
            let db = &mut sqlx::PgConnection::connect(&url).await.unwrap();
            let words = [
                ("KEY_TYPE", "BIGINT"),
                ("TITLE", "md5(id::text)"),
                ("PUBLIC", "(id) WHERE is_public"),
            ];
            execute!(
                db,
                format!(
                    "DROP SCHEMA IF EXISTS {SCHEMA} CASCADE; CREATE SCHEMA {SCHEMA}; SET search_path TO {SCHEMA}"
                ),
                format!(
                    "SELECT setseed(0.25); CREATE VIEW ids AS SELECT * FROM generate_series(1::bigint, {rows}) id"
                ),
                fill(rows, "floor(random() * N)::bigint", words),
                "VACUUM ANALYZE projects, articles, collaborators"
            );
            measure_all!(db, rows, true);
            execute!(db, format!("DROP SCHEMA {SCHEMA} CASCADE"));
        }
    });
}

pub fn sqlite() {
    block_on(async {
        for rows in SIZES {
            let db = &mut sqlx::SqliteConnection::connect("sqlite::memory:").await.unwrap();
            let words = [
                ("KEY_TYPE", "INTEGER"),
                ("TITLE", "hex(randomblob(16))"),
                ("PUBLIC", "(id) WHERE is_public"),
            ];
            execute!(
                db,
                format!(
                    "CREATE TABLE ids AS WITH n(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM n LIMIT {rows}) SELECT id FROM n"
                ),
                fill(rows, "abs(random() % N)", words),
                "ANALYZE"
            );
            measure_all!(db, rows, false);
        }
    });
}

pub fn mariadb() {
    mysql_at("MARIADB_URL");
}

pub fn mysql() {
    mysql_at("MYSQL_URL");
}

fn mysql_at(variable: &str) {
    let Some(url) = url(variable) else { return };
    block_on(async {
        for rows in SIZES {
            let db = &mut sqlx::MySqlConnection::connect(&url).await.unwrap();
            let words =
                [("KEY_TYPE", "BIGINT"), ("TITLE", "md5(id)"), ("PUBLIC", "(is_public, id)")];
            execute!(
                db,
                format!("DROP SCHEMA IF EXISTS {SCHEMA}; CREATE SCHEMA {SCHEMA}; USE {SCHEMA}"),
                format!(
                    "CREATE TABLE ids (id BIGINT PRIMARY KEY);
                     INSERT INTO ids WITH RECURSIVE d(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM d WHERE n < 99)
                     SELECT 1 + a.n + 100 * b.n + 10000 * c.n AS id FROM d a, d b, d c
                     WHERE c.n < {rows} / 10000 ORDER BY id"
                ),
                fill(rows, "floor(rand() * N)", words),
                "ANALYZE TABLE projects, articles, collaborators"
            );
            measure_all!(db, rows, false);
            execute!(db, format!("DROP SCHEMA {SCHEMA}"));
        }
    });
}

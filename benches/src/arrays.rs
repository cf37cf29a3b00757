//! An array of readers on a million rows of PostgreSQL, beside hand-written queries on its GIN index.

use permission_core::prelude::*;
use permission_core::sqlx::Fetch;
use sqlx::FromRow;

use crate::databases::{milliseconds, on_postgres};
use crate::timing::{header, row};

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(FromRow, Permissioned)]
#[permission(app = "arrays", table = "docs", authenticated(view, when(reader_ids.contains(user.id))))]
struct Doc {
    id: i64,
    #[permission(array)]
    reader_ids: Vec<i64>,
}

/// User 7 reads about a hundred rows, and user 1 a tenth of all.
const FILL: &str = "
    CREATE TABLE docs AS SELECT id, ARRAY[2 + id % 30011, 2 + id * 7 % 30013, 2 + id * 13 % 30029,
        CASE id % 10 WHEN 0 THEN 1 ELSE 40000 + id % 30047 END] AS reader_ids FROM generate_series(1::bigint, 1000000) id;
    ALTER TABLE docs ADD PRIMARY KEY (id);
    CREATE INDEX ON docs USING gin (reader_ids)";

const PAGE: &str = "SELECT * FROM docs WHERE reader_ids @> ARRAY[$1] ORDER BY id LIMIT 50";
const COUNT: &str = "SELECT count(*) FROM docs WHERE reader_ids @> ARRAY[$1]";

pub fn run() {
    on_postgres(FILL, async |db| {
        header();
        for user in [User { id: 7 }, User { id: 1 }] {
            // By hand, the faster of a statement that is kept prepared and one that is not.
            let page = async |query| match query {
                0 => user
                    .list(Doc::VIEW)
                    .limit(50)
                    .fetch_all(&mut *db)
                    .await
                    .unwrap()
                    .iter()
                    .map(|it| it.id)
                    .collect(),
                _ => {
                    let page =
                        sqlx::query_as::<_, Doc>(sqlx::AssertSqlSafe(format!("{PAGE} -- {query}")));
                    let page = page
                        .bind(user.id)
                        .persistent(query == 1)
                        .fetch_all(&mut *db)
                        .await
                        .unwrap();
                    page.iter().map(|it| it.id).collect()
                }
            };
            let times = milliseconds(3, page).await;
            row(
                &format!("a page of 50, user {}", user.id),
                "ms",
                times[0],
                times[1].min(times[2]),
                None,
            );
            let count = async |query| match query {
                0 => vec![user.list(Doc::VIEW).count(&mut *db).await.unwrap() as i64],
                _ => sqlx::query_scalar(COUNT).bind(user.id).fetch_all(&mut *db).await.unwrap(),
            };
            let times = milliseconds(2, count).await;
            row(&format!("the count, user {}", user.id), "ms", times[0], times[1], None);
        }
    });
}

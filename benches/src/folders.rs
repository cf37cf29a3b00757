//! Folders in folders on PostgreSQL, beside hand-written recursive queries.

use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, Fetched};
use sea_query::{Order, PostgresQueryBuilder, Query, SelectStatement};
use sqlx::{AssertSqlSafe, FromRow, PgConnection};

use crate::databases::{milliseconds, on_postgres};
use crate::timing::{header, row};

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(FromRow, Permissioned)]
#[permission(
    app = "folders",
    table = "folders",
    author(field = "owner_id", view),
    via(parent, view)
)]
struct Folder {
    id: i64,
    owner_id: i64,
    #[permission(references = Folder)]
    parent_id: Option<i64>,
}

/// 1,000 trees, each a trunk of 20 folders with 80 more beside it. User 7 owns the root of one, and
/// user 1 those of a hundred.
const FILL: &str = "
    CREATE TABLE folders AS SELECT id,
        CASE WHEN id % 100 > 0 THEN 10000 + id % 5003 WHEN id % 1000 = 0 THEN 1 ELSE id / 100 END AS owner_id,
        CASE WHEN id % 100 = 0 THEN NULL WHEN id % 100 < 20 THEN id - 1 ELSE id / 100 * 100 + id % 19 END AS parent_id
        FROM generate_series(200::bigint, 100199) id;
    ALTER TABLE folders ADD PRIMARY KEY (id);
    CREATE INDEX ON folders (owner_id);
    CREATE INDEX ON folders (parent_id)";

const LIST: &str = "WITH RECURSIVE seen AS (SELECT id FROM folders WHERE owner_id = $1
    UNION SELECT f.id FROM folders f JOIN seen ON f.parent_id = seen.id)
    SELECT * FROM folders WHERE id IN (SELECT id FROM seen) ORDER BY id";

const CHECK: &str = "WITH RECURSIVE up AS (SELECT * FROM folders WHERE id = $2
    UNION SELECT f.* FROM folders f JOIN up ON f.id = up.parent_id)
    SELECT EXISTS (SELECT 1 FROM up WHERE owner_id = $1)";

fn bound(
    select: &SelectStatement,
) -> sqlx::query::Query<'static, sqlx::Postgres, sqlx::postgres::PgArguments> {
    let (sql, values) = select.build(PostgresQueryBuilder);
    values
        .into_iter()
        .fold(sqlx::query(AssertSqlSafe(sql)), |query, value| query.bind(value.unwrap::<i64>()))
}

async fn lists(db: &mut PgConnection, user: &User) {
    let ids =
        |rows: Vec<_>| rows.iter().map(|row| Folder::from_row(row).unwrap().id).collect::<Vec<_>>();
    let run = async |query| match query {
        0 => ids(sqlx::query(LIST).bind(user.id).fetch_all(&mut *db).await.unwrap()),
        1 => user
            .list(Folder::VIEW)
            .fetch_all(&mut *db)
            .await
            .unwrap()
            .iter()
            .map(|it| it.id)
            .collect(),
        _ => {
            let mut select = Query::select();
            select.column(sea_query::Asterisk).from("folders").order_by("id", Order::Asc);
            ids(bound(select.cond_where(user.sql_filter(Folder::VIEW).unwrap()))
                .fetch_all(&mut *db)
                .await
                .unwrap())
        }
    };
    let times = milliseconds(3, run).await;
    row(&format!("`list`, all of user {}", user.id), "ms", times[1], times[0], Some(2.0));
    row(&format!("`sql_filter`, all of user {}", user.id), "ms", times[2], times[0], Some(2.0));
}

async fn checks(db: &mut PgConnection, user: &User, deepest: i64) {
    let run = async |query| {
        let is_allowed: bool = match query {
            0 => sqlx::query_scalar(CHECK)
                .bind(user.id)
                .bind(deepest)
                .fetch_one(&mut *db)
                .await
                .unwrap(),
            1 => {
                let folder: Fetched<Folder> = user.fetch(&mut *db, deepest).await.unwrap().unwrap();
                user.has_perm_on(Folder::VIEW, &folder)
            }
            _ => sqlx::Row::get(
                &bound(&user.sql_check(Folder::VIEW, deepest).unwrap())
                    .fetch_one(&mut *db)
                    .await
                    .unwrap(),
                0,
            ),
        };
        assert!(is_allowed);
        Vec::new()
    };
    let times = milliseconds(3, run).await;
    row(&format!("`fetch`, 20 deep, user {}", user.id), "ms", times[1], times[0], Some(2.0));
    row(&format!("`sql_check`, 20 deep, user {}", user.id), "ms", times[2], times[0], Some(2.0));
}

pub fn run() {
    on_postgres(FILL, async |db| {
        header();
        for (id, deepest) in [(7, 719), (1, 1019)] {
            lists(db, &User { id }).await;
            checks(db, &User { id }, deepest).await;
        }
    });
}

//! Writes whose rules read the table that they change, and upserts.

use permission_core::prelude::*;
use permission_core::sqlx::PushFilter;
use permission_tests_sql::{Database, on_any, on_each_database};
use sea_query::{Expr, Order, Query};
use sea_query_sqlx::SqlxBinder;
use sqlx::{AssertSqlSafe, MySql, QueryBuilder};

#[derive(PermissionUser)]
struct User {
    id: i64,
}

const USER: User = User { id: 7 };

#[derive(Permissioned)]
#[permission(table = "boxes", author(field = "owner", change, view, delete))]
#[permission(role(guest, when(is_shared || parent.is(guest))), authenticated(change, when(parent.is(guest))))]
#[permission(anyone(view, when(parent__is_shared)), via(parent, delete))]
struct Carton {
    id: i64,
    owner: i64,
    is_shared: bool,
    #[permission(references = Carton)]
    parent_id: Option<i64>,
}

/// A chain, of which the user owns the top.
async fn fill(database: &mut Database, length: i64) {
    let rows: Vec<_> = (2..=length).map(|id| format!("({id}, 8, FALSE, {}, 0)", id - 1)).collect();
    let table = format!(
        "DROP TABLE IF EXISTS boxes;
         CREATE TABLE boxes (id BIGINT PRIMARY KEY, owner BIGINT, is_shared BOOLEAN, parent_id BIGINT, uses BIGINT);
         INSERT INTO boxes VALUES (1, 7, FALSE, NULL, 0), {}",
        rows.join(", ")
    );
    database.execute(&table).await;
}

async fn shared(database: &mut Database) -> Vec<i64> {
    database.ids("boxes", Expr::col("is_shared").into()).await
}

async fn a_write_does_not_see_its_own_changes(mut database: Database) {
    for perm in [Carton::CHANGE, Carton::VIEW] {
        fill(&mut database, 4).await;
        on_any!(&mut database, |db, _builder| {
            let mut update = QueryBuilder::new("UPDATE boxes SET is_shared = TRUE WHERE ");
            update.push_filter(&USER, perm).unwrap().build().execute(db).await.unwrap();
        });
        assert_eq!(shared(&mut database).await, [1], "{perm}");

        for filter in
            [USER.sql_filter(perm).unwrap(), USER.sql_keys(perm).unwrap().first(9, Order::Asc)]
        {
            fill(&mut database, 4).await;
            let mut update = Query::update();
            update.table("boxes").value("is_shared", true).cond_where(filter);
            on_any!(&mut database, |db, builder| {
                let (sql, values) = update.build_sqlx(builder);
                sqlx::query_with(AssertSqlSafe(sql), values).execute(db).await.unwrap();
            });
            assert_eq!(shared(&mut database).await, [1], "{perm}");
        }
    }
}

async fn one_row_is_written_at_any_depth(mut database: Database) {
    fill(&mut database, 40).await;
    for (user, id, written) in
        [(7, 2, 1), (7, 25, 1), (7, 26, 1), (7, 40, 1), (9, 40, 0), (9, 2, 0)]
    {
        on_any!(&mut database, |db, _builder| {
            let mut update = QueryBuilder::new("UPDATE boxes SET uses = uses + 1 WHERE id = ");
            update.push_bind(id);
            // The second filter reads the first as part of the statement.
            for _ in 0..2 {
                update.push(" AND ").push_filter(&User { id: user }, Carton::DELETE).unwrap();
            }
            assert_eq!(update.build().execute(db).await.unwrap().rows_affected(), written, "{id}");
        });
    }
}

async fn an_upsert_changes_only_a_permitted_row(mut database: Database) {
    fill(&mut database, 2).await;
    let statement = match database {
        Database::MySql(..) => "ON DUPLICATE KEY UPDATE is_shared = IF(",
        _ => "ON CONFLICT (id) DO UPDATE SET is_shared = TRUE WHERE ",
    };
    let end = if let Database::MySql(..) = database { ", TRUE, is_shared)" } else { "" };
    for id in [2, 1] {
        on_any!(&mut database, |db, _builder| {
            let mut upsert = QueryBuilder::new(format!(
                "INSERT INTO boxes (id, owner) VALUES ({id}, 7) {statement}"
            ));
            upsert.push_filter(&USER, Carton::VIEW).unwrap().push(end);
            upsert.build().execute(db).await.unwrap();
        });
    }
    assert_eq!(shared(&mut database).await, [1]);
}

on_each_database!(
    a_write_does_not_see_its_own_changes,
    one_row_is_written_at_any_depth,
    an_upsert_changes_only_a_permitted_row,
);

#[test]
fn an_upsert_that_would_see_its_own_changes_is_refused_on_mysql() {
    for (rest, why) in [
        (
            "(1, 7) ON DUPLICATE KEY UPDATE owner = 7, uses = IF(",
            "assigns `owner` before the filter",
        ),
        ("(1, 7), (2, 7) ON DUPLICATE KEY UPDATE is_shared = IF(", "upserts several rows"),
    ] {
        let mut upsert = QueryBuilder::<MySql>::new(format!("INSERT INTO boxes VALUES {rest}"));
        let error = upsert.push_filter(&USER, Carton::VIEW).err().unwrap();
        assert!(error.to_string().contains(why), "{error}");
    }
}

#[test]
fn a_version_comment_before_a_recursion_is_refused_on_mysql() {
    let mut select =
        QueryBuilder::<MySql>::new("SELECT /*!80000 STRAIGHT_JOIN */ id FROM boxes WHERE ");
    assert!(select.push_filter(&USER, Carton::VIEW).is_ok());
    let error = select.push(" AND ").push_filter(&USER, Carton::CHANGE).err().unwrap();
    assert!(error.to_string().contains("binds the wrong values"), "{error}");
}

/// Each writer holds its row before any of them reads the rules' rows.
async fn writers_of_siblings_do_not_deadlock(mut database: Database) {
    fill(&mut database, 30).await;
    database.execute("UPDATE boxes SET parent_id = 2 WHERE id > 2").await;
    let Database::MySql(_, scratch) = &database else { unreachable!() };
    let mut writers = Vec::new();
    for id in 3..11 {
        let mut db = scratch.connect().await;
        let hold = format!(
            "SET innodb_lock_wait_timeout = 1; BEGIN; UPDATE boxes SET uses = 1 WHERE id = {id}"
        );
        sqlx::raw_sql(AssertSqlSafe(hold)).execute(&mut db).await.unwrap();
        writers.push((id, db));
    }
    for (id, db) in &mut writers {
        let mut update = QueryBuilder::new("UPDATE boxes SET uses = 2 WHERE id = ");
        update.push_bind(*id).push(" AND ").push_filter(&USER, Carton::DELETE).unwrap();
        assert_eq!(update.build().execute(db).await.unwrap().rows_affected(), 1);
    }
}

#[tokio::test]
#[ignore = "needs MARIADB_URL"]
async fn writers_of_siblings_do_not_deadlock_on_mariadb() {
    writers_of_siblings_do_not_deadlock(Database::mariadb().await).await;
}

#[tokio::test]
#[ignore = "needs MYSQL_URL"]
async fn writers_of_siblings_do_not_deadlock_on_mysql() {
    writers_of_siblings_do_not_deadlock(Database::mysql().await).await;
}

//! Recursions inside each other. A statement grows with the policy, and not with the paths through it.

#![allow(clippy::duplicated_attributes)]

use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, FetchError, Fetched, PushFilter, SqlError};
use permission_tests_sql::{Database, on_any, on_each_database};
use sqlx::{AssertSqlSafe, FromRow, QueryBuilder, Row, Sqlite};

on_each_database!(
    ten_trees_inside_each_other_run,
    tables_with_keys_of_other_types_share_a_recursion
);

#[derive(PermissionUser)]
struct User {
    id: i64,
}

const USER: User = User { id: 7 };

#[derive(Permissioned)]
#[permission(table = "tree0", author(field = "owner_id", any))]
struct Tree0 {
    id: i64,
    owner_id: i64,
}

macro_rules! trees {
    ($outer:ident) => {};
    ($outer:ident $table:literal $tree:ident $($rest:tt)*) => {
        #[derive(FromRow, Permissioned)]
        #[permission(table = $table, author(field = "owner_id", any), permissions(enter))]
        #[permission(via(self, view = change, change = delete))]
        #[permission(via(parent, view, change, delete), via(outer, view, change, delete))]
        #[permission(relation(parent = $tree, fk = "parent_id"), relation(outer = $outer, fk = "outer_id"))]
        #[permission(authenticated(enter), deny(enter, when(is(barred))))]
        #[permission(role(barred, when(barred_id == user.id || parent.is(barred))))]
        struct $tree { id: i64, owner_id: i64, barred_id: i64 }

        trees!($tree $($rest)*);
    };
}

trees!(
    Tree0 "tree1" Tree1 "tree2" Tree2 "tree3" Tree3 "tree4" Tree4 "tree5" Tree5
    "tree6" Tree6 "tree7" Tree7 "tree8" Tree8 "tree9" Tree9 "tree10" Tree10
);

/// In each tree, row 2 is under row 1, which is in row 2 of the tree before. Row 3 is in its row 3.
async fn ten_trees_inside_each_other_run(mut database: Database) {
    for tree in 0..=10 {
        let owner = if tree == 0 { 7 } else { 8 };
        let table = format!(
            "CREATE TABLE tree{tree} (id BIGINT PRIMARY KEY, owner_id BIGINT, parent_id BIGINT,
                outer_id BIGINT, barred_id BIGINT);
             INSERT INTO tree{tree} VALUES (1, 8, NULL, 2, 0), (2, {owner}, 1, NULL, 0), (3, 8, NULL, 3, 0)"
        );
        database.execute(&table).await;
    }
    if let Database::Postgres(_) = database {
        database.execute("SET jit = off").await;
    }
    assert_eq!(database.ids("tree10", USER.sql_filter(Tree10::VIEW).unwrap()).await, [1, 2]);
    for (id, is_allowed) in [(2, true), (3, false)] {
        assert_eq!(
            database.is_allowed(&USER.sql_check(Tree10::VIEW, id).unwrap()).await,
            is_allowed
        );
        on_any!(&mut database, |db, _builder| {
            let row: Fetched<Tree10> = USER.fetch(&mut *db, id).await.unwrap().unwrap();
            assert_eq!(USER.has_perm_on(Tree10::DELETE, &row), is_allowed);
            let mut update = QueryBuilder::new("UPDATE tree10 SET barred_id = 1 WHERE id = ");
            update.push_bind(id).push(" AND ").push_filter(&USER, Tree10::VIEW).unwrap();
            assert_eq!(update.build().execute(db).await.unwrap().rows_affected() == 1, is_allowed);
        });
    }
    on_any!(&mut database, |db, _builder| {
        let page = USER.list(Tree10::VIEW).limit(10).fetch_all(db).await.unwrap();
        assert_eq!(page.iter().map(|row| row.id).collect::<Vec<_>>(), [1, 2]);
        assert!(page.iter().all(|row| USER.has_perm_on(Tree10::DELETE, row)));
    });
}

#[test]
fn the_text_grows_with_the_number_of_trees() {
    let length = |perm: &str| {
        let mut query = QueryBuilder::<Sqlite>::new("SELECT 1 WHERE ");
        query.push_filter(&USER, perm).unwrap().sql().as_str().len()
    };
    let (five, ten) = (length(Tree5::VIEW.as_str()), length(Tree10::VIEW.as_str()));
    assert!(ten < five * 5 / 2, "{five} and {ten}");
}

/// Each tree needs the one before it in its base and in its step, so no one query computes them all.
macro_rules! gated {
    ($outer:ident) => {};
    ($outer:ident $tree:ident $($rest:tt)*) => {
        #[derive(FromRow, Permissioned)]
        #[permission(table = "gated", relation(parent = $tree, fk = "parent_id"))]
        #[permission(relation(outer = $outer, fk = "outer_id"))]
        #[permission(role(member, view, when(!outer.is(member) && (id == user.id || parent.is(member)))))]
        struct $tree { id: i64 }

        gated!($tree $($rest)*);
    };
}

#[derive(Permissioned)]
#[permission(table = "gated", role(member, when(id == user.id)))]
struct G0 {
    id: i64,
}

gated!(G0 G1 G2 G3 G4 G5 G6 G7 G8 G9 G10 G11 G12);

#[tokio::test]
async fn what_a_database_would_copy_too_often_never_reaches_it() {
    let too_large = SqlError::TooLarge { what: "table references", limit: 1_000 };
    assert_eq!(USER.sql_filter(G12::VIEW), Err(too_large.clone()));
    // The database has no such table.
    let Database::Sqlite(mut db) = Database::sqlite().await else { unreachable!() };
    let page = USER.list(G12::VIEW).fetch_all(&mut db).await;
    assert!(matches!(page, Err(FetchError::Sql(error)) if error == too_large));
}

#[derive(Permissioned)]
#[permission(table = "crews", author(field = "head", view), via(parent, view))]
#[permission(relation(parent = Crew, fk = "parent_code"))]
struct Crew {
    #[permission(key)]
    code: String,
    head: i64,
}

#[derive(FromRow, Permissioned)]
#[permission(table = "jobs", via(parent, view), via(crew, view), via(origin, view))]
#[permission(relation(parent = Job, fk = "parent_id"), relation(origin = Job, fk = "origin_id"))]
#[permission(relation(crew = Crew, fk = "crew_code"))]
struct Job {
    id: i32,
}

/// No key has the type of the columns that refer to it.
async fn tables_with_keys_of_other_types_share_a_recursion(mut database: Database) {
    database
        .execute(
            "CREATE TABLE crews (code VARCHAR(12) PRIMARY KEY, head BIGINT, parent_code VARCHAR(30));
             CREATE TABLE jobs (id INTEGER PRIMARY KEY, parent_id BIGINT, origin_id SMALLINT, crew_code VARCHAR(40));
             INSERT INTO crews VALUES ('a', 7, NULL), ('longer-code', 8, 'a'), ('c', 8, NULL);
             INSERT INTO jobs VALUES (1, NULL, NULL, 'longer-code'), (2, 1, NULL, NULL), (3, NULL, 2, 'c'),
                 (4, 5, 4, 'c'), (5, 4, NULL, NULL)",
        )
        .await;
    on_any!(&mut database, |db, _builder| {
        let page = USER.list(Job::VIEW).fetch_all(&mut *db).await.unwrap();
        assert_eq!(page.iter().map(|job| job.id).collect::<Vec<_>>(), [1, 2, 3]);
        for id in 1..=5 {
            let job: Fetched<Job> = USER.fetch(&mut *db, id).await.unwrap().unwrap();
            assert_eq!(USER.has_perm_on(Job::VIEW, &job), id <= 3, "{id}");
        }
    });
}

#[tokio::test]
async fn on_sqlite_one_row_reads_only_its_ancestors_along_several_keys() {
    let mut database = Database::sqlite().await;
    database
        .execute(
            "CREATE TABLE crews (code TEXT PRIMARY KEY, head, parent_code);
             CREATE TABLE jobs (id INTEGER PRIMARY KEY, parent_id, origin_id, crew_code)",
        )
        .await;
    let Database::Sqlite(db) = &mut database else { unreachable!() };
    let mut update =
        QueryBuilder::<Sqlite>::new("UPDATE jobs SET crew_code = NULL WHERE id = 1 AND ");
    let explain = format!(
        "EXPLAIN QUERY PLAN {}",
        update.push_filter(&USER, Job::VIEW).unwrap().sql().as_str()
    );
    let steps = sqlx::raw_sql(AssertSqlSafe(explain)).fetch_all(db).await.unwrap();
    let steps: Vec<String> = steps.iter().map(|step| step.get("detail")).collect();
    assert!(steps.iter().any(|step| step.starts_with("SEARCH perm_row")), "{steps:#?}");
    let is_ours =
        |step: &str| ["perm_set", "perm_steps", "CONSTANT"].iter().any(|it| step.contains(it));
    let reads_all = |step: &String| {
        step.starts_with("SCAN") && !is_ours(step) || step.contains("AUTOMATIC") && !is_ours(step)
    };
    assert!(!steps.iter().any(reads_all), "{steps:#?}");
}

//! What a filter makes of the statement around it, beyond the reader's own tests.

use permission_core::sqlx::{FetchError, PushFilter, SqlError, permitted};
use permission_tests_sql::{on_any, on_each_database};
use sqlx::{QueryBuilder, Row, Sqlite};

use super::*;

on_each_database!(
    a_negated_filter_finds_the_refused_rows,
    a_query_may_group_by_a_call,
    a_table_of_another_schema_is_not_opened_by_this_ones_rows,
);

/// Stands for sqlx's macro, so that one text serves every database.
macro_rules! query {
    ($sql:literal) => {
        sqlx::query::<Db>($sql)
    };
}

/// Runs the body with `Db` as the connection's database.
macro_rules! with_db {
    ($database:expr, |$db:ident| $body:expr) => {
        match $database {
            Database::Sqlite($db) => {
                type Db = Sqlite;
                $body
            }
            Database::Postgres($db) => {
                type Db = sqlx::Postgres;
                $body
            }
            Database::MySql($db, _) => {
                type Db = sqlx::MySql;
                $body
            }
        }
    };
}

async fn a_negated_filter_finds_the_refused_rows(mut database: Database) {
    fill(&mut database).await;
    database.execute("UPDATE projects SET owner_id = NULL WHERE id = 2").await;
    on_any!(&mut database, |db, _builder| {
        let mut select = QueryBuilder::new("SELECT id FROM projects WHERE id < 3 AND NOT ");
        select.push_filter(&OWNER, Project::CHANGE).unwrap();
        assert_eq!(select.build_query_scalar::<i64>().fetch_all(db).await.unwrap(), [2]);
    });
}

async fn a_query_may_group_by_a_call(mut database: Database) {
    fill(&mut database).await;
    let counts = with_db!(&mut database, |db| {
        let rows = permitted!(
            OWNER,
            query!(
                "SELECT count(*), may(Article::CHANGE, a) FROM articles a WHERE id < 4 GROUP BY may(Article::CHANGE, a)"
            )
        );
        Vec::from_iter(rows.fetch_all(db).await.unwrap().iter().map(|row| row.get::<i64, _>(0)))
    });
    assert_eq!((counts.len(), counts.iter().sum()), (2, 3));
}

async fn a_table_of_another_schema_is_not_opened_by_this_ones_rows(mut database: Database) {
    fill(&mut database).await;
    let other = match &database {
        Database::Sqlite(_) => "ATTACH ':memory:' AS other; BEGIN; CREATE TABLE other",
        Database::Postgres(_) => "BEGIN; CREATE SCHEMA other; CREATE TABLE other",
        Database::MySql(..) => "CREATE TEMPORARY TABLE test",
    };
    database.execute(&format!("{other}.articles AS SELECT * FROM articles")).await;
    let is_mysql = matches!(database, Database::MySql(..));
    on_any!(&mut database, |db, _builder| {
        let schema = other.rsplit(' ').next().unwrap();
        let mut select = QueryBuilder::new(format!("SELECT id FROM {schema}.articles WHERE "));
        select.push_filter(&OWNER, Article::CHANGE).unwrap();
        match select.build_query_scalar::<i64>().fetch_all(db).await {
            Ok(ids) => assert!(is_mysql && ids.is_empty(), "{ids:?}"),
            Err(error) => assert!(error.to_string().contains("different schemas"), "{error}"),
        }
    });
}

#[test]
fn a_builder_is_as_it_was_after_a_refusal() {
    let mut select = QueryBuilder::<Sqlite>::new("SELECT id FROM projects WHERE name LIKE '%");
    select.push_bind("a").push("%' AND ");
    let before = select.sql().as_str().to_owned();
    let error = select.push_filter(&OWNER, Project::CHANGE).err().unwrap();
    assert!(error.to_string().contains("has 0 `?` and 1 bound values"), "{error}");
    assert_eq!(select.sql().as_str(), before);
    assert_eq!(select.reset().sql().as_str(), "SELECT id FROM projects WHERE name LIKE '%");
}

#[tokio::test]
async fn all_filters_of_a_statement_count_towards_the_limit_on_values() {
    type Db = Sqlite;

    #[derive(PermissionUser)]
    struct Manager {
        id: i64,
        staff: Vec<i64>,
    }

    #[derive(Permissioned)]
    #[permission(app = "places", user = Manager, table = "projects")]
    #[permission(authenticated(view, when(owner_id == user.staff)))]
    struct Budget {
        owner_id: i64,
    }

    let manager = Manager { id: 1, staff: (0..20_000).collect() };
    let mut select = QueryBuilder::<Db>::new("SELECT 1 FROM projects WHERE ");
    let second = select
        .push_filter(&manager, Budget::VIEW)
        .unwrap()
        .push(" AND ")
        .push_filter(&manager, Budget::VIEW);
    assert!(matches!(second.err(), Some(SqlError::TooLarge { limit: 32_766, .. })));

    let Database::Sqlite(mut db) = Database::sqlite().await else { unreachable!() };
    let twice = permitted!(
        manager,
        query!("SELECT may(Budget::VIEW, p) FROM projects p WHERE may(Budget::VIEW, p)")
    );
    let error = twice.fetch_all(&mut db).await.err();
    assert!(matches!(error, Some(FetchError::Sql(SqlError::TooLarge { .. }))), "{error:?}");
}

#[tokio::test]
async fn a_list_does_not_read_a_cte_that_has_its_tables_name() {
    type Db = Sqlite;

    let mut database = Database::sqlite().await;
    fill(&mut database).await;
    let expected = on_any!(&mut database, |db, _builder| HELPER
        .list(Article::CHANGE)
        .count(db)
        .await
        .unwrap());
    let Database::Sqlite(db) = &mut database else { unreachable!() };
    let rows = permitted!(
        HELPER,
        query!(
            "WITH articles AS (SELECT * FROM main.articles WHERE FALSE) SELECT id FROM main.articles a WHERE may(Article::CHANGE, a)"
        )
    );
    assert_eq!((rows.fetch_all(db).await.unwrap().len() as u64, expected > 0), (expected, true));
}

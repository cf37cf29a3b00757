//! Pools, connections and transactions, and the ways in which they fail.

use permission_core::sqlx::FetchError;
use permission_tests_sql::{on_any, on_each_database};
use sqlx::Connection;

use super::*;

on_each_database!(
    a_transaction_sees_its_own_writes,
    a_missing_row_is_none_and_a_missing_table_an_error
);

async fn a_transaction_sees_its_own_writes(mut database: Database) {
    fill(&mut database).await;
    on_any!(database, |db, _builder| {
        // It is spawned to show that the futures are `Send`.
        let task = tokio::spawn(async move {
            let (mut db, user) = (db, STRANGER);
            let mut transaction = db.begin().await.unwrap();
            sqlx::query("UPDATE projects SET owner_id = 3")
                .execute(&mut *transaction)
                .await
                .unwrap();
            let row: Fetched<Article> = user.fetch(&mut *transaction, 2).await.unwrap().unwrap();
            let related = user.fetch_related(&mut *transaction, (*row).clone()).await.unwrap();
            assert!([row, related].iter().all(|it| user.has_perm_on(Article::DELETE, it)));
            let inside = user.list(Article::DELETE).fetch_all(&mut *transaction).await.unwrap();
            transaction.rollback().await.unwrap();
            (inside.len(), user.list(Article::DELETE).count(&mut db).await.unwrap())
        });
        assert_eq!(task.await.unwrap(), (6, 0));
    });
}

async fn a_missing_row_is_none_and_a_missing_table_an_error(mut database: Database) {
    fill(&mut database).await;
    on_any!(&mut database, |db, _builder| {
        for id in [0, i64::MIN, i64::MAX] {
            assert!(OWNER.fetch::<Article, _>(&mut *db, id).await.unwrap().is_none());
        }
        let row: Fetched<Article> = OWNER.fetch(&mut *db, 1).await.unwrap().unwrap();
        sqlx::raw_sql("DROP TABLE bans").execute(&mut *db).await.unwrap();
        for error in [
            OWNER.fetch::<Article, _>(&mut *db, 1).await.err(),
            OWNER.fetch_related(&mut *db, row.into_inner()).await.err(),
            OWNER.list(Article::VIEW).fetch_all(&mut *db).await.err(),
        ] {
            assert!(
                matches!(error, Some(FetchError::Database(sqlx::Error::Database(_)))),
                "{error:?}"
            );
        }
    });
}

#[tokio::test]
async fn a_closed_pool_is_its_own_error() {
    let pool = sqlx::SqlitePool::connect("sqlite::memory:").await.unwrap();
    pool.close().await;
    for error in [
        OWNER.fetch::<Article, _>(&pool, 1).await.err(),
        OWNER.fetch_related(&pool, article(&OWNER, 1).await.into_inner()).await.err(),
        OWNER.list(Article::VIEW).fetch_optional(&pool).await.err(),
        OWNER.list(Article::VIEW).count(&pool).await.err(),
    ] {
        assert!(matches!(error, Some(FetchError::Database(sqlx::Error::PoolClosed))), "{error:?}");
    }
    // This value holds every answer, so it needs no query.
    let project = OWNER.fetch_related(&pool, Project { id: 1, owner_id: Some(1) }).await.unwrap();
    assert!(OWNER.has_perm_on(Project::CHANGE, &project));
}

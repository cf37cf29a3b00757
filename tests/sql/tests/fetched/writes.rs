//! `push_filter` in statements that write.

use permission_core::sqlx::{PushFilter, SqlError};
use permission_tests_sql::{on_any, on_each_database};
use sqlx::QueryBuilder;

use super::*;

on_each_database!(updates_and_deletes_reach_only_the_allowed_rows);

async fn updates_and_deletes_reach_only_the_allowed_rows(mut database: Database) {
    fill(&mut database).await;
    on_any!(&mut database, |db, _builder| {
        for (user, id, written) in [
            (Some(OWNER), 1, 1),
            (Some(OWNER), 3, 0),
            (Some(HELPER), 2, 1),
            (Some(HELPER), 1, 0),
            (None, 4, 0),
        ] {
            let mut update = QueryBuilder::new("UPDATE articles SET title = ");
            update.push_bind("new").push(" WHERE ").push_filter(&user, Article::CHANGE).unwrap();
            update.push(" AND id = ").push_bind(id);
            assert_eq!(update.build().execute(&mut *db).await.unwrap().rows_affected(), written);
        }
        let mut delete = QueryBuilder::new("DELETE FROM articles WHERE ");
        delete.push_filter(&HELPER, "flat.delete_article").unwrap();
        delete.build().execute(&mut *db).await.unwrap();

        let left = sqlx::query_as("SELECT id, title FROM articles ORDER BY id").fetch_all(db);
        let left: Vec<(i64, String)> = left.await.unwrap();
        assert_eq!(
            left,
            [(1, "new"), (2, "new"), (3, "b"), (6, "b")].map(|(id, it)| (id, it.to_owned()))
        );
    });
}

#[test]
fn an_unknown_permission_is_an_error() {
    let mut delete = QueryBuilder::<sqlx::Sqlite>::new("DELETE FROM articles WHERE ");
    let pushed = delete.push_filter(&OWNER, "flat.remove_article");
    assert!(matches!(pushed, Err(SqlError::Permission { .. })));
}

#[test]
fn an_or_that_would_escape_the_filter_is_an_error() {
    let before = "DELETE FROM articles WHERE title = 'a' OR title = 'b' AND ";
    let mut delete = QueryBuilder::<sqlx::Sqlite>::new(before);
    let error = delete.push_filter(&STRANGER, Article::DELETE).err().unwrap();
    assert!(error.to_string().ends_with("put your own conditions in parentheses"));
    assert_eq!(delete.sql().as_str(), before);
}

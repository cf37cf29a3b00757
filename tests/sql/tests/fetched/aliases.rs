//! The names that a caller's statement gives to tables, and lists of keys.

use permission_core::sqlx::{Order, PushFilter};
use permission_tests_sql::{on_any, on_each_database};
use sqlx::QueryBuilder;

use super::*;

on_each_database!(
    a_filter_is_about_the_row_of_its_alias,
    an_entry_of_a_with_cannot_stand_in_for_a_table,
    keys_need_no_from_row
);

async fn a_filter_is_about_the_row_of_its_alias(mut database: Database) {
    fill(&mut database).await;
    on_any!(&mut database, |db, _builder| {
        let mut next = QueryBuilder::new(
            "SELECT articles.id FROM articles JOIN articles perm_1 ON perm_1.id = articles.id + 1 WHERE ",
        );
        next.push_filter_as(&HELPER, Article::CHANGE, "perm_1").unwrap().push(" ORDER BY 1");
        let ids: Vec<i64> = next.build_query_scalar().fetch_all(&mut *db).await.unwrap();
        assert_eq!(ids, [1, 3, 4]);

        let mut update = QueryBuilder::new("UPDATE articles AS a SET title = 'x' WHERE ");
        update.push_filter_as(&OWNER, Article::CHANGE, "a").unwrap();
        assert_eq!(update.build().execute(db).await.unwrap().rows_affected(), 2);
    });
    let mut kept =
        QueryBuilder::<sqlx::Sqlite>::new("SELECT * FROM articles a LEFT JOIN articles b ON ");
    let error = kept.push_filter_as(&OWNER, Article::VIEW, "a").map(|_| ()).unwrap_err();
    assert!(error.to_string().contains("outer join"), "{error}");
    assert!(kept.push_filter_as(&OWNER, Article::VIEW, "b").is_ok());
}

async fn an_entry_of_a_with_cannot_stand_in_for_a_table(mut database: Database) {
    fill(&mut database).await;
    on_any!(&mut database, |db, _builder| {
        let select = |entry| {
            QueryBuilder::new(format!(
                "WITH {entry} AS (SELECT 1 AS id, 3 AS owner_id) SELECT id FROM articles WHERE "
            ))
        };
        let mut shadowing = select("projects");
        let error = shadowing.push_filter(&STRANGER, Article::DELETE).map(|_| ()).unwrap_err();
        assert!(error.to_string().contains("`WITH` `projects`"), "{error}");

        let mut other = select("others");
        other.push_filter(&STRANGER, Article::DELETE).unwrap();
        assert!(other.build().fetch_all(db).await.unwrap().is_empty());
    });
}

async fn keys_need_no_from_row(mut database: Database) {
    #[derive(Permissioned)]
    #[permission(table = "articles", author(field = "project__owner", view))]
    struct Bare {
        id: i64,
        #[permission(references = Project)]
        project_id: i64,
    }
    fill(&mut database).await;
    on_any!(&mut database, |db, _builder| {
        let owner = OWNER;
        let list = owner.list(Bare::VIEW).order_by("title", Order::Desc);
        assert_eq!(list.clone().keys(&mut *db).await.unwrap(), [3, 1, 2]);
        assert_eq!(list.limit(1).offset(1).keys(&mut *db).await.unwrap(), [1]);
        assert_eq!(STRANGER.list(Bare::VIEW).keys(db).await.unwrap(), [0; 0]);
    });
}

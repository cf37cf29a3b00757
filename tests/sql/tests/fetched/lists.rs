//! Filters, orders and pages.

use permission_core::sqlx::{Condition, Expr, ExprTrait, FetchError, Order};
use permission_tests_sql::{on_any, on_each_database};

use super::*;

on_each_database!(lists_are_filtered_ordered_and_paged, text_stays_a_value);

async fn lists_are_filtered_ordered_and_paged(mut database: Database) {
    fill(&mut database).await;
    let user = HELPER;
    let all = || user.list(Article::VIEW);
    let by_title = |order| all().order_by("title", order);
    let either = Condition::any().add(Expr::col("id").eq(3)).add(Expr::col("id").eq(4));
    let cases: [(_, &[i64], u64); 17] = [
        (all(), &[1, 2, 4, 5, 6], 5),
        (user.list(Article::DELETE), &[4, 5], 2),
        (by_title(Order::Asc), &[2, 5, 1, 6, 4], 5),
        (by_title(Order::Desc), &[4, 6, 1, 5, 2], 5),
        (by_title(Order::Asc).order_by("project_id", Order::Desc), &[5, 2, 6, 1, 4], 5),
        (by_title(Order::Asc).limit(2).offset(1), &[5, 1], 5),
        (all().order_by("id", Order::Desc).limit(2), &[6, 5], 5),
        (all().offset(3), &[5, 6], 5),
        (all().limit(0), &[], 5),
        (all().limit(u64::MAX).offset(4), &[6], 5),
        (all().offset(u64::MAX), &[], 5),
        (all().limit(u64::MAX).offset(u64::MAX), &[], 5),
        (all().filter(Expr::col("project_id").eq(1)).limit(9), &[1, 2], 2),
        (
            all().filter(Expr::col(("articles", "title")).eq("a")).filter(Expr::col("id").gt(2)),
            &[5],
            1,
        ),
        // No `OR` of the caller's widens it.
        (all().filter(either), &[4], 1),
        (all().filter(Expr::cust("id = 4 OR id = 3")), &[4], 1),
        (all().filter(Condition::any()), &[], 0),
    ];
    on_any!(&mut database, |db, _builder| {
        for (list, expected, count) in cases {
            let rows = list.clone().fetch_all(&mut *db).await.unwrap();
            assert_eq!(ids(&rows), expected, "{list:?}");
            for row in &rows {
                let alone: Fetched<Article> = user.fetch(&mut *db, row.id).await.unwrap().unwrap();
                assert_eq!(user.perms_on(row), user.perms_on(&alone), "{list:?}");
            }
            let first = list.clone().fetch_optional(&mut *db).await.unwrap();
            assert_eq!(first.map(|it| it.id), expected.first().copied(), "{list:?}");
            assert_eq!(list.count(&mut *db).await.unwrap(), count);
        }
    });
}

async fn text_stays_a_value(mut database: Database) {
    fill(&mut database).await;
    let user = HELPER;
    on_any!(&mut database, |db, _builder| {
        for text in ["a' OR '1' = '1", "a\\' OR 1 -- ", "?", "$1", "a\" OR `id`"] {
            let list = user.list(Article::VIEW).limit(9);
            let filtered = list.clone().filter(Expr::col("title").eq(text));
            assert_eq!(filtered.fetch_all(&mut *db).await.unwrap().len(), 0, "{text}");
            let ordered = list.order_by(text, Order::Asc).fetch_all(&mut *db).await;
            assert!(matches!(ordered, Err(FetchError::Database(_))), "{text}: {ordered:?}");
        }
    });
}

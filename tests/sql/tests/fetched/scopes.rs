//! Scopes bind the permission that was asked, and not those that a `via` asks on the way.

use permission_core::sqlx::PushFilter;
use permission_tests_sql::{on_any, on_each_database};

use super::*;

on_each_database!(scopes_bind_only_the_permission_that_was_asked);

async fn scopes_bind_only_the_permission_that_was_asked(mut database: Database) {
    fill(&mut database).await;
    let adder = User { scopes: Some([Article::ADD].into()), ..OWNER };
    let superuser = User { is_superuser: true, ..adder.clone() };
    let of_projects = User { scopes: Some([Project::CHANGE].into()), ..OWNER };
    for (user, perm, expected) in [
        (&adder, Article::ADD, &[1, 2, 3][..]),
        (&adder, Article::VIEW, &[]),
        (&superuser, Article::ADD, &[1, 2, 3, 4, 5, 6]),
        (&superuser, Article::VIEW, &[]),
        (&of_projects, Article::ADD, &[]),
    ] {
        assert_eq!(database.ids("articles", user.sql_filter(perm).unwrap()).await, expected);
        assert_eq!(
            database.is_allowed(&user.sql_check(perm, 1).unwrap()).await,
            !expected.is_empty()
        );
        let count = database.integers(&user.sql_keys(perm).unwrap().count()).await;
        assert_eq!(count, [expected.len() as i64]);
        on_any!(&mut database, |db, _builder| {
            assert_eq!(ids(&user.list(perm).fetch_all(&mut *db).await.unwrap()), expected);
            assert_eq!(user.list(perm).count(&mut *db).await.unwrap(), expected.len() as u64);
            let mut select = sqlx::QueryBuilder::new("SELECT id FROM articles WHERE ");
            select.push_filter(user, perm).unwrap().push(" ORDER BY id");
            assert_eq!(
                select.build_query_scalar::<i64>().fetch_all(&mut *db).await.unwrap(),
                expected
            );
            let first: Fetched<Article> = user.fetch(db, 1).await.unwrap().unwrap();
            assert_eq!(user.has_perm_on(perm, &first), !expected.is_empty());
        });
    }
}

#[tokio::test]
async fn scopes_bind_a_row_that_was_fetched_without_them() {
    let adder = User { scopes: Some([Article::ADD].into()), ..OWNER };
    assert_eq!(adder.perms_on(&article(&OWNER, 1).await), [Article::ADD].into());
}

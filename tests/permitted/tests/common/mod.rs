//! The tests whose SQL is the same on every database.

/// `$mark` is a comment that keeps the databases' recorded data apart. `$p1` to `$p3` are parameters.
macro_rules! common_tests {
    ($connection:ty, $mark:literal, $p1:literal, $p2:literal, $p3:literal) => {
        use permission_core::sqlx::{FetchError, permitted};
        use permission_tests_permitted::*;

        async fn a_list_has_the_permitted_rows_and_their_flags(db: &mut $connection) {
            let name = String::from("first");
            let rows = permitted!(OWNER, sqlx::query!(
                $mark + r#"SELECT a.id, a.title, p.name, may(Article::CHANGE, a) AS "editable!: bool"
                FROM articles a JOIN projects AS p ON p.id = a.project_id
                WHERE p.name = "# + $p1 + " AND may(Article::VIEW, a) AND a.id > " + $p2
                    + " ORDER BY a.id LIMIT " + $p3,
                name, 1, 50,
            ));
            let rows = rows.fetch_all(db).await.unwrap();
            let rows: Vec<(i64, &str, &str, bool)> =
                rows.iter().map(|it| (it.id, &*it.title, &*it.name, it.editable)).collect();
            assert_eq!(rows, [(2, "b", "first", true), (3, "c", "first", false)]);
        }

        async fn each_kind_of_user_gets_their_rows(db: &mut $connection) {
            let users = [Some(OWNER), Some(STRANGER), Some(ADMIN), None];
            let expected = [(&[1, 2, 3, 4, 6][..], &[1, 2][..]), (&[1, 4, 6], &[]), (&[1, 2, 3, 4, 5, 6], &[1, 2, 3, 4, 5, 6]), (&[1, 4, 6], &[])];
            for (user, (viewed, changed)) in users.iter().zip(expected) {
                let ids = permitted!(user, sqlx::query_scalar!(
                    $mark + "select id from articles A where MAY ( Article::VIEW , a ) order by id"
                ));
                assert_eq!(ids.fetch_all(&mut *db).await.unwrap(), viewed);
                let ids = permitted!(user.clone().map(std::sync::Arc::new), sqlx::query_scalar!(
                    $mark + "SELECT id FROM articles WHERE may(Article::CHANGE, articles) ORDER BY id;"
                ));
                assert_eq!(ids.fetch_all(&mut *db).await.unwrap(), changed);
            }
        }

        async fn it_is_never_null(db: &mut $connection) {
            let refused = permitted!(&OWNER, sqlx::query_scalar!(
                $mark + "SELECT id FROM projects p WHERE NOT may(Project::VIEW, p) ORDER BY id"
            ));
            assert_eq!(refused.fetch_all(&mut *db).await.unwrap(), [2, 3]);
            let either = permitted!(OWNER, sqlx::query_scalar!(
                $mark + "SELECT id FROM projects p WHERE may(Project::VIEW, p) IS NULL
                    OR (id = 3 AND CASE WHEN may(Project::VIEW, p) = FALSE THEN TRUE END)"
            ));
            assert_eq!(either.fetch_all(db).await.unwrap(), [3]);
        }

        async fn an_outer_join_keeps_its_types_and_its_missing_row_is_refused(db: &mut $connection) {
            // This compiles only if sqlx takes the same columns for nullable in both.
            let with = permitted!(ADMIN, sqlx::query!(
                $mark + "SELECT p.name, a.title FROM articles a LEFT JOIN projects p ON a.project_id = p.id
                WHERE may(Article::VIEW, a)"
            ));
            let without = sqlx::query!(
                $mark + "SELECT p.name, a.title FROM articles a LEFT JOIN projects p ON a.project_id = p.id"
            );
            let with = with.fetch_all(&mut *db).await.unwrap().into_iter().map(|it| (it.name, it.title));
            let without = without.fetch_all(&mut *db).await.unwrap().into_iter().map(|it| (it.name, it.title));
            let with: std::collections::BTreeSet<(Option<String>, String)> = with.collect();
            assert_eq!((with.len(), &with), (6, &without.collect()));

            let rows = permitted!(ADMIN, sqlx::query!(
                $mark + r#"SELECT a.title AS "title?", may(Article::VIEW, a) AS "shown!: bool"
                FROM projects p LEFT JOIN articles a ON a.project_id = p.id"#
            ));
            let rows = rows.fetch_all(&mut *db).await.unwrap();
            assert!(rows.len() == 7 && rows.iter().all(|it| it.shown == it.title.is_some()));

            let counts = permitted!(OWNER, sqlx::query_scalar!(
                $mark + r#"SELECT count(a.id) AS "count!: i64" FROM projects p
                LEFT JOIN articles a ON a.project_id = p.id AND may(Article::CHANGE, a) GROUP BY p.id ORDER BY p.id"#
            ));
            assert_eq!(counts.fetch_all(db).await.unwrap(), [2, 0, 0, 0]);
        }

        async fn a_name_means_the_nearest_table_that_has_it(db: &mut $connection) {
            let ids = permitted!(OWNER, sqlx::query_scalar!(
                $mark + "SELECT x.id FROM projects x WHERE may(Project::VIEW, x)
                AND EXISTS (SELECT 1 FROM articles x WHERE x.id = 2 AND may(Article::CHANGE, x))
                AND EXISTS (SELECT 1 FROM articles a WHERE a.project_id = x.id AND may(Project::CHANGE, x))"
            ));
            assert_eq!(ids.fetch_all(db).await.unwrap(), [1]);
        }

        async fn a_with_of_the_callers_own_is_kept_apart_from_ours(db: &mut $connection) {
            let ids = permitted!(OWNER, sqlx::query_scalar!(
                $mark + r#"WITH mine (id) AS (SELECT f.id FROM folders f WHERE may(Folder::CHANGE, f))
                SELECT id AS "id!: i64" FROM mine
                UNION ALL SELECT 10 + id FROM articles WHERE id = "# + $p1 + " AND may(Article::VIEW, articles) ORDER BY 1",
                2
            ));
            assert_eq!(ids.fetch_all(&mut *db).await.unwrap(), [1, 2, 3, 12]);
            let shadowed = permitted!(STRANGER, sqlx::query_scalar!(
                $mark + "WITH projects AS (SELECT 1 AS id, 9 AS owner_id)
                SELECT id FROM articles a WHERE may(Article::DELETE, a)"
            ));
            let error = shadowed.fetch_all(db).await.unwrap_err();
            assert!(matches!(&error, FetchError::Sql(it) if it.to_string().contains("`WITH` `projects`")), "{error}");
        }

        async fn in_a_string_or_a_comment_it_is_text(db: &mut $connection) {
            let row = permitted!(STRANGER, sqlx::query!(
                $mark + r#"SELECT 'it''s may(No::SUCH, x) ?' AS "text!: String" -- may(No::SUCH, x) OR '
                FROM articles a /* may(No::SUCH, x) ? */ WHERE may(Article::VIEW, a) AND id = "# + $p1,
                4
            ));
            assert_eq!(row.fetch_one(db).await.unwrap().text, "it's may(No::SUCH, x) ?");
        }

        async fn an_argument_is_evaluated_once_and_may_be_cast(db: &mut $connection) {
            #[derive(sqlx::Type)]
            #[sqlx(transparent)]
            struct Id(i64);

            let (mut titles, high) = (vec!["a", "b"], 5_u8);
            let id = permitted!(OWNER, sqlx::query_scalar!(
                $mark + "SELECT id FROM articles a WHERE may(Article::CHANGE, a) AND title = " + $p1
                    + " AND may(Article::VIEW, a) AND id BETWEEN " + $p2 + " AND " + $p3,
                titles.pop().map(String::from), Id(1) as _, high as i64
            ));
            assert_eq!((id.fetch_optional(db).await.unwrap(), titles), (Some(2), vec!["a"]));
        }

        async fn a_refused_row_is_not_found(db: &mut $connection) {
            impl Lookup for Article {
                async fn by_id(db: &mut $connection, user: &User, id: i64) -> Result<Self, FetchError> {
                    permitted!(user, sqlx::query_as!(
                        Article,
                        $mark + r#"SELECT id, project_id, title, is_public AS "is_public: bool" FROM articles
                        WHERE id = "# + $p1 + " AND may(Self::VIEW, articles)",
                        id
                    ))
                    .fetch_one(db)
                    .await
                }
            }
            trait Lookup: Sized {
                fn by_id(db: &mut $connection, user: &User, id: i64) -> impl Future<Output = Result<Self, FetchError>> + Send;
            }
            let expected = Article { id: 2, project_id: 1, title: "b".into(), is_public: false };
            assert_eq!(Article::by_id(db, &OWNER, 2).await.unwrap(), expected);
            let refused = Article::by_id(db, &STRANGER, 2).await;
            assert!(matches!(refused, Err(FetchError::Database(sqlx::Error::RowNotFound))));
        }

        async fn a_write_reaches_only_the_permitted_rows(db: &mut $connection) {
            for (id, expected) in [(2, 1), (3, 0), (4, 0)] {
                let update = permitted!(OWNER, sqlx::query!(
                    $mark + "UPDATE articles SET title = " + $p1 + " WHERE id = " + $p2 + " AND may(Article::CHANGE, articles)",
                    "new", id
                ));
                assert_eq!(update.execute(&mut *db).await.unwrap().rows_affected(), expected);
            }
            let copy = permitted!(OWNER, sqlx::query!(
                $mark + "INSERT INTO articles (id, project_id, title, is_public)
                SELECT 10 + p.id, p.id, " + $p1 + ", FALSE FROM projects p WHERE may(Project::CHANGE, p)",
                "copy"
            ));
            assert_eq!(copy.execute(&mut *db).await.unwrap().rows_affected(), 2);
            let delete = permitted!(OWNER, sqlx::query!($mark + "DELETE FROM articles WHERE may(Article::DELETE, articles)"));
            assert_eq!(delete.execute(&mut *db).await.unwrap().rows_affected(), 4);

            // The rules read the written table, and must not see the statement's own changes.
            let update = permitted!(OWNER, sqlx::query!($mark + "UPDATE folders AS f SET owner_id = 7 WHERE may(Folder::CHANGE, f)"));
            assert_eq!(update.execute(db).await.unwrap().rows_affected(), 3);
        }
    };
}

/// Gives `$each` the names of the common tests, and then these.
macro_rules! with_common_tests {
    ($each:ident: $($own:ident),* $(,)?) => {
        $each!(
            a_list_has_the_permitted_rows_and_their_flags,
            each_kind_of_user_gets_their_rows,
            it_is_never_null,
            an_outer_join_keeps_its_types_and_its_missing_row_is_refused,
            a_name_means_the_nearest_table_that_has_it,
            a_with_of_the_callers_own_is_kept_apart_from_ours,
            in_a_string_or_a_comment_it_is_text,
            an_argument_is_evaluated_once_and_may_be_cast,
            a_refused_row_is_not_found,
            a_write_reaches_only_the_permitted_rows
            $(, $own)*
        );
    };
}

//! `permitted!` on PostgreSQL.

#[macro_use]
mod common;

use permission_tests_sql::Database;
use sqlx::PgConnection;

common_tests!(PgConnection, "/* PostgreSQL */ ", "$1", "$2", "$3");

macro_rules! each {
    ($($test:ident),*) => {$(
        mod $test {
            #[tokio::test]
            #[ignore = "needs POSTGRES_URL"]
            async fn postgres() {
                let mut database = super::Database::postgres().await;
                database.execute(super::SCHEMA).await;
                let super::Database::Postgres(mut db) = database else { unreachable!() };
                // It is spawned to show that the futures are `Send`.
                tokio::spawn(async move { super::$test(&mut db).await }).await.unwrap();
            }
        }
    )*};
}

with_common_tests!(each: its_own_strings_are_text, names_fold_to_lower_case, a_write_returns_its_rows);

async fn its_own_strings_are_text(db: &mut PgConnection) {
    let row = permitted!(
        OWNER,
        sqlx::query!(
            r#"SELECT $$ may(No::SUCH, x) $1 $$ || $q$ it's $$ $q$ || E'\' may(No::SUCH, x)' || '\' AS "text!",
            '{"a": 1}'::jsonb ? 'a' AS "has!", may(Article::CHANGE, a) AS "editable!"
        FROM articles a /* /* may(No::SUCH, x) */ may(No::SUCH, x) */
        WHERE id = $1 AND may(Article::VIEW, a) AND project_id < $1 AND title = ANY($2)"#,
            3,
            &["c".to_owned()]
        )
    );
    let row = row.fetch_one(db).await.unwrap();
    assert_eq!(row.text, r" may(No::SUCH, x) $1  it's $$ ' may(No::SUCH, x)\");
    assert!(row.has && !row.editable);
}

async fn names_fold_to_lower_case(db: &mut PgConnection) {
    let pairs = permitted!(
        OWNER,
        sqlx::query!(
            r#"SELECT A.id, last.id AS "last!" FROM ONLY Articles A, "projects" AS "A",
            LATERAL (SELECT max(b.id) AS id FROM articles b WHERE may(Article::VIEW, b) AND may(Project::VIEW, "A")) last
        WHERE "A".id IS NOT DISTINCT FROM A.project_id AND may(Article::CHANGE, A) ORDER BY 1"#
        )
    );
    let pairs = pairs.fetch_all(db).await.unwrap();
    assert_eq!(pairs.iter().map(|it| (it.id, it.last)).collect::<Vec<_>>(), [(1, 6), (2, 6)]);
}

async fn a_write_returns_its_rows(db: &mut PgConnection) {
    let moved = permitted!(
        OWNER,
        sqlx::query!(
            r#"UPDATE articles a SET project_id = p.id FROM projects p
        WHERE p.name = $1 AND a.id > 1 AND may(Article::CHANGE, a) AND may(Project::CHANGE, p)
        RETURNING a.id, may(Article::VIEW, a) AS "shown!""#,
            "empty"
        )
    );
    let moved = moved.fetch_all(&mut *db).await.unwrap();
    assert_eq!(moved.iter().map(|it| (it.id, it.shown)).collect::<Vec<_>>(), [(2, true)]);
    for (id, expected) in [(1, Some(1)), (4, None)] {
        let upsert = permitted!(
            OWNER,
            sqlx::query_scalar!(
                "INSERT INTO articles AS a VALUES ($1, 1, 'new', FALSE) ON CONFLICT (id)
            DO UPDATE SET title = excluded.title WHERE may(Article::CHANGE, a) RETURNING id",
                id
            )
        );
        assert_eq!(upsert.fetch_optional(&mut *db).await.unwrap(), expected);
    }
    let gone = permitted!(OWNER, sqlx::query_scalar!(
        "WITH gone AS (DELETE FROM articles a USING projects p
            WHERE p.id = a.project_id AND p.name = 'first' AND may(Article::DELETE, a) RETURNING a.id)
        SELECT id FROM gone"
    ));
    assert_eq!(gone.fetch_all(db).await.unwrap(), [1]);
}

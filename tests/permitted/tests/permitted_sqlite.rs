//! `permitted!` on SQLite.

#[macro_use]
mod common;

use permission_tests_sql::Database;
use sqlx::SqliteConnection;

common_tests!(SqliteConnection, "/* SQLite */ ", "?", "?", "?");

macro_rules! each {
    ($($test:ident),*) => {$(
        mod $test {
            #[tokio::test]
            async fn sqlite() {
                let mut database = super::Database::sqlite().await;
                database.execute(super::SCHEMA).await;
                let super::Database::Sqlite(mut db) = database else { unreachable!() };
                // It is spawned to show that the futures are `Send`.
                tokio::spawn(async move { super::$test(&mut db).await }).await.unwrap();
            }
        }
    )*};
}

with_common_tests!(each: numbered_parameters_keep_their_arguments, names_may_be_quoted, a_write_returns_its_rows);

async fn numbered_parameters_keep_their_arguments(db: &mut SqliteConnection) {
    let ids = permitted!(
        OWNER,
        sqlx::query_scalar!(
            "SELECT id FROM articles a WHERE may(Article::CHANGE, a) AND title <> ?2 AND ?1 IN (id, project_id) AND ?1 > 0",
            1,
            "a"
        )
    );
    assert_eq!(ids.fetch_all(&mut *db).await.unwrap(), [2]);
    let ids = permitted!(
        OWNER,
        sqlx::query_scalar!(
            "SELECT id FROM articles a WHERE title <> $2 AND may(Article::CHANGE, a) AND $1 IN (id, project_id) AND $1 > 0",
            1,
            "b"
        )
    );
    assert_eq!(ids.fetch_all(db).await.unwrap(), [1]);
}

async fn names_may_be_quoted(db: &mut SqliteConnection) {
    let ids = permitted!(
        OWNER,
        sqlx::query_scalar!(
            r#"SELECT [it's].id FROM main."ARTICLES" [it's] NOT INDEXED WHERE title <> '\' AND may(Article::CHANGE, `it's`) ORDER BY 1"#
        )
    );
    assert_eq!(ids.fetch_all(&mut *db).await.unwrap(), [1, 2]);
    // The documentation tests of this package need the data for this text.
    let ids = permitted!(
        STRANGER,
        sqlx::query!("SELECT id FROM articles WHERE may(Article::VIEW, articles)")
    );
    assert_eq!(ids.fetch_all(db).await.unwrap().len(), 3);
}

async fn a_write_returns_its_rows(db: &mut SqliteConnection) {
    let moved = permitted!(
        OWNER,
        sqlx::query!(
            r#"UPDATE articles AS a SET project_id = 2 WHERE id < 5 AND id > 1 AND may(Article::CHANGE, a)
        RETURNING id, may(Article::VIEW, a) AS "shown!: bool""#
        )
    );
    let moved = moved.fetch_all(&mut *db).await.unwrap();
    assert_eq!(moved.iter().map(|it| (it.id, it.shown)).collect::<Vec<_>>(), [(2, false)]);
    for (id, expected) in [(1, Some(1)), (4, None)] {
        let upsert = permitted!(
            OWNER,
            sqlx::query_scalar!(
                "INSERT INTO articles VALUES (?, 1, 'new', FALSE) ON CONFLICT (id)
            DO UPDATE SET title = excluded.title WHERE may(Article::CHANGE, articles) RETURNING id",
                id
            )
        );
        assert_eq!(upsert.fetch_optional(&mut *db).await.unwrap(), expected);
    }
}

#[tokio::test]
async fn query_as_loads_a_hidden_field_and_query_binds_one() {
    struct Row {
        name: permission_core::Hidden<String>,
        owner_id: permission_core::Hidden<Option<i64>>,
    }

    let mut database = Database::sqlite().await;
    database.execute(SCHEMA).await;
    let Database::Sqlite(db) = &mut database else { unreachable!() };
    let name = permission_core::Hidden::new("first");
    let row = sqlx::query_as!(
        Row,
        "/* SQLite */ SELECT name, owner_id FROM projects WHERE name = ?",
        name
    );
    let row = row.fetch_one(db).await.unwrap();
    assert_eq!(
        (&**row.name.expose_unchecked(), *row.owner_id.expose_unchecked()),
        ("first", Some(1))
    );
}

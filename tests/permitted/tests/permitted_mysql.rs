//! `permitted!` on MySQL and MariaDB.

#[macro_use]
mod common;

use permission_tests_sql::Database;
use sqlx::MySqlConnection;

common_tests!(MySqlConnection, "/* MySQL */ ", "?", "?", "?");

macro_rules! each {
    ($($test:ident),*) => {$(
        mod $test {
            async fn on(mut database: super::Database) {
                database.execute(super::SCHEMA).await;
                let super::Database::MySql(mut db, _scratch) = database else { unreachable!() };
                // It is spawned to show that the futures are `Send`.
                tokio::spawn(async move { super::$test(&mut db).await }).await.unwrap();
            }

            #[tokio::test]
            #[ignore = "needs MARIADB_URL"]
            async fn mariadb() {
                on(super::Database::mariadb().await).await;
            }

            #[tokio::test]
            #[ignore = "needs MYSQL_URL"]
            async fn mysql() {
                on(super::Database::mysql().await).await;
            }
        }
    )*};
}

with_common_tests!(each: its_own_strings_are_text, a_write_may_join_and_read_its_own_table);

async fn its_own_strings_are_text(db: &mut MySqlConnection) {
    let row = permitted!(
        OWNER,
        sqlx::query!(
            r#"SELECT concat('\' ?', "\" ?") AS `text!: String` # may(No::SUCH, x) ?
        FROM `articles` `it's` USE INDEX (PRIMARY) WHERE id = ?--1 AND may(Article::VIEW, `it's`) AND title = ?"#,
            1,
            "b"
        )
    );
    assert_eq!(row.fetch_one(db).await.unwrap().text, r#"' ?" ?"#);
}

async fn a_write_may_join_and_read_its_own_table(db: &mut MySqlConnection) {
    for (id, expected) in [(3, 1), (4, 0)] {
        let update = permitted!(
            OWNER,
            sqlx::query!(
                "UPDATE folders SET owner_id = ? WHERE id = ? AND may(Folder::CHANGE, folders)",
                5,
                id
            )
        );
        assert_eq!(update.execute(&mut *db).await.unwrap().rows_affected(), expected);
    }
    let update = permitted!(
        OWNER,
        sqlx::query!(
            "UPDATE articles a JOIN projects p ON p.id = a.project_id AND may(Article::CHANGE, a) SET p.owner_id = ?",
            5
        )
    );
    assert_eq!(update.execute(&mut *db).await.unwrap().rows_affected(), 1);
    let delete = permitted!(
        User { id: 5, ..OWNER },
        sqlx::query!(
            "DELETE a FROM articles a JOIN projects p ON p.id = a.project_id WHERE may(Article::DELETE, a)"
        )
    );
    assert_eq!(delete.execute(db).await.unwrap().rows_affected(), 3);
}

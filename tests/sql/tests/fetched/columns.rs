//! Which columns are selected, when the table has others than the struct.

use permission_core::sqlx::Order;
use permission_tests_sql::{on_any, on_each_database};
use sqlx::{ColumnIndex, Connection, Decode, Row, Type};

use super::*;

#[derive(FromRow, Permissioned)]
#[permission(table = "memos", author)]
struct Derived {
    id: i64,
    author_id: i64,
}

#[derive(Permissioned)]
#[permission(table = "memos", author)]
struct ByHand {
    id: i64,
    author_id: i64,
    twice: i64,
}

/// It has the bounds that the derive would give it.
impl<'r, R: Row> FromRow<'r, R> for ByHand
where
    &'r str: ColumnIndex<R>,
    i64: Decode<'r, R::Database> + Type<R::Database>,
{
    fn from_row(row: &'r R) -> sqlx::Result<Self> {
        let (id, author_id) = (row.try_get("id")?, row.try_get("author_id")?);
        Ok(Self { id, author_id, twice: 2 * row.try_get::<i64, _>("size")? })
    }
}

const MEMOS: &str = "CREATE TABLE memos (id BIGINT, old BIGINT, author_id BIGINT, size BIGINT);
    INSERT INTO memos VALUES (1, 0, 1, 2)";

const CHANGES: [&str; 3] = [
    "SELECT 1",
    "ALTER TABLE memos DROP COLUMN old; ALTER TABLE memos ADD COLUMN views BIGINT DEFAULT 3",
    "ALTER TABLE memos ADD COLUMN likes BIGINT DEFAULT 3",
];

async fn a_row_is_read_rightly_after_its_table_has_changed(mut database: Database) {
    database.execute(MEMOS).await;
    let is_postgres = matches!(database, Database::Postgres(_));
    for change in CHANGES {
        database.execute(change).await;
        on_any!(&mut database, |db, _builder| {
            let derived: Fetched<Derived> = OWNER.fetch(&mut *db, 1).await.unwrap().unwrap();
            let user = OWNER;
            let page = user.list(Derived::CHANGE).order_by("size", Order::Asc).limit(5);
            assert_eq!(
                [derived.author_id, page.fetch_all(&mut *db).await.unwrap()[0].author_id],
                [1, 1]
            );
            // PostgreSQL refuses any prepared `*` whose columns have changed.
            if is_postgres {
                db.clear_cached_statements().await.unwrap();
            }
            let by_hand: Fetched<ByHand> = OWNER.fetch(&mut *db, 1).await.unwrap().unwrap();
            let page = OWNER.list(ByHand::CHANGE).fetch_all(&mut *db).await.unwrap();
            assert_eq!([by_hand.author_id, by_hand.twice, page[0].twice], [1, 4, 4]);
        });
    }
}

on_each_database!(a_row_is_read_rightly_after_its_table_has_changed);

#[tokio::test]
async fn sqlite_sees_the_change_of_another_connection() {
    let path = format!("{}/memos_{}.db", env!("CARGO_TARGET_TMPDIR"), std::process::id());
    let connect =
        async || SqliteConnection::connect(&format!("sqlite:{path}?mode=rwc")).await.unwrap();
    let (mut migrator, mut db) = (Database::Sqlite(connect().await), connect().await);
    migrator.execute(&format!("DROP TABLE IF EXISTS memos; {MEMOS}")).await;
    for change in CHANGES {
        migrator.execute(change).await;
        let memo: Fetched<ByHand> = OWNER.fetch(&mut db, 1).await.unwrap().unwrap();
        assert_eq!([memo.author_id, memo.twice], [1, 4]);
    }
    std::fs::remove_file(&path).unwrap();
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn a_role_needs_only_the_columns_that_are_read() {
    let mut database = Database::postgres().await;
    fill(&mut database).await;
    // It is never committed, so the role goes with it.
    let role = format!("permission_reader_{}", std::process::id());
    let grants = format!(
        "ALTER TABLE articles ADD COLUMN secret TEXT; BEGIN; CREATE ROLE {role};
         GRANT SELECT ON users, projects, helpers, bans TO {role};
         GRANT SELECT (id, project_id, title, is_public) ON articles TO {role}; SET LOCAL ROLE {role}"
    );
    database.execute(&grants).await;
    let Database::Postgres(db) = &mut database else { unreachable!() };
    let user = OWNER;
    assert!(user.fetch::<Article, _>(&mut *db, 1).await.unwrap().is_some());
    for list in [user.list(Article::CHANGE), user.list(Article::CHANGE).limit(9)] {
        assert_eq!(ids(&list.fetch_all(&mut *db).await.unwrap()), [1, 2]);
    }
}

//! `to_sql` of a list and of `users_with`.

use permission_core::sqlx::{Expr, ExprTrait, users_with};
use permission_tests_sql::{on_any, on_each_database};
use sqlx::Sqlite;

use super::*;

on_each_database!(the_statement_can_be_explained);

async fn the_statement_can_be_explained(mut database: Database) {
    fill(&mut database).await;
    database.execute("ALTER TABLE users ADD COLUMN is_active BOOLEAN").await;
    database.execute("ALTER TABLE users ADD COLUMN is_superuser BOOLEAN").await;
    on_any!(&mut database, |db, _builder| {
        let helper = HELPER;
        let list = helper.list(Article::VIEW).filter(Expr::col("title").ne("c")).limit(3);
        for sql in [list.to_sql(), users_with(Article::VIEW, 2).to_sql()].map(Result::unwrap) {
            assert!(sql.values.contains(&"2".to_owned()), "{sql}");
            assert!(!sql.into_query("EXPLAIN").fetch_all(&mut *db).await.unwrap().is_empty());
        }
    });
}

#[derive(Clone, PartialEq, sqlx::Type)]
#[sqlx(transparent)]
struct Number(i32);

#[derive(Clone, PartialEq, sqlx::Type)]
#[sqlx(rename_all = "lowercase")]
enum Stage {
    Draft,
}

#[derive(PermissionUser)]
struct Editor {
    id: Number,
    desk: String,
    token: uuid::Uuid,
}

#[derive(Permissioned)]
#[permission(app = "flat", user = Editor, table = "stories")]
#[permission(author(view, when(desk == user.desk && stage == Stage::Draft && token == user.token)))]
struct Story {
    id: i64,
    author_id: Number,
    desk: String,
    stage: Stage,
    token: uuid::Uuid,
}

#[test]
fn values_with_no_debug_are_readable_and_stay_on_their_lines() {
    let editor = Editor { id: Number(-300), desk: "a\n'b".into(), token: uuid::Uuid::nil() };
    let list = editor.list(Story::VIEW);
    let sorted = |mut values: Vec<String>| {
        values.sort();
        values.dedup();
        values
    };
    let (token, desk) = ("'00000000-0000-0000-0000-000000000000'", r"'a\n\'b'");
    assert_eq!(
        sorted(list.to_sql::<sqlx::Postgres>().unwrap().values),
        [token, desk, "'draft'", "-300"]
    );
    assert_eq!(
        sorted(list.to_sql::<sqlx::MySql>().unwrap().values),
        [token, desk, "'draft'", "-300"]
    );

    let sql = list.to_sql::<Sqlite>().unwrap();
    let shown = sql.to_string();
    assert_eq!(shown.lines().next(), Some(&*sql.text));
    assert_eq!(
        shown.lines().skip(1).filter(|line| line.starts_with("-- ?")).count(),
        sql.values.len()
    );
    assert_eq!(shown.lines().count(), sql.values.len() + 1);
    assert_eq!(sorted(sql.values), [token, desk, "Int(-300)", r#"Text("draft")"#]);
}

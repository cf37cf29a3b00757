//! A recursion reads a number of rows that is linear in its depth.

use permission_core::prelude::*;
use permission_core::sqlx::{Access, Fetch, users_with};
use permission_tests_sql::{Database, on_any, on_each_database};

use crate::User;
use crate::meter::{Meter, tune};

#[derive(sqlx::FromRow, Permissioned)]
#[permission(table = "posts", author(view, change), via(parent, view, change))]
#[permission(within(parent), deny(view, when(is_hidden)))]
struct Post {
    id: i64,
    #[permission(references = Post)]
    parent_id: Option<i64>,
    author_id: i64,
    is_hidden: bool,
}

/// Each is a chain of posts, which belongs to the user whose id is its depth. Its last post has that id too.
const DEPTHS: [i64; 2] = [100, 400];

/// The posts of other users, with no parents.
const OTHERS: i64 = 3000;

on_each_database!(the_work_is_linear_in_the_depth);

async fn the_work_is_linear_in_the_depth(mut db: Database) {
    db.execute("CREATE TABLE users (id BIGINT PRIMARY KEY)").await;
    db.execute("CREATE TABLE posts (id BIGINT PRIMARY KEY, parent_id BIGINT, author_id BIGINT, is_hidden BOOLEAN)").await;
    let mut posts =
        Vec::from_iter((10_000..10_000 + OTHERS).map(|id| format!("({id}, NULL, {id}, FALSE)")));
    for depth in DEPTHS {
        db.execute(&format!("INSERT INTO users VALUES ({depth})")).await;
        posts.extend((depth..2 * depth).map(|id| match id + 1 {
            parent if parent < 2 * depth => format!("({id}, {parent}, {}, FALSE)", 1000 + id),
            _ => format!("({id}, NULL, {depth}, FALSE)"),
        }));
    }
    db.execute(&format!("INSERT INTO posts VALUES {}", posts.join(", "))).await;
    tune(&mut db, "posts, users").await;
    let mut meter = Meter::start(db).await;

    for call in ["load_row", "users_with", "count", "page"] {
        let mut reads = [0; 2];
        for (depth, read) in DEPTHS.into_iter().zip(&mut reads) {
            let user = User { id: depth };
            let run = async |db: &mut Database| {
                on_any!(db, |db, _builder| match call {
                    "load_row" => assert!(user.load_row(db, Post::CHANGE, depth).await.is_ok()),
                    "users_with" =>
                        assert_eq!(users_with(Post::VIEW, depth).count(db).await.unwrap(), 1),
                    "count" =>
                        assert_eq!(user.list(Post::VIEW).count(db).await.unwrap(), depth as u64),
                    _ => assert_eq!(
                        user.list(Post::VIEW).limit(50).fetch_all(db).await.unwrap().len(),
                        50
                    ),
                })
            };
            *read = meter.measure(run).await.1;
        }
        println!("{call}: {reads:?}");
        // A list also looks through the table for hidden rows, which adds the same to both.
        let for_each_level = (reads[1] - reads[0]) / (DEPTHS[1] - DEPTHS[0]) as u64;
        assert!(reads[1] <= 9 * reads[0] / 2 && for_each_level < 100, "{call} reads {reads:?}");
        if let "load_row" | "users_with" = call {
            assert!(
                reads[0] <= 2 * for_each_level * DEPTHS[0] as u64,
                "{call} reads other posts: {reads:?}"
            );
        }
    }
}

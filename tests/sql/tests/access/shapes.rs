//! A call that reuses an earlier call's statement has its own answer.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicI64, Ordering};

use permission_core::prelude::*;
use permission_core::sqlx::Access;
use permission_core::{add_permission_logic, remove_permission_logic};
use sqlx::{Connection, FromRow, SqliteConnection};

static CLOCK: AtomicI64 = AtomicI64::new(0);

fn now() -> i64 {
    CLOCK.load(Ordering::Relaxed)
}

#[derive(PermissionUser)]
struct User {
    id: i64,
    level: Option<i64>,
    is_active: bool,
    is_superuser: bool,
    shelves: Vec<i64>,
}

#[derive(Permissioned)]
#[permission(table = "shelves")]
struct Shelf {
    id: i64,
    owner_id: i64,
    level: i64,
    opens_at: i64,
}

#[derive(FromRow, Permissioned)]
#[permission(table = "books", author(field = "shelf__owner_id", view), deny(view, when(shelf__opens_at > now())))]
#[permission(authenticated(view, when(is_lent && shelf__level <= user.level || shelf_id == user.shelves)))]
struct Book {
    id: i64,
    #[permission(references = Shelf)]
    shelf_id: i64,
    is_lent: bool,
}

#[derive(Permissioned)]
#[permission(table = "boxes", deny(any, when(is_sealed)))]
struct Crate {
    id: i64,
    is_sealed: bool,
}

#[derive(Permissioned)]
#[permission(table = "letters", within(holder), authenticated(view))]
struct Letter {
    id: i64,
    holder_id: Option<i64>,
    #[permission(fk = "holder_id")]
    holder: OnceLock<Crate>,
}

#[tokio::test]
async fn a_value_with_no_parent_does_not_stand_for_one_whose_parent_denies() {
    let db = &mut SqliteConnection::connect("sqlite::memory:").await.unwrap();
    let tables =
        "CREATE TABLE boxes (id, is_sealed); INSERT INTO boxes VALUES (1, TRUE), (2, FALSE)";
    sqlx::raw_sql(tables).execute(&mut *db).await.unwrap();
    let user = User { id: 1, level: None, is_active: true, is_superuser: false, shelves: vec![] };
    for holder_id in [None, None, Some(1), Some(2), Some(1), None] {
        let letter = Letter { id: 1, holder_id, holder: OnceLock::new() };
        let is_allowed = user.can(&mut *db, Letter::VIEW, &letter).await;
        assert_eq!(is_allowed.unwrap(), holder_id != Some(1), "{holder_id:?}");
    }
}

/// The cache is the thread's, so all calls run on one.
#[tokio::test]
async fn users_rows_the_clock_and_the_rules_change_between_calls() {
    let db = &mut SqliteConnection::connect("sqlite::memory:").await.unwrap();
    let tables = "CREATE TABLE shelves (id, owner_id, level, opens_at); CREATE TABLE books (id, shelf_id, is_lent);
        INSERT INTO shelves VALUES (1, 1, 1, 1), (2, 2, 2, 2);
        INSERT INTO books VALUES (0, 1, FALSE), (1, 1, TRUE), (2, 2, FALSE), (3, 2, TRUE)";
    sqlx::raw_sql(tables).execute(&mut *db).await.unwrap();

    for has_logic in [false, true, false] {
        let logic = has_logic
            .then(|| add_permission_logic::<Book>(|user: &User, _, _: Option<&Book>| user.id == 3));
        for mut draw in 0..3 * 3 * 2 * 2 * 3 * 3 * 4 {
            let mut below = |count: i64| {
                let drawn = draw % count;
                draw /= count;
                drawn
            };
            let (id, level) = (below(3) + 1, Some(below(3)).filter(|level| *level > 0));
            let (is_active, is_superuser) = (below(2) == 0, below(2) == 1);
            let user =
                User { id, level, is_active, is_superuser, shelves: Vec::from_iter(1..=below(3)) };
            CLOCK.store(below(3), Ordering::Relaxed);
            let book_id = below(4);
            let book = Book { id: book_id, shelf_id: book_id / 2 + 1, is_lent: book_id % 2 == 1 };

            // Each of a shelf's columns equals its key.
            let shelf = book.shelf_id;
            let is_reader = id == shelf
                || book.is_lent && level >= Some(shelf)
                || user.shelves.contains(&shelf);
            let expected =
                is_active && shelf <= now() && (is_superuser || is_reader || has_logic && id == 3);
            assert_eq!(user.can(&mut *db, Book::VIEW, &book).await.unwrap(), expected);
            assert_eq!(user.load_row(&mut *db, Book::VIEW, book_id).await.is_ok(), expected);
        }
        if let Some(logic) = logic {
            remove_permission_logic::<Book>(logic);
        }
    }
}

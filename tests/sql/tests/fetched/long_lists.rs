//! Pages of a user who has so many rows that the query looks among the table's first ones.

use permission_core::prelude::*;
use permission_core::sqlx::{Expr, ExprTrait, Fetch, Order};
use permission_tests_sql::{Database, on_any, on_each_database};
use sqlx::FromRow;

use crate::user;

on_each_database!(a_page_is_the_same_wherever_the_users_rows_are);

#[derive(Permissioned)]
#[permission(app = "long", user = crate::User, table = "long_shelves")]
struct Shelf {
    id: i64,
    owner: i64,
}

#[derive(FromRow, Permissioned)]
#[permission(app = "long", user = crate::User, table = "long_books")]
#[permission(author(field = "shelf__owner", view, change), collaborators(field = "reader", view))]
#[permission(deny(view, when(id == 3)))]
struct Book {
    id: i64,
    #[permission(references = Shelf)]
    shelf_id: i64,
    reader: i64,
}

/// User 1 owns the even books of the first 2,400, and reads every third of those. After them come
/// 600 books that are not theirs.
async fn a_page_is_the_same_wherever_the_users_rows_are(mut database: Database) {
    let books = (1..=3000).map(|id| match id {
        ..=2400 => format!("({id}, {}, {})", id % 2, i32::from(id % 3 == 0)),
        _ => format!("({id}, 1, 0)"),
    });
    database
        .execute(&format!(
            "CREATE TABLE long_shelves (id BIGINT PRIMARY KEY, owner BIGINT);
         CREATE TABLE long_books (id BIGINT PRIMARY KEY, shelf_id BIGINT, reader BIGINT);
         INSERT INTO long_shelves VALUES (0, 1), (1, 2); INSERT INTO long_books VALUES {}",
            books.collect::<Vec<_>>().join(", "),
        ))
        .await;
    let user = user(1);
    let allowed: Vec<_> = (1..=2400)
        .filter(|id| (id % 2 == 0 || id % 3 == 0) && *id != 3)
        .map(|id| (id, id % 2 == 0))
        .collect();

    // From the end, the first rows hold none of a page of 5, a part of one of 19, and all of one of 50.
    for (order, limit, offset, after) in [
        (Order::Asc, 5, 0, 0),
        (Order::Asc, 9, 40, 100),
        (Order::Desc, 5, 0, 0),
        (Order::Desc, 19, 0, 0),
        (Order::Desc, 50, 0, 0),
        (Order::Asc, 50, 0, 2390),
    ] {
        let mut expected: Vec<_> = allowed.iter().copied().filter(|(id, _)| *id > after).collect();
        if order == Order::Desc {
            expected.reverse();
        }
        let expected: Vec<_> = expected.into_iter().skip(offset).take(limit).collect();
        let list = user.list(Book::VIEW).filter(Expr::col("id").gt(after)).order_by("id", order);
        let list = list.limit(limit as u64).offset(offset as u64);
        let page = on_any!(&mut database, |db, _builder| list.fetch_all(db).await.unwrap());
        assert!(page.iter().all(|book| user.has_perm_on(Book::VIEW, book)));
        let page: Vec<_> =
            page.iter().map(|book| (book.id, user.has_perm_on(Book::CHANGE, book))).collect();
        assert_eq!(page, expected, "{limit} after {after}");
    }
}

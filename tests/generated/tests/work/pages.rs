//! A page of `permitted!` has the rows that testing each row gives, whatever else its statement does.

use permission_core::__private::sqlx::{Text, permitted, redirection};
use permission_core::prelude::*;
use permission_core::sqlx::PushFilter;
use permission_tests_sql::{Database, on_any, on_each_database};

use crate::User;

#[derive(Permissioned)]
#[permission(table = "shelves")]
struct Shelf {
    id: i64,
    owner_id: i64,
}

#[derive(Permissioned)]
#[permission(table = "books", author(field = "shelf__owner_id", view), deny(view, when(year == 3)))]
struct Book {
    id: i64,
    #[permission(references = Shelf)]
    shelf_id: i64,
    year: Option<i64>,
}

/// Each has the values of its parameters.
const STATEMENTS: [(&str, &[i64]); 9] = [
    ("SELECT id FROM books b WHERE @ ORDER BY id LIMIT ?", &[7]),
    ("SELECT id FROM books b WHERE @ ORDER BY id DESC LIMIT ? OFFSET ?", &[7, 30]),
    (
        "SELECT id FROM books b WHERE id > ? AND @ AND year <> ? ORDER BY year DESC, id LIMIT ?",
        &[9, 5, 60],
    ),
    ("SELECT id FROM books b WHERE id BETWEEN ? AND ? AND @ ORDER BY id LIMIT 50", &[100, 110]),
    ("SELECT id FROM books b WHERE id < 0 AND @ ORDER BY id LIMIT 50", &[]),
    ("SELECT id FROM books b WHERE @ ORDER BY id LIMIT 0", &[]),
    ("SELECT id FROM books b WHERE @ ORDER BY id LIMIT ?", &[5000]),
    (
        "SELECT b.id FROM books b JOIN shelves s ON s.id <= b.id % 3 WHERE s.id > ? AND @ ORDER BY b.id, s.id LIMIT 9 OFFSET 4",
        &[0],
    ),
    (
        "SELECT b.id FROM shelves s LEFT JOIN books b ON b.shelf_id = s.id WHERE @ ORDER BY b.id DESC LIMIT 9",
        &[],
    ),
];

on_each_database!(a_page_has_the_rows_of_the_plain_filter);

/// User 1 has every other of the first 2,400 books, user 2 the others and the last 600, and user 3 three.
async fn a_page_has_the_rows_of_the_plain_filter(mut db: Database) {
    let books = (1..=3000).map(|id| {
        let shelf = if id % 1000 == 0 { 3 } else { 1 + i32::from(id > 2400 || id % 2 == 0) };
        format!(
            "({id}, {shelf}, {})",
            if id % 11 == 0 { "NULL".into() } else { (id % 7).to_string() }
        )
    });
    db.execute("CREATE TABLE shelves (id BIGINT PRIMARY KEY, owner_id BIGINT)").await;
    db.execute("CREATE TABLE books (id BIGINT PRIMARY KEY, shelf_id BIGINT, year BIGINT)").await;
    db.execute("CREATE INDEX by_year ON books (year, id)").await;
    db.execute("INSERT INTO shelves VALUES (1, 1), (2, 2), (3, 3), (4, 1)").await;
    db.execute(&format!("INSERT INTO books VALUES {}", Vec::from_iter(books).join(", "))).await;

    let is_postgres = matches!(db, Database::Postgres(_));
    let mut longest = 0;
    for (sql, values) in STATEMENTS {
        let with_values =
            values.iter().fold(sql.to_owned(), |sql, it| sql.replacen('?', &it.to_string(), 1));
        let (before, after) = with_values.split_once('@').unwrap();
        let numbered = (1..=values.len()).filter(|_| is_postgres);
        let sql = numbered
            .fold(sql.to_owned(), |sql, number| sql.replacen('?', &format!("${number}"), 1));
        let text = Text::new(sql.replace('@', "may(P, b)").leak());
        for user in [1, 2, 3, 4].map(|id| User { id }) {
            on_any!(&mut db, |db, _builder| {
                let mut plain = sqlx::QueryBuilder::new(before);
                plain.push_filter_as(&user, Book::VIEW, "b").unwrap().push(after);
                let expected: Vec<i64> =
                    plain.build_query_scalar().fetch_all(&mut *db).await.unwrap();

                let query = values
                    .iter()
                    .fold(sqlx::query_scalar::<_, i64>(""), |query, it| query.bind(*it));
                let [a, b, c] = [0, 1, 2].map(|index| values.get(index).copied().unwrap_or(0));
                let page = permitted(
                    query,
                    &text,
                    (Some(&user), &[("P", Book::VIEW.into())]),
                    &[&a, &b, &c],
                    redirection!(),
                );
                assert_eq!(
                    page.fetch_all(db).await.unwrap(),
                    expected,
                    "{with_values}, for {}",
                    user.id
                );
                longest = longest.max(expected.len());
            });
        }
    }
    assert!(longest > 1000);
}

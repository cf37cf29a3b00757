//! The answers for rows that Diesel has loaded, and filters under an alias.

use diesel::{ExpressionMethods, JoinOnDsl, QueryDsl, Queryable, Selectable, table};
use diesel_async::RunQueryDsl;
use permission_core::Fetched;
use permission_core::diesel_async::{DieselFilter, Fetch, FetchError};
use permission_core::prelude::*;
use permission_tests_diesel::{Database, on_any, on_each_database, run};
use uuid::Uuid;

table! { pages { id -> BigInt, book_id -> Nullable<BigInt> } }

#[derive(PermissionUser)]
struct User {
    id: i64,
    region: String,
}

#[derive(Permissioned)]
#[permission(table = "books")]
struct Book {
    id: i64,
    owner_id: i64,
    region: String,
}

#[derive(Clone, Queryable, Selectable, Permissioned)]
#[permission(author(field = "book__owner_id", view, change), deny(change, when(book__region != user.region)))]
struct Page {
    id: i64,
    #[permission(references = Book)]
    book_id: Option<i64>,
}

fn user(id: i64) -> User {
    User { id, region: "east".into() }
}

async fn fill(db: &mut Database) {
    for sql in [
        "CREATE TABLE books (id BIGINT, owner_id BIGINT, region VARCHAR(9))",
        "INSERT INTO books VALUES (1, 7, 'east'), (2, 8, 'east'), (3, 7, 'EAST')",
        "CREATE TABLE pages (id BIGINT, book_id BIGINT)",
        "INSERT INTO pages VALUES (1, 1), (2, 2), (3, 3), (4, NULL), (5, 1)",
    ] {
        db.run_sql(sql).await;
    }
}

#[permission_required(Page::CHANGE)]
fn edit(user: &User, page: &Fetched<Page>) -> Result<i64, PermissionDenied> {
    Ok(page.id)
}

async fn a_loaded_row_gets_its_answers(mut db: Database) {
    fill(&mut db).await;
    // It is spawned to show that the futures are `Send`.
    let task = tokio::spawn(async move {
        let mut user = user(7);
        let rows: Vec<Page> = run!(db, |it| pages::table.order(pages::id).load(it));
        assert!(!user.has_perm_on(Page::VIEW, &rows[0]));

        let all = run!(db, |it| user.fetch_related_all(it, rows.iter().rev().cloned()));
        let may = |page| (edit(&user, page).ok(), user.has_perm_on(Page::VIEW, page));
        let expected =
            [(Some(5), true), (None, false), (None, true), (None, false), (Some(1), true)];
        assert_eq!(all.iter().map(may).collect::<Vec<_>>(), expected);
        assert!(user.explain_on(Page::CHANGE, &all[2]).to_string().contains("deny"));

        let one = run!(db, |it| user.fetch_related(it, rows[0].clone()));
        assert_eq!(edit(&user, &one).unwrap(), 1);
        user.region = "west".into();
        assert_eq!(edit(&user, &one).unwrap_err().reason().kind(), "not_loaded");
    });
    task.await.unwrap();
}

async fn many_rows_take_several_queries_and_none_takes_none(mut db: Database) {
    let user = user(7);
    assert!(run!(db, |it| user.fetch_related_all(it, Vec::<Page>::new())).is_empty());
    let missing = on_any!(db, |it| user.fetch_related(it, Page { id: 1, book_id: Some(1) }));
    assert!(matches!(missing, Err(FetchError::Database(_))));

    fill(&mut db).await;
    let pages = (0..31_000).rev().map(|id| Page { id, book_id: Some(id) });
    let all = run!(db, |it| user.fetch_related_all(it, pages));
    let allowed = all.iter().filter(|page| user.has_perm_on(Page::VIEW, *page));
    assert_eq!((all.len(), allowed.map(|it| it.id).collect::<Vec<_>>()), (31_000, vec![3, 1]));
}

async fn a_key_may_be_a_uuid_or_text(mut db: Database) {
    #[derive(Permissioned)]
    #[permission(table = "vaults")]
    struct Vault {
        id: Uuid,
        owner_id: i64,
    }
    #[derive(Permissioned)]
    #[permission(author(field = "vault__owner_id", view), collaborators(field = "readers", change))]
    #[permission(relation(readers = User, through = "readers", from = "secret", to = "user_id"))]
    struct Secret {
        id: String,
        #[permission(references = Vault)]
        vault_id: Option<Uuid>,
    }
    let id = Uuid::from_u128(0xfffe << 100);
    let (ty, stored) = match db {
        Database::Postgres(_) => ("UUID", format!("'{id}'")),
        _ => ("BINARY(16)", format!("x'{}'", id.simple())),
    };
    db.run_sql(&format!("CREATE TABLE vaults (id {ty}, owner_id BIGINT)")).await;
    db.run_sql(&format!("INSERT INTO vaults VALUES ({stored}, 7)")).await;
    db.run_sql("CREATE TABLE readers (secret VARCHAR(9), user_id BIGINT)").await;
    db.run_sql("INSERT INTO readers VALUES ('it''s é', 7)").await;
    let secrets = [("it's é", None), ("a", Some(id)), ("b", Some(Uuid::max()))];
    let (user, secrets) =
        (user(7), secrets.map(|(id, vault_id)| Secret { id: id.into(), vault_id }));
    let all = run!(db, |it| user.fetch_related_all(it, secrets));
    let flags =
        all.iter().map(|it| [Secret::VIEW, Secret::CHANGE].map(|perm| user.has_perm_on(perm, it)));
    assert_eq!(flags.collect::<Vec<_>>(), [[false, true], [true, false], [false, false]]);
}

async fn a_filter_is_about_the_row_of_its_alias(mut db: Database) {
    fill(&mut db).await;
    let next = diesel::alias!(pages as next);
    let before_a_visible_one = pages::table
        .inner_join(next.on(next.field(pages::id).eq(pages::id + 1)))
        .filter(user(7).diesel_filter_as(Page::VIEW, "next").unwrap())
        .select(pages::id)
        .order(pages::id);
    assert_eq!(run!(db, |it| before_a_visible_one.load::<i64>(it)), [2, 4]);
}

on_each_database!(
    a_loaded_row_gets_its_answers,
    many_rows_take_several_queries_and_none_takes_none,
    a_key_may_be_a_uuid_or_text,
    a_filter_is_about_the_row_of_its_alias,
);

//! Pages whose rows are merged from several rules, by columns that a union would change.

#![allow(clippy::duplicated_attributes)]

use permission_core::prelude::*;
use permission_core::sqlx::{Expr, ExprTrait, Fetch, Order};
use permission_tests_sql::{Database, on_any, on_each_database};
use sqlx::FromRow;

use crate::user;

on_each_database!(
    pages_follow_the_order_of_an_enum,
    a_large_value_is_not_sorted,
    a_filter_need_not_name_its_table_beside_a_joined_parent
);

#[derive(Permissioned)]
#[permission(app = "orders", user = crate::User, table = "boards")]
struct Board {
    id: i64,
    owner: i64,
    is_open: bool,
}

#[derive(FromRow, Permissioned)]
#[permission(app = "orders", user = crate::User, table = "cards")]
#[permission(author(field = "owner", change), author(field = "board__owner", change, delete))]
#[permission(anyone(view, when(board__is_open)), anyone(add, when(!board__is_open)))]
struct Card {
    id: i64,
    owner: i64,
    #[permission(references = Board)]
    board_id: i64,
    body: serde_json::Value,
}

/// User 1 owns card 1 and the board of cards 2 and 3.
async fn fill(database: &mut Database, body: &str) {
    let (declaration, urgency) = match database {
        Database::Sqlite(_) => ("", "TEXT"),
        Database::Postgres(_) => {
            ("CREATE TYPE urgency AS ENUM ('low', 'medium', 'high');", "urgency")
        }
        Database::MySql(..) => ("", "ENUM('low', 'medium', 'high')"),
    };
    let tables = format!(
        "{declaration} CREATE TABLE boards (id BIGINT PRIMARY KEY, owner BIGINT, is_open BOOLEAN);
         CREATE TABLE cards (id BIGINT PRIMARY KEY, owner BIGINT, board_id BIGINT, body JSON, urgency {urgency});
         INSERT INTO boards VALUES (1, 8, TRUE), (2, 1, TRUE);
         INSERT INTO cards VALUES (1, 1, 1, '[]', 'high'), (2, 8, 2, '[\"{body}\"]', 'low'),
             (3, 1, 2, '[]', 'medium'), (4, 8, 1, '[]', 'low')"
    );
    database.execute(&tables).await;
}

async fn pages_follow_the_order_of_an_enum(mut database: Database) {
    fill(&mut database, "").await;
    let declared = if let Database::Sqlite(_) = database { [1, 2, 3] } else { [2, 3, 1] };
    let listed = Order::Field(sea_query::Values(vec!["medium".into(), "high".into()]));
    for (order, expected) in [(Order::Asc, declared), (listed, [3, 1, 2])] {
        let (user, mut ids) = (user(1), Vec::new());
        let list = user.list(Card::CHANGE).order_by("urgency", order);
        on_any!(&mut database, |db, _builder| {
            for offset in 0..4 {
                let page = list.clone().limit(1).offset(offset).fetch_all(&mut *db).await.unwrap();
                ids.extend(page.iter().map(|card| card.id));
            }
            ids.extend(list.fetch_all(db).await.unwrap().iter().map(|card| card.id));
        });
        assert_eq!(ids, [expected; 2].concat());
    }
}

/// MySQL's sort buffer holds 256 KiB.
async fn a_large_value_is_not_sorted(mut database: Database) {
    fill(&mut database, &"x".repeat(300_000)).await;
    let user = user(1);
    for (perm, column, expected) in [
        (Card::CHANGE, "id", &[3, 2, 1][..]),
        (Card::CHANGE, "owner", &[2, 3, 1]),
        (Card::DELETE, "owner", &[2, 3]),
        (Card::VIEW, "owner", &[4, 2, 3, 1]),
    ] {
        let list = user.list(perm).order_by(column, Order::Desc);
        for list in [list.clone().limit(9), list] {
            let page = on_any!(&mut database, |db, _builder| list.fetch_all(db).await.unwrap());
            assert_eq!(
                page.iter().map(|card| card.id).collect::<Vec<_>>(),
                expected,
                "{perm} by {column}"
            );
            assert!(page.iter().all(|card| card.body.is_array()));
        }
    }
}

async fn a_filter_need_not_name_its_table_beside_a_joined_parent(mut database: Database) {
    fill(&mut database, "").await;
    let user = user(1);
    for (perm, expected) in
        [(Card::VIEW, &[(2, true), (4, false)][..]), (Card::CHANGE, &[(2, true)])]
    {
        let list = user.list(perm).filter(Expr::col("owner").eq(8)).filter(Expr::col("id").gt(1));
        for list in [list.clone().limit(9), list.order_by("urgency", Order::Asc).limit(9)] {
            let page = on_any!(&mut database, |db, _builder| list.fetch_all(db).await.unwrap());
            let page: Vec<_> =
                page.iter().map(|it| (it.id, user.has_perm_on(Card::DELETE, it))).collect();
            assert_eq!(page, expected, "{perm}");
        }
    }
}

//! `contains` on lists, `in` with a constant, and casts.

use permission_core::prelude::*;
use permission_tests_sql::{Database, on_each_database};
use sqlx::FromRow;

use crate::allows;

#[derive(PermissionUser)]
struct User {
    id: i64,
    states: Vec<String>,
    level: u8,
}

enum Level {
    Admin = 2,
}

const OPEN: &[&str] = &["new", "it's"];
const NONE: [&str; 0] = [];
static LEVELS: [u8; 2] = [3, 4];

#[derive(Clone, FromRow, Permissioned)]
#[permission(table = "tickets", permissions(close, watch, rank))]
#[permission(relation(watchers = User, through = "watchers", from = "from_id", to = "to_id"))]
#[permission(anyone(view, when(state in OPEN)), anyone(change, when(!(state in NONE))))]
#[permission(anyone(add, when(user.states.contains(state) && user.level in LEVELS)))]
#[permission(anyone(delete, when(Level::Admin as i32 < level || level in [Level::Admin as i32, -1])))]
#[permission(anyone(watch, when(watchers.contains(&user.id))), anyone(close, when(!watchers.contains(user))))]
#[permission(anyone(rank, when(OPEN.contains(state))))]
struct Ticket {
    id: i64,
    state: Option<String>,
    level: i32,
}

async fn a_value_is_looked_for_in_a_list(mut db: Database) {
    db.execute(
        "CREATE TABLE tickets (id BIGINT, state VARCHAR(9), level INTEGER);
         INSERT INTO tickets VALUES (1, 'new', 1), (2, 'it''s', 2), (3, 'done', 3), (4, NULL, 0)",
    )
    .await;
    db.link("watchers", [(1, vec![3]), (3, vec![7, 8])]).await;
    let user = User { id: 7, states: vec!["done".into(), "ne".into()], level: 3 };
    for (perm, keys) in [
        (Ticket::VIEW, &[1, 2][..]),
        (Ticket::RANK, &[1, 2]),
        (Ticket::CHANGE, &[1, 2, 3, 4]),
        (Ticket::ADD, &[3]),
        (Ticket::DELETE, &[2, 3]),
        (Ticket::WATCH, &[3]),
        (Ticket::CLOSE, &[1, 2, 4]),
    ] {
        allows(&mut db, Some(&user), perm, keys).await;
    }
    allows(&mut db, Some(&User { level: 2, ..user }), Ticket::ADD, &[]).await;
}

on_each_database!(a_value_is_looked_for_in_a_list);

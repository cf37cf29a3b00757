//! `users_with` as a filter on the users' table.

use diesel::dsl::not;
use diesel::{ExpressionMethods, JoinOnDsl, QueryDsl, table};
use diesel_async::RunQueryDsl;
use permission_core::diesel::users_with;
use permission_core::prelude::*;
use permission_tests_diesel::{Database, on_each_database, run};

table! { members { id -> BigInt, login -> Text, is_active -> Bool } }
table! { invites { id -> BigInt, member_id -> BigInt } }
diesel::allow_tables_to_appear_in_same_query!(members, invites);

/// Nothing but its values tells that it is text.
#[derive(Clone, PartialEq)]
struct Login(String);

impl From<Login> for sea_query::Value {
    fn from(login: Login) -> Self {
        login.0.into()
    }
}

#[derive(PermissionUser)]
#[permission(table = "members")]
struct User {
    id: i64,
    #[permission_user(id)]
    login: Login,
    is_active: bool,
}

#[derive(Permissioned)]
#[permission(table = "boards", author(view), collaborators(field = "guests", view))]
struct Board {
    id: i64,
    author: Option<Login>,
    #[permission(through = "guests", from = "board_id", to = "login")]
    guests: Vec<Login>,
}

async fn it_can_be_combined_negated_and_selected(mut db: Database) {
    db.run_sql(
        "CREATE TABLE members (id BIGINT, login VARCHAR(9), is_active BOOLEAN);
        CREATE TABLE invites (id BIGINT, member_id BIGINT);
        CREATE TABLE boards (id BIGINT, author VARCHAR(9));
        CREATE TABLE guests (board_id BIGINT, login VARCHAR(9));
        INSERT INTO members VALUES (1, 'ann', TRUE), (2, 'ANN', TRUE), (3, 'bob', TRUE), (4, 'cy', FALSE);
        INSERT INTO invites VALUES (1, 1), (2, 2), (3, 9);
        INSERT INTO boards VALUES (1, 'ann');
        INSERT INTO guests VALUES (1, 'bob'), (1, 'cy'), (1, NULL)",
    )
    .await;
    let may_view = || users_with(Board::VIEW, 1).unwrap();
    let ids = || members::table.select(members::id).order(members::id);
    let readers: Vec<i64> = run!(db, |it| ids().filter(may_view()).load(it));
    assert_eq!(readers, [1, 3]);
    let others: Vec<i64> =
        run!(db, |it| ids().filter(not(may_view())).filter(members::id.gt(1)).load(it));
    assert_eq!(others, [2, 4]);
    let invited =
        || invites::table.left_join(members::table.on(members::id.eq(invites::member_id)));
    let flags: Vec<bool> = run!(db, |it| invited().select(may_view()).order(invites::id).load(it));
    assert_eq!(flags, [true, false, false]);
}

on_each_database!(it_can_be_combined_negated_and_selected);

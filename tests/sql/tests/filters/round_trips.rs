//! Paths that lead to a recursive role, where the rows on the way must exist.

#![allow(clippy::duplicated_attributes)]

use permission_core::prelude::*;
use permission_core::sqlx::Fetch;
use permission_tests_sql::{Database, on_any, on_each_database};

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(table = "desks", relation(unit = Unit, fk = "unit_id"))]
struct Desk {
    id: i64,
}

#[derive(sqlx::FromRow, Permissioned)]
#[permission(table = "units", permissions(by_desk, by_child, staffed, rooted))]
#[permission(relation(parent = Unit, fk = "parent_id"), relation(children = Unit, reverse = "parent_id"))]
#[permission(relation(desks = Desk, reverse = "unit_id"))]
#[permission(role(head, when(head_id == user.id || parent.is(head))))]
#[permission(authenticated(by_desk, when(desks__unit.is(head))))]
#[permission(authenticated(by_child, when(children.any(|child| child.parent.is(head)))))]
#[permission(role(host, staffed, when(head_id == user.id || parent__desks__unit.is(host))))]
#[permission(anyone(rooted, when(parent.is_some())))]
struct Unit {
    id: i64,
    head_id: i64,
}

async fn a_row_on_the_way_must_exist(mut database: Database) {
    let tables = "CREATE TABLE units (id BIGINT, head_id BIGINT, parent_id BIGINT);
        INSERT INTO units VALUES (1, 7, NULL), (2, 0, 1), (3, 0, 2), (4, 0, 9);
        CREATE TABLE desks (id BIGINT, unit_id BIGINT); INSERT INTO desks VALUES (1, 1)";
    database.execute(tables).await;
    let user = User { id: 7 };
    for (perm, expected) in [
        (Unit::BY_DESK, &[1][..]),
        (Unit::BY_CHILD, &[1, 2]),
        (Unit::STAFFED, &[1, 2]),
        (Unit::ROOTED, &[2, 3]),
    ] {
        assert_eq!(database.ids("units", user.sql_filter(perm).unwrap()).await, expected, "{perm}");
        for id in 1..=4 {
            let unit = on_any!(&mut database, |db, _builder| user.fetch::<Unit, _>(db, id).await);
            assert_eq!(
                user.has_perm_on(perm, &unit.unwrap().unwrap()),
                expected.contains(&id),
                "{perm}"
            );
        }
    }
}

on_each_database!(a_row_on_the_way_must_exist);

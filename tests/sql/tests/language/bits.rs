//! `contains` and `intersects` on bit sets and integers.

use permission_core::prelude::*;
use permission_core::sqlx::SqlError;
use permission_tests_sql::{Database, on_each_database};
use sqlx::FromRow;

use crate::allows;

#[derive(Clone, Copy, sqlx::Type)]
#[sqlx(transparent)]
struct Rights(i32);

bitflags::bitflags! {
    impl Rights: i32 {
        const READ = 1;
        const EDIT = 2;
        const TOP = i32::MIN;
    }
}

bitflags::bitflags! {
    /// It is unsigned and has no conversion, while its column is signed.
    struct Unsigned: u32 {
        const TOP = 1 << 31;
    }
}

#[derive(PermissionUser)]
struct User {
    id: i64,
    rights: Option<Rights>,
    unsigned: Unsigned,
}

#[derive(Permissioned)]
#[permission(table = "seats")]
struct Seat {
    user_id: i64,
    rights: Rights,
    #[permission(column = "rights")]
    unsigned: Unsigned,
}

#[derive(Clone, FromRow, Permissioned)]
#[permission(table = "rooms", relation(seats = Seat, reverse = "room_id"))]
#[permission(permissions(enter, leave, lock, open, paint, sell))]
#[permission(anyone(view, when(rights.contains(Rights::TOP | Rights::READ))))]
#[permission(anyone(change, when(!rights.intersects(Rights::TOP | Rights::EDIT))))]
#[permission(anyone(add, when(user.rights.contains(rights))))]
#[permission(anyone(delete, when(seats.any(|s| s.user_id == user.id && s.rights.contains(rights)))))]
#[permission(anyone(enter, when(wide.contains(i64::MIN))), anyone(leave, when(wide.contains(1 | 2))))]
#[permission(anyone(lock, when(seats.any(|s| s.unsigned.contains(Unsigned::TOP)))))]
#[permission(anyone(open, when(seats.any(|s| user.unsigned.contains(s.unsigned)))))]
#[permission(anyone(paint, when(number.intersects(Rights::EDIT.bits()))))]
#[permission(anyone(sell, when(wide.contains(0))))]
struct Room {
    id: i64,
    rights: Option<Rights>,
    number: i32,
    wide: Option<i64>,
}

async fn bits_are_tested_as_in_rust(mut db: Database) {
    db.execute(
        "CREATE TABLE rooms (id BIGINT, rights INTEGER, number INTEGER, wide BIGINT);
         INSERT INTO rooms VALUES (1, -2147483647, 2, -1), (2, -2147483648, -1, 7), (3, 1, 1, -9223372036854775807),
             (4, NULL, 0, NULL), (5, 0, 4, 0), (6, 3, -4, 2);
         CREATE TABLE seats (room_id BIGINT, user_id BIGINT, rights INTEGER);
         INSERT INTO seats VALUES (1, 7, -1), (2, 7, 3), (3, 8, -2147483648), (4, 7, -1), (6, 7, 1)",
    )
    .await;
    let user = User { id: 7, rights: Some(Rights::TOP | Rights::READ), unsigned: Unsigned::TOP };
    for (perm, keys) in [
        (Room::VIEW, &[1][..]),
        (Room::CHANGE, &[3, 4, 5]),
        (Room::ADD, &[1, 2, 3, 5]),
        (Room::DELETE, &[1]),
        (Room::ENTER, &[1, 3]),
        (Room::LEAVE, &[1, 2]),
        (Room::LOCK, &[1, 3, 4]),
        (Room::OPEN, &[3]),
        (Room::PAINT, &[1, 2]),
        (Room::SELL, &[1, 2, 3, 5, 6]),
    ] {
        allows(&mut db, Some(&user), perm, keys).await;
    }
    allows(&mut db, Some(&User { rights: None, ..user }), Room::ADD, &[]).await;
}

#[test]
fn more_than_64_bits_are_tested_only_in_memory() {
    #[derive(Permissioned)]
    #[permission(table = "keys", anyone(view, when(bits.intersects(u128::MAX))), anyone(add, when(bits.contains(1))))]
    struct Key {
        bits: u128,
    }
    assert!(None::<User>.has_perm_on(Key::VIEW, &Key { bits: 1 << 100 }));
    for perm in [Key::VIEW, Key::ADD] {
        assert!(matches!(None::<User>.sql_filter(perm), Err(SqlError::Unsupported { .. })));
    }
}

on_each_database!(bits_are_tested_as_in_rust);

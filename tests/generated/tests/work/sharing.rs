//! A batch reads what its values share once, and a user's list costs one comparison for each element.

use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering};

use diesel::connection::SimpleConnection;
use diesel::sql_types::BigInt;
use diesel::{Connection, SqliteConnection};
use permission_core::diesel::Fetch;
use permission_core::prelude::*;
use permission_core::sql::Value;

static COMPARISONS: AtomicUsize = AtomicUsize::new(0);

#[derive(Clone, Copy, Eq)]
struct Code(i64);

impl PartialEq for Code {
    fn eq(&self, other: &Self) -> bool {
        COMPARISONS.fetch_add(1, Ordering::Relaxed);
        self.0 == other.0
    }
}

impl std::hash::Hash for Code {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl From<Code> for Value {
    fn from(code: Code) -> Self {
        code.0.into()
    }
}

#[derive(PermissionUser)]
struct Clerk {
    id: i64,
    codes: HashSet<Code>,
}

#[derive(Permissioned)]
#[permission(user = Clerk, table = "rooms")]
struct Room {
    id: i64,
    is_sealed: bool,
}

#[derive(Permissioned)]
#[permission(user = Clerk, table = "cabinets")]
struct Cabinet {
    id: i64,
    code: Code,
    #[permission(references = Room)]
    room_id: i64,
}

#[derive(Permissioned)]
#[permission(user = Clerk, table = "folders", deny(view, when(cabinet__room__is_sealed || copies__room__is_sealed)))]
#[permission(relation(copies = Cabinet, through = "copies", from = "folder_id", to = "cabinet_id"))]
#[permission(authenticated(view), authenticated(change, when(user.codes.any(|code| code == cabinet__code))))]
struct Folder {
    id: i64,
    #[permission(references = Cabinet)]
    cabinet_id: i64,
}

diesel::define_sql_function! { fn seen(id: BigInt) -> BigInt; }

/// Twenty cabinets in two rooms, of which the second is sealed. It counts each look at a room.
fn archive(looks: &'static AtomicUsize) -> SqliteConnection {
    let mut db = SqliteConnection::establish(":memory:").unwrap();
    let look = |id: i64| {
        looks.fetch_add(1, Ordering::Relaxed);
        id
    };
    seen_utils::register_nondeterministic_impl(&mut db, look).unwrap();
    db.batch_execute(
        "CREATE TABLE all_rooms (id INTEGER PRIMARY KEY); INSERT INTO all_rooms VALUES (0), (1);
        CREATE TEMP VIEW rooms AS SELECT id, id AS is_sealed FROM all_rooms WHERE seen(id) = id;
        CREATE TABLE cabinets (id INTEGER PRIMARY KEY, code, room_id);
        WITH n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 19) INSERT INTO cabinets SELECT i, i, i % 2 FROM n;
        CREATE TABLE copies (folder_id, cabinet_id, PRIMARY KEY (folder_id, cabinet_id));
        INSERT INTO copies SELECT a.id * 20 + b.id, b.id FROM cabinets a, cabinets b",
    )
    .unwrap();
    db
}

#[test]
fn a_shared_room_is_read_once_for_each_way_to_it() {
    static LOOKS: AtomicUsize = AtomicUsize::new(0);
    let clerk = Clerk { id: 1, codes: HashSet::new() };
    let folders = (0..400).map(|id| Folder { id, cabinet_id: id / 20 });
    for folder in clerk.fetch_related_all(&mut archive(&LOOKS), folders).unwrap() {
        assert_eq!(
            clerk.has_perm_on(Folder::VIEW, &folder),
            folder.id % 2 == 0 && folder.cabinet_id % 2 == 0
        );
    }
    assert_eq!(LOOKS.load(Ordering::Relaxed), 2 * 2);
}

/// A set that is loaded again has another order. It is longer than what one pass can mark.
#[test]
fn a_long_list_of_the_user_is_compared_in_linear_time() {
    static LOOKS: AtomicUsize = AtomicUsize::new(0);
    const SIZE: i64 = 2000;
    let clerk = |first| Clerk { id: 1, codes: (first..first + SIZE).map(Code).collect() };
    let (first, again, other) = (clerk(0), clerk(0), clerk(1));
    COMPARISONS.store(0, Ordering::Relaxed);
    let folders = [0, 2].map(|id| Folder { id, cabinet_id: id });
    let folders = first.fetch_related_all(&mut archive(&LOOKS), folders).unwrap();
    assert!(again.has_perm_on(Folder::CHANGE, &folders[0]));
    assert!(!other.has_perm_on(Folder::CHANGE, &folders[1]));
    assert!(COMPARISONS.load(Ordering::Relaxed) < 20 * SIZE as usize);
}

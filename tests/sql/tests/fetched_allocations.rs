//! A check on a `Fetched` allocates nothing. The counter is global, so this program has one test.

use std::alloc::System;
use std::hint::black_box;

use permission_core::PermSet;
use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, Fetched};
use sqlx::{Connection, SqliteConnection};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

#[derive(PermissionUser)]
struct User {
    id: String,
    groups: Vec<String>,
    names: Vec<String>,
}

fn is_short(name: &str) -> bool {
    name.len() < 3
}

#[derive(sqlx::FromRow, Permissioned)]
#[permission(table = "folders", author(view, change), via(parent, view, change), via(self, add = change))]
#[permission(deny(change, when(parent__is_locked)), group_in("admins", view))]
#[permission(authenticated(delete, when(user.names.any(|name| name == parent__author))))]
#[permission(within(parent), deny(view, when(is_locked && !is_short(user.id))))]
#[permission(authenticated(add, when(is_short(author) && parent__is_locked)))]
struct Folder {
    id: i64,
    #[permission(write = view)]
    author: String,
    is_locked: bool,
    #[permission(references = Folder)]
    parent_id: Option<i64>,
}

#[permission_required(Folder::CHANGE)]
fn edit(user: &User, folder: &Fetched<Folder>) -> Result<i64, PermissionDenied> {
    Ok(folder.id)
}

/// The fewest of three runs, since another thread may allocate during one.
fn allocations(work: impl Fn()) -> usize {
    let run = |_| {
        let region = Region::new(ALLOCATOR);
        work();
        region.change().allocations
    };
    (0..3).map(run).min().unwrap()
}

#[tokio::test]
async fn checks_on_fetched_rows_allocate_nothing() {
    let mut db = SqliteConnection::connect("sqlite::memory:").await.unwrap();
    let tables = "CREATE TABLE folders (id, author, is_locked, parent_id);
        INSERT INTO folders VALUES (1, 'a', 0, NULL), (2, 'b', 1, 1), (3, 'b', 0, 2)";
    sqlx::raw_sql(tables).execute(&mut db).await.unwrap();
    let users = ["a", "b"].map(|id| User {
        id: id.into(),
        groups: Vec::new(),
        names: vec![id.into(), "c".into()],
    });
    let folders = users[0].list(Folder::VIEW).fetch_all(&mut db).await.unwrap();
    let moved = Folder { id: 1, author: "c".into(), is_locked: false, parent_id: Some(2) };
    let moved = users[0].fetch_related(&mut db, moved).await.unwrap();
    db.close().await.unwrap();
    assert_eq!(folders.len(), 3);
    assert_eq!(allocations(|| users[0].require_change(&folders[0], &moved).unwrap()), 0);

    let every_check = || {
        for (user, folder) in users.iter().flat_map(|user| folders.iter().map(move |it| (user, it)))
        {
            for perm in PermSet::<Folder>::all() {
                black_box(user.has_perm_on(perm, folder));
                black_box(user.has_perm_on(black_box(perm.as_str()), folder));
                black_box(user.require_perm_on(perm, folder).is_ok());
            }
            black_box((user.perms_on(folder), edit(user, folder).is_ok()));
        }
    };
    assert_eq!(allocations(|| drop(black_box(Box::new(1)))), 1);
    assert_eq!(allocations(every_check), 0);

    add_permission_logic::<Folder>(|_: &User, _, it: Option<&Folder>| {
        it.is_some_and(|it| it.id == 9)
    });
    assert_eq!(allocations(every_check), 0);
}

//! A page reads only its own rows' parents, though a deny stands at the top, or the user owns many parents.

use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, Order};
use permission_tests_sql::{Database, on_any, on_each_database};

use crate::User;
use crate::meter::{Meter, tune};

#[derive(Permissioned)]
#[permission(table = "sites", deny(any, when(is_closed)), author(field = "owner_id", change))]
struct Site {
    id: i64,
    owner_id: i64,
    is_closed: bool,
}

#[derive(Permissioned)]
#[permission(table = "boards", within(site), via(site, change), deny(change, when(site__owner_id == 0)))]
struct Board {
    id: i64,
    #[permission(references = Site)]
    site_id: i64,
}

#[derive(sqlx::FromRow, Permissioned)]
#[permission(table = "notices", within(board), anyone(view), via(board, change))]
struct Notice {
    id: i64,
    #[permission(references = Board)]
    board_id: i64,
}

on_each_database!(a_page_reads_only_its_own_parents);

async fn a_page_reads_only_its_own_parents(mut db: Database) {
    db.execute(
        "CREATE TABLE digits (n BIGINT); INSERT INTO digits VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9);
        CREATE TABLE sites (id BIGINT PRIMARY KEY, owner_id BIGINT, is_closed BOOLEAN);
        CREATE TABLE boards (id BIGINT PRIMARY KEY, site_id BIGINT);
        CREATE TABLE notices (id BIGINT PRIMARY KEY, board_id BIGINT, created BIGINT);
        INSERT INTO boards SELECT a.n + 10 * b.n + 100 * c.n + 1000 * d.n + 10000 * e.n, 0
            FROM digits a, digits b, digits c, digits d, digits e WHERE e.n < 2;
        UPDATE boards SET site_id = id * 7 % 20000;
        INSERT INTO sites SELECT id, CASE WHEN id % 10 = 1 THEN 7 ELSE id END, id % 10 = 3 FROM boards;
        INSERT INTO notices SELECT id, id * 3 % 20000, id FROM boards;
        CREATE INDEX newest ON notices (created, id)",
    )
    .await;
    tune(&mut db, "sites, boards, notices").await;
    let mut meter = Meter::start(db).await;

    // PostgreSQL may settle on a generic plan from the sixth run on.
    let pages = [
        (Notice::VIEW, "id", 2000),
        (Notice::VIEW, "created", 2000),
        (Notice::CHANGE, "id", 12_000),
    ];
    for (perm, order, most) in pages.repeat(8) {
        let newest = User { id: 7 };
        let newest = newest.list(perm).order_by(order, Order::Desc).limit(50);
        let run = async |db: &mut Database| {
            on_any!(db, |db, _builder| newest.fetch_all(db).await.unwrap())
        };
        let (page, read) = meter.measure(run).await;
        assert_eq!(page.len(), 50);
        assert!(read < most, "a page of {perm} by {order} reads {read} rows");
    }
}

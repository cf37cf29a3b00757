//! Rules whose SQL takes a turn that the property tests' models do not, asked in every way.

#![allow(clippy::duplicated_attributes)]

use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, Fetched, PushFilter};
use permission_tests_sql::{Database, on_any, on_each_database};
use sea_query::Order;
use sqlx::{FromRow, QueryBuilder};

on_each_database!(every_call_gives_the_same_rows);

#[derive(PermissionUser)]
struct User {
    id: i64,
    is_auditor: bool,
}

const USER: User = User { id: 7, is_auditor: false };

#[derive(Permissioned)]
#[permission(table = "teams", relation(parent = Team, fk = "parent_id"))]
#[permission(role(member, when(head == user.id || parent.is(member))))]
struct Team {
    id: i64,
    head: i64,
}

#[derive(Permissioned)]
#[permission(table = "passes")]
struct Pass {
    holder: i64,
    level: i64,
    #[permission(references = Team)]
    team_id: Option<i64>,
}

/// The struct has no field for either foreign key.
#[derive(FromRow, Permissioned)]
#[permission(
    table = "nodes",
    permissions(
        ranged, heavy, kept, below, either, unkept, matched, deeply, ping, pong, relayed, paired,
        shared, staffed, passed
    ),
    relation(parent = Node, fk = "parent_id"),
    relation(team = Team, fk = "team_id"),
    relation(passes = Pass, reverse = "node_id"),
    anyone(ranged, when(level == 3 || level < 2)),
    anyone(heavy, when(weight > 0.5)),
    role(keeper, kept, either, when(owner == user.id || parent.is(keeper))),
    authenticated(below, when(parent.is(keeper))),
    collaborators(field = "passes__holder", either),
    anyone(unkept),
    deny(unkept, when(is(keeper))),
    // Subqueries that read a row around them, and would else go to a `WITH`.
    authenticated(matched, when(passes.any(|p|
        p.level == level && (p.holder == user.id || p.team__head == user.id)
    ))),
    authenticated(deeply, when(parent.any(|n| n.parent.any(|m| m.passes.any(|p|
        p.level == n.level && (p.holder == user.id || p.team__head == user.id)
    ))))),
    // `pong` is first met inside `ping`, where the way back is cut.
    via(self, ping = pong, pong = ping),
    author(field = "owner", ping),
    via(self, relayed = ping, when(level == 0)),
    via(self, relayed = pong),
    // `odd` waits for `even`, which then turns out not to need it.
    role(even, when(parent.is(odd) && user.is_auditor || owner == user.id)),
    role(odd, when(parent.is(even))),
    authenticated(paired, when(parent.is(even) || parent.is(odd))),
    role(sharer, shared, when(team__head == user.id || parent.is(sharer))),
    role(worker, staffed, when(team.is(member) || parent.is(worker))),
    role(guest, passed, when(passes.any(|p| p.holder == user.id && p.level == level) || parent.is(guest))),
)]
struct Node {
    id: i64,
    owner: i64,
    level: i64,
    weight: f64,
}

/// Nodes 1 to 3 are a chain, and so are 4 to 6.
async fn fill(database: &mut Database) {
    database
        .execute(
            "CREATE TABLE teams (id BIGINT, head BIGINT, parent_id BIGINT);
             CREATE TABLE passes (node_id BIGINT, holder BIGINT, level BIGINT, team_id BIGINT);
             CREATE TABLE nodes (id BIGINT, parent_id BIGINT, team_id BIGINT,
                 owner BIGINT, level BIGINT, weight DOUBLE PRECISION);
             INSERT INTO teams VALUES (4, 7, NULL), (5, 0, 4), (6, 0, NULL);
             INSERT INTO passes VALUES (4, 7, 2, NULL), (5, 0, 2, 4), (6, 7, 3, NULL), (1, 0, 2, 6);
             INSERT INTO nodes VALUES (1, NULL, 6, 7, 1, 0.25), (2, 1, NULL, 0, 2, 0.75),
                 (3, 2, 5, 0, 3, 0.5), (4, NULL, 4, 0, 4, 0), (5, 4, NULL, 0, 2, 1), (6, 5, 6, 0, 3, 0)",
        )
        .await;
    if let Database::Postgres(_) = database {
        database.execute("ANALYZE teams, passes, nodes").await;
    }
}

async fn every_call_gives_the_same_rows(mut database: Database) {
    fill(&mut database).await;
    let cases: [(_, &[i64]); 13] = [
        (Node::RANGED, &[1, 3, 6]),
        (Node::HEAVY, &[2, 5]),
        (Node::KEPT, &[1, 2, 3]),
        (Node::BELOW, &[2, 3]),
        (Node::EITHER, &[1, 2, 3, 4, 6]),
        (Node::UNKEPT, &[4, 5, 6]),
        (Node::MATCHED, &[5, 6]),
        (Node::DEEPLY, &[6]),
        (Node::RELAYED, &[1]),
        (Node::PAIRED, &[2, 3]),
        (Node::SHARED, &[4, 5, 6]),
        (Node::STAFFED, &[3, 4, 5, 6]),
        (Node::PASSED, &[6]),
    ];
    for (perm, expected) in cases {
        let page = USER.sql_keys(perm).unwrap().first(9, Order::Asc);
        for filter in [USER.sql_filter(perm).unwrap(), page] {
            assert_eq!(database.ids("nodes", filter).await, expected, "{perm}");
        }
        for id in 1..=6 {
            let checked = database.is_allowed(&USER.sql_check(perm, id).unwrap()).await;
            let answers = on_any!(&mut database, |db, _builder| {
                let node: Fetched<Node> = USER.fetch(&mut *db, id).await.unwrap().unwrap();
                let fetched = USER.has_perm_on(perm, &node);
                let node = USER.fetch_related(db, node.into_inner()).await.unwrap();
                [checked, fetched, USER.has_perm_on(perm, &node)]
            });
            assert_eq!(answers, [expected.contains(&id); 3], "{perm} on {id}");
        }
        on_any!(&mut database, |db, _builder| {
            let page = USER.list(perm).limit(9).fetch_all(&mut *db).await.unwrap();
            assert_eq!(page.iter().map(|it| it.id).collect::<Vec<_>>(), expected, "{perm}");
            let mut select = QueryBuilder::new("SELECT id FROM nodes WHERE ");
            select.push_filter(&USER, perm).unwrap().push(" ORDER BY id");
            let pushed: Vec<i64> = select.build_query_scalar().fetch_all(db).await.unwrap();
            assert_eq!(pushed, expected, "{perm}");
        });
    }
}

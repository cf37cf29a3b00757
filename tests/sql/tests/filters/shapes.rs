//! How deep and how large a statement gets, and the loops that have none.

#![allow(clippy::duplicated_attributes)]

use permission_core::PermSet;
use permission_core::prelude::*;
use permission_core::sea_query::SqlError;
use permission_tests::orgs::{Crew, Folder, Rows, World};
use permission_tests_sql::Type::{Bool, Integer};
use permission_tests_sql::{Database, on_each_database, row};
use sea_query::{Order, Query, SqliteQueryBuilder};

#[derive(PermissionUser)]
struct User {
    id: i64,
}

const USER: User = User { id: 7 };

/// Each model has several rules and denies, and delegates to the next.
macro_rules! chain {
    ($last:ident $table:literal) => {
        #[derive(Permissioned)]
        #[permission(table = $table, author(view), deny(view, when(is_locked)))]
        struct $last { id: i64, author: i64, is_locked: bool }
    };
    ($name:ident $table:literal $next:ident $($rest:tt)*) => {
        #[derive(Permissioned)]
        #[permission(table = $table, author(view), collaborators(view), via(parent, view))]
        #[permission(deny(view, when(is_locked)), deny(view, when(banned == user.id)))]
        #[permission(relation(parent = $next, fk = "parent_id"))]
        struct $name {
            id: i64,
            author: i64,
            is_locked: bool,
            #[permission(through = "helpers", from = "from_id", to = "to_id")]
            collaborators: Vec<i64>,
            #[permission(through = "bans", from = "from_id", to = "to_id")]
            banned: Vec<i64>,
        }

        chain!($next $($rest)*);
    };
}

chain!(L0 "l0" L1 "l1" L2 "l2" L3 "l3" L4 "l4" L5 "l5" L6 "l6");

/// A list, a page, a count and a check.
fn statements<M: Permissioned<User: PermissionUser<Id = i64>>>(
    user: Option<&M::User>,
    perm: Perm<M>,
    table: &'static str,
) -> [String; 4] {
    let list = |filter| Query::select().column("id").from(table).cond_where(filter).take();
    let keys = user.sql_keys(perm).unwrap();
    let (filter, check) = (user.sql_filter(perm).unwrap(), user.sql_check(perm, 1).unwrap());
    [list(filter), list(keys.first(9, Order::Asc)), keys.count(), check]
        .map(|it| it.to_string(SqliteQueryBuilder))
}

/// How many queries the innermost one is inside of.
fn nesting(sql: &str) -> usize {
    let (mut open, mut deepest) = (Vec::new(), 0);
    for (index, bracket) in sql.match_indices(['(', ')']) {
        match bracket {
            "(" => open.push(["(SELECT", "(WITH"].iter().any(|it| sql[index..].starts_with(it))),
            _ => drop(open.pop()),
        }
        deepest = open.iter().filter(|is_query| **is_query).count().max(deepest);
    }
    deepest
}

/// The parser of SQLite before 3.46 has a stack of 100 entries, and a subquery takes about ten.
#[test]
fn chains_and_recursions_stay_flat() {
    let mut all = vec![statements(Some(&USER), L0::VIEW, "l0")];
    let world = World::new(&Rows::new(0));
    for user in world.askers() {
        all.extend(PermSet::<Crew>::all().iter().map(|perm| statements(user, perm, "crews")));
        all.extend(PermSet::<Folder>::all().iter().map(|perm| statements(user, perm, "folders")));
    }
    let deepest = all.iter().flatten().max_by_key(|sql| nesting(sql)).unwrap();
    assert!(nesting(deepest) <= 7, "{}: {deepest}", nesting(deepest));
}

async fn six_chained_vias_run(mut database: Database) {
    let columns =
        [("id", Integer), ("parent_id", Integer), ("author", Integer), ("is_locked", Bool)];
    for (level, table) in (0..).zip(["l0", "l1", "l2", "l3", "l4", "l5", "l6"]) {
        // Row 1 leads to the user's, and so does row 2, but through one that is locked.
        let author = |id| if level == 6 && id < 3 { 7_i64 } else { 0 };
        let rows = (1..=3_i64).map(|id| row![id, id, author(id), level == 4 && id == 2]);
        database.fill(table, &columns, rows).await;
    }
    database.link("helpers", []).await;
    database.link("bans", []).await;
    assert_eq!(database.ids("l0", USER.sql_filter(L0::VIEW).unwrap()).await, [1]);
    assert_eq!(
        database.ids("l0", USER.sql_keys(L0::VIEW).unwrap().first(9, Order::Asc)).await,
        [1]
    );
    assert!(database.is_allowed(&USER.sql_check(L0::VIEW, 1).unwrap()).await);
    assert!(!database.is_allowed(&USER.sql_check(L0::VIEW, 2).unwrap()).await);
}

/// Each model reaches the next by two ways.
macro_rules! ladder {
    ($last:ident) => {
        #[derive(Permissioned)]
        #[permission(table = "rungs", author(view))]
        struct $last { id: i64, author: i64 }
    };
    ($name:ident $next:ident $($rest:ident)*) => {
        #[derive(Permissioned)]
        #[permission(table = "rungs", author(view), via(left, view), via(right, view))]
        #[permission(relation(left = $next, fk = "left_id"), relation(right = $next, fk = "right_id"))]
        struct $name { id: i64, author: i64 }

        ladder!($next $($rest)*);
    };
}

ladder!(R20 R19 R18 R17 R16 R15 R14 R13 R12 R11 R10 R9 R8 R7 R6 R5 R4 R3 R2 R1 R0);

#[test]
fn a_role_that_many_paths_reach_is_written_once() {
    let (ten, twenty) =
        (statements(Some(&USER), R10::VIEW, "rungs"), statements(Some(&USER), R20::VIEW, "rungs"));
    for (ten, twenty) in ten.iter().zip(twenty) {
        assert!(twenty.len() < ten.len() * 5 / 2, "{} and {}", ten.len(), twenty.len());
    }
}

/// Row n leads to row n - 1, by the left key if n is even. The user wrote row 1.
async fn a_million_paths_run(mut database: Database) {
    let columns = ["id", "left_id", "right_id", "author"].map(|name| (name, Integer));
    let rows = (1..=23_i64).map(|id| {
        let (left, right) = if id % 2 == 0 { (id - 1, 0) } else { (0, id - 1) };
        row![id, left, right, if id == 1 { 7_i64 } else { 0 }]
    });
    database.fill("rungs", &columns, rows).await;
    if let Database::Postgres(_) = database {
        database.execute("SET jit = off").await;
    }
    assert_eq!(
        database.ids("rungs", USER.sql_filter(R20::VIEW).unwrap()).await,
        Vec::from_iter(1..=21)
    );
    assert!(database.is_allowed(&USER.sql_check(R20::VIEW, 21).unwrap()).await);
    assert!(!database.is_allowed(&USER.sql_check(R20::VIEW, 22).unwrap()).await);
}

#[test]
fn each_comparison_and_each_hop_counts_towards_the_limit() {
    #[derive(PermissionUser)]
    struct Counter {
        id: i64,
        numbers: Vec<i64>,
    }

    #[derive(Permissioned)]
    #[permission(table = "cells", user = Counter, relation(next = Cell, fk = "next_id"))]
    #[permission(anyone(view, when(user.numbers.any(|number| next__id == number))))]
    struct Cell {
        id: i64,
    }

    let filter = |count| Counter { id: 1, numbers: (0..count).collect() }.sql_filter(Cell::VIEW);
    assert!(filter(5_000).is_ok());
    assert_eq!(filter(5_001), Err(SqlError::TooLarge { what: "tests", limit: 10_000 }));
}

#[test]
fn a_loop_under_a_negation_or_by_two_joined_steps_is_an_error() {
    #[derive(Permissioned)]
    #[permission(table = "hens", relation(egg = Egg, fk = "egg_id"))]
    #[permission(role(even, change, when(author == user.id || !egg.is(odd))))]
    struct Hen {
        id: i64,
        author: i64,
    }

    #[derive(Permissioned)]
    #[permission(table = "eggs", role(odd, when(hen.is(even))), relation(hen = Hen, fk = "hen_id"))]
    struct Egg {
        id: i64,
    }

    #[derive(Permissioned)]
    #[permission(table = "people", relation(mother = Person, fk = "mother_id"), relation(father = Person, fk = "father_id"))]
    #[permission(role(noble, view, when(id == user.id || mother.is(noble) && father.is(noble))))]
    #[permission(authenticated(add), deny(add, when(is(noble))), via(mother, change))]
    struct Person {
        id: i64,
    }

    let error = |model| Err(SqlError::SelfDelegation { model });
    assert_eq!(USER.sql_filter(Hen::CHANGE), error("Egg"));
    for perm in [Person::VIEW, Person::ADD, Person::CHANGE] {
        assert_eq!(USER.sql_filter(perm), error("Person"));
    }
}

#[test]
fn a_loop_needs_one_model_with_a_key() {
    #[derive(Permissioned)]
    #[permission(table = "links", relation(next = Link, reverse = "previous_id"))]
    #[permission(role(linked, view, when(user_id == user.id || next.is(linked))))]
    struct Link {
        user_id: i64,
    }

    assert_eq!(USER.sql_filter(Link::VIEW), Err(SqlError::MissingKey { model: "Link" }));
}

#[derive(Permissioned)]
#[permission(table = "nodes", relation(parent = Node, fk = "parent_id"))]
#[permission(role(barred, change, when(barred_id == user.id || parent.is(barred))))]
#[permission(authenticated(view), deny(view, when(is(barred))))]
struct Node {
    id: i64,
    barred_id: i64,
}

/// MariaDB stops a recursive query after `max_recursive_iterations` steps, with only a warning.
async fn a_recursion_that_is_cut_short_lifts_no_deny(mut database: Database) {
    let columns = ["id", "parent_id", "barred_id"].map(|name| (name, Integer));
    let rows = (1..=30_i64).map(|id| row![id, id - 1, if id == 2 { 7_i64 } else { 0 }]);
    database.fill("nodes", &columns, rows).await;
    if database.is_mariadb() {
        database.execute("SET SESSION max_recursive_iterations = 10").await;
    }
    // Cut short, it also refuses the one row that is allowed.
    let allowed = if database.is_mariadb() { vec![] } else { vec![1] };
    assert_eq!(database.ids("nodes", USER.sql_filter(Node::VIEW).unwrap()).await, allowed);
    let keys = USER.sql_keys(Node::VIEW).unwrap();
    assert_eq!(database.integers(&keys.count()).await, [allowed.len() as i64]);
    assert!(!database.is_allowed(&USER.sql_check(Node::VIEW, 20).unwrap()).await);
    assert!(!database.is_allowed(&USER.sql_check(Node::VIEW, 5).unwrap()).await);
    assert!(database.is_allowed(&USER.sql_check(Node::VIEW, 1).unwrap()).await);
}

on_each_database!(
    six_chained_vias_run,
    a_million_paths_run,
    a_recursion_that_is_cut_short_lifts_no_deny
);

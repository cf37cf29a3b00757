//! `check_schema` reports what would fail or stay undecided in a later call, whatever the tables are. It
//! sees every model of its program, so this is one of its own.

#![allow(dead_code)]

use permission_core::prelude::*;
use permission_core::sql::SchemaFinding;
use permission_core::sqlx::check_schema;
use sqlx::{Connection, FromRow, SqliteConnection};

#[derive(PermissionUser)]
struct User {
    id: i64,
    badge: Badge,
}

/// It can be neither copied nor bound.
#[derive(PartialEq)]
struct Badge;

#[derive(Clone, PartialEq)]
struct TeamId(String);

fn is_even(number: &i64) -> bool {
    number % 2 == 0
}

fn badge_of(_: &Badge) -> Badge {
    Badge
}

const BADGE: Badge = Badge;

#[derive(Permissioned)]
struct Settings {
    is_open: bool,
}

#[derive(Permissioned)]
#[permission(table = "teams", role(even, when(is_even(size))))]
struct Team {
    id: TeamId,
    size: i64,
}

#[derive(Permissioned)]
#[permission(table = "orgs", role(large, when(is_even(seats))), anyone(view, when(is(large))))]
struct Org {
    id: i64,
    seats: i64,
    settings: Settings,
}

#[derive(FromRow)]
struct Unseen {}

#[derive(FromRow, Permissioned)]
#[permission(anyone(view, when(is_shown)))]
struct Part {
    is_shown: bool,
}

#[derive(FromRow, Permissioned)]
#[permission(table = "notes", permissions(call, json, badge), relation(org = Org, fk = "org_id"))]
#[permission(anyone(add, when(team__size > 1)), via(part, view))]
#[permission(authenticated(call, when(org.is(large))), anyone(json, when(org__settings__is_open)))]
#[permission(anyone(badge, when(badge_of(user.badge) == BADGE && org__seats > 1)))]
struct Note {
    id: i64,
    #[permission(references = Team)]
    team_id: TeamId,
    #[sqlx(flatten)]
    part: Part,
    #[sqlx(flatten)]
    unseen: Unseen,
}

#[derive(Permissioned)]
#[permission(table = "folders", via(parent, view))]
struct Folder {
    id: i64,
    #[permission(references = Folder)]
    parent_id: Option<i64>,
}

#[derive(Permissioned)]
#[permission(table = "sites", deny(add, change, when(is_read_only)), deny(any, when(is_closed)))]
struct Site {
    id: i64,
    is_read_only: bool,
    is_closed: bool,
}

#[derive(Permissioned)]
#[permission(table = "boards", within(site, also(add)))]
struct Board {
    id: i64,
    #[permission(references = Site)]
    site_id: i64,
}

/// Of the site's first deny only `add` arrives, and `delete` has none to lose.
#[derive(Permissioned)]
#[permission(table = "cards", within(board, also(add, change, delete)))]
struct Card {
    id: i64,
    #[permission(references = Board)]
    board_id: i64,
}

#[tokio::test]
async fn each_is_reported_once_with_its_advice() {
    let mut db = SqliteConnection::connect("sqlite::memory:").await.unwrap();
    let tables = "
        CREATE TABLE teams (id TEXT PRIMARY KEY, size INTEGER);
        CREATE TABLE orgs (id INTEGER PRIMARY KEY, seats INTEGER, settings TEXT);
        CREATE TABLE notes (id INTEGER PRIMARY KEY, team_id TEXT UNIQUE, org_id INTEGER UNIQUE);
        CREATE TABLE sites (id INTEGER PRIMARY KEY, is_read_only BOOLEAN, is_closed BOOLEAN);
        CREATE TABLE boards (id INTEGER PRIMARY KEY, site_id INTEGER UNIQUE);
        CREATE TABLE cards (id INTEGER PRIMARY KEY, board_id INTEGER UNIQUE);
        CREATE TABLE folders (id INTEGER PRIMARY KEY, parent_id INTEGER UNIQUE)";
    sqlx::raw_sql(tables).execute(&mut db).await.unwrap();
    let report = check_schema(&mut db).await.unwrap();
    let assert_are = |findings: &[SchemaFinding], expected: &[&str]| {
        for says in expected {
            assert!(findings.iter().any(|found| found.message.contains(says)), "{says}: {report}");
        }
        assert_eq!(findings.len(), expected.len(), "{report}");
    };
    assert_are(
        report.faults(),
        &[
            "`team_id` is a `schema_policy::TeamId`; implement `Clone` and `Into<permission_core::sql::Value>`",
            "there is no column `notes.is_shown`",
            "`is_even(seats)` takes a field of a related `Org`, which only the database has",
            "`Settings` has no table",
            "`badge_of(user.badge)` takes a field that cannot be copied",
            "`Folder` delegates to itself",
        ],
    );
    assert_are(
        report.advice(),
        &[
            "no call can find a `Team` by its key",
            "a `deny` of `change` on `Site` does not reach `Card`, since the `within` of `Board` has no `also(change)`",
            "lists and filters may fail, since `is_even(seats)` takes a field of `Org`",
            "`fetch_related` cannot find a `Note`'s relation, since `org` needs the column",
        ],
    );
}

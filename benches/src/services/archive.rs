//! An archive. Each user sees a few hundred of 500,000 items, by several rules that share their roles.

use permission_core::prelude::*;

use super::{Call, Case, User};

#[derive(Permissioned)]
#[permission(app = "archive", table = "seats", role(mine, when(user_id == user.id && is_confirmed)))]
struct Seat {
    id: i64,
    user_id: i64,
    is_confirmed: bool,
    is_admin: bool,
    sees_all: bool,
}

#[derive(Permissioned)]
#[permission(app = "archive", table = "teams", role(member, when(seats.is(mine))))]
#[permission(relation(seats = Seat, through = "team_seats", from = "team_id", to = "seat_id"))]
struct Team {
    id: i64,
    sees_all: bool,
}

#[derive(Permissioned)]
#[permission(app = "archive", table = "orgs")]
#[permission(relation(seats = Seat, reverse = "org_id"))]
#[permission(relation(teams = Team, reverse = "org_id"))]
#[permission(role(member, when(seats.is(mine))))]
#[permission(role(admin, when(seats.any(|s| s.is(mine) && s.is_admin))))]
#[permission(role(overseer, when(
    seats.any(|s| s.is(mine) && s.sees_all) || teams.any(|t| t.sees_all && t.is(member))
)))]
struct Org {
    id: i64,
}

#[derive(Permissioned)]
#[permission(app = "archive", table = "shelf_users")]
struct ShelfUser {
    user_id: i64,
    read_only: bool,
}

#[derive(Permissioned)]
#[permission(app = "archive", table = "shelf_teams")]
struct ShelfTeam {
    #[permission(references = Team)]
    team_id: i64,
    read_only: bool,
}

#[derive(Permissioned)]
#[permission(app = "archive", table = "shelves")]
#[permission(relation(users = ShelfUser, reverse = "shelf_id"))]
#[permission(relation(teams = ShelfTeam, reverse = "shelf_id"))]
#[permission(role(reader, when(users__user_id == user.id || teams__team.is(member))))]
#[permission(role(writer, when(
    users.any(|u| u.user_id == user.id && !u.read_only)
        || teams.any(|t| t.team.is(member) && !t.read_only)
)))]
struct Shelf {
    id: i64,
}

#[derive(Clone, sqlx::FromRow, Permissioned)]
#[permission(app = "archive", table = "items")]
#[permission(relation(shelves = Shelf, through = "item_shelves", from = "item_id", to = "shelf_id"))]
#[permission(author(field = "owner_id", view, change, delete))]
#[permission(authenticated(view, change, delete, when(org.is(admin))))]
#[permission(authenticated(view, change, when(org.is(overseer))))]
#[permission(authenticated(view, when(org.is(member) && shelves.is(reader))))]
#[permission(authenticated(change, when(org.is(member) && shelves.is(writer))))]
pub struct Item {
    pub id: i64,
    #[permission(references = Org)]
    org_id: Option<i64>,
    owner_id: Option<i64>,
    title: String,
}

pub const PERMISSIONS: [Perm<Item>; 3] = [Item::VIEW, Item::CHANGE, Item::DELETE];

const MINE: &str = "
    WITH seat AS (
        SELECT s.id, s.org_id, s.is_admin, s.is_admin OR s.sees_all OR EXISTS (
            SELECT FROM team_seats x JOIN teams t ON t.id = x.team_id
            WHERE x.seat_id = s.id AND t.sees_all AND t.org_id = s.org_id) has_all
        FROM seats s WHERE s.user_id = $1 AND s.is_confirmed),
    shelf AS (
        SELECT shelf_id, read_only FROM shelf_users WHERE user_id = $1
        UNION ALL SELECT t.shelf_id, t.read_only
        FROM seat JOIN team_seats x ON x.seat_id = seat.id JOIN shelf_teams t ON t.team_id = x.team_id)";
const TABLES: &str = "items r LEFT JOIN seat s ON s.org_id = r.org_id";
const KEYS: &str = "SELECT id FROM items WHERE owner_id = $1
    UNION SELECT i.id FROM seat JOIN items i USING (org_id) WHERE has_all
    UNION SELECT i.id FROM shelf JOIN item_shelves x USING (shelf_id)
        JOIN items i ON i.id = x.item_id JOIN seat USING (org_id)";

pub const OWN_ITEM: &str =
    "SELECT max(item_id) FROM item_shelves JOIN shelf_users USING (shelf_id) WHERE user_id = $1";

/// The conditions for `view`, `change` and `delete`.
fn tests() -> [String; 3] {
    let [view, change] = ["TRUE", "NOT read_only"].map(|test| {
        format!(
            "(r.owner_id = $1 OR s.has_all OR s.id IS NOT NULL AND EXISTS (
                SELECT FROM item_shelves x JOIN shelf USING (shelf_id) WHERE x.item_id = r.id AND {test})) IS TRUE"
        )
    });
    [view, change, "(r.owner_id = $1 OR s.is_admin) IS TRUE".to_owned()]
}

/// The flags of the items whose keys are `$2`.
pub fn flags_by_hand() -> String {
    format!("{MINE} SELECT r.id, {} FROM {TABLES} WHERE r.id = ANY($2)", tests().join(", "))
}

pub fn cases() -> [Case; 5] {
    let [view, change, delete] = tests();
    let rows = format!("{MINE} SELECT r.*, {view}, {change}, {delete} FROM {TABLES} WHERE r.id");
    let first = format!("SELECT id FROM items WHERE id IN ({KEYS}) ORDER BY title, id LIMIT 50");
    let case = |name, call, flags, by_hand| Case { name, call, key: OWN_ITEM, by_hand, flags };
    let filter = format!("{MINE} SELECT r.id FROM {TABLES} WHERE r.id = $2 AND {change}");
    [
        case(
            "archive, 50 by title",
            Call::ItemsByTitle,
            3,
            format!("{rows} IN ({first}) ORDER BY r.title, r.id"),
        ),
        case("archive, all rows", Call::AllItems, 3, format!("{rows} IN ({KEYS}) ORDER BY r.id")),
        case(
            "archive, the count",
            Call::CountOfItems,
            0,
            format!("{MINE} SELECT count(*) FROM ({KEYS}) k"),
        ),
        case("archive, one row", Call::OneItem, 3, format!("{rows} = $2")),
        case("archive, a filter on one row", Call::Filter("items", Item::CHANGE.into()), 0, filter),
    ]
}

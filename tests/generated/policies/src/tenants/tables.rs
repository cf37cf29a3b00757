//! Skewed rows for a policy of tenants, in SQL that every database takes.
//!
//! Below the top, each row with an even key belongs to the huge tenant 1. The others share out the rest.

use super::Tenancy;

pub const LEVELS: [&str; 3] = ["tenants", "spaces", "projects"];

/// The kinds of user, whose ids count from 1.
pub const USERS: [&str; 5] = [
    "a stranger",
    "a guest",
    "a member of a small tenant",
    "a member of the huge tenant",
    "an admin of the huge tenant",
];

pub const HUGE_TENANT: i64 = 1;

/// The rows of each level at scale 1. They are so many that no database would rather scan than look up.
const SIZES: [u64; 3] = [1000, 1200, 1400];
const ITEMS: u64 = 6000;

/// The tables that any policy may name, with their keys and the indexes for the pages.
pub fn create() -> Vec<String> {
    let node = "id BIGINT PRIMARY KEY, parent_id BIGINT NOT NULL, owner_id BIGINT NOT NULL, \
        is_deleted BOOLEAN NOT NULL, created BIGINT NOT NULL";
    let pair = |a: &str, b: &str, more: &str| {
        format!("{a} BIGINT NOT NULL, {b} BIGINT NOT NULL, {more} PRIMARY KEY ({a}, {b})")
    };
    let mut tables = vec![
        ("digits".to_owned(), "n BIGINT".to_owned()),
        ("numbers".into(), "n BIGINT PRIMARY KEY".into()),
        ("users".into(), "id BIGINT PRIMARY KEY".into()),
        ("items".into(), node.into()),
        ("shares".into(), pair("item_id", "user_id", "")),
        ("teams".into(), "id BIGINT PRIMARY KEY, tenant_id BIGINT, sees_all BOOLEAN".into()),
        ("team_members".into(), pair("team_id", "user_id", "")),
        ("grants".into(), pair("node_id", "team_id", "")),
    ];
    for level in LEVELS {
        tables.push((level.into(), node.into()));
        tables.push((format!("{level}_seats"), pair("node_id", "user_id", "grade BIGINT,")));
    }
    let each = tables.into_iter().map(|(name, columns)| format!("CREATE TABLE {name} ({columns})"));
    let indexes =
        ["newest ON items (created, id)", "newest_of_parent ON items (parent_id, created, id)"];
    each.chain(indexes.map(|index| format!("CREATE INDEX {index}"))).collect()
}

/// Statements that insert the rows. Every table grows with `scale`, and so do the rows of the huge tenant.
pub fn fill(policy: &Tenancy, scale: u64) -> Vec<String> {
    let size = |level| scale * if level == policy.depth { ITEMS } else { SIZES[level] };
    let (items, users, teams) = (size(policy.depth), 4000 * scale, 1000 * scale);
    let mut all = vec![
        "INSERT INTO digits VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9)".to_owned(),
        format!(
            "INSERT INTO numbers SELECT 1 + a.n + 10 * b.n + 100 * c.n + 1000 * d.n + 10000 * e.n \
             FROM digits a, digits b, digits c, digits d, digits e \
             WHERE 1000 * d.n + 10000 * e.n < {items} ORDER BY 1"
        ),
    ];
    let mut insert = |table: &str, values: &str, rows: String| {
        all.push(format!("INSERT INTO {table} SELECT {values} FROM numbers WHERE {rows}"));
    };
    let up_to = |count: u64| format!("n <= {count}");
    // One of the users from 10 on.
    let someone = format!("10 + n * 7 % {}", users - 11);
    let tenant = format!("CASE WHEN n % 2 = 0 THEN 1 ELSE 2 + n % {} END", size(0) - 1);
    insert("users", "n", up_to(users));
    for level in 0..=policy.depth {
        let (table, rows) = (policy.table(level), size(level));
        let parent = match level {
            0 => "0".to_owned(),
            // An average tenant has more than a handful of items.
            1 if policy.depth == 1 => "CASE WHEN n % 2 = 0 THEN 1 ELSE 2 + n % 299 END".to_owned(),
            1 => tenant.clone(),
            _ => format!("1 + (n - 1) % {}", size(level - 1)),
        };
        let created = format!("n - (1 - n % 2) * {}", 2 * policy.newer_items);
        insert(table, &format!("n, {parent}, {someone}, n % 97 = 0, {created}"), up_to(rows));
        if level < policy.depth {
            let node = if level == 0 { tenant.clone() } else { format!("1 + n % {rows}") };
            let seats = format!("{table}_seats");
            insert(&seats, &format!("{node}, {someone}, 1 + n % 2"), up_to(users - 11));
            if level > 0 {
                insert(&seats, "n, 3, 1", "n = 1".into());
                insert(&seats, "n, 4, 1", format!("n % 40 = 2 AND n <= {rows}"));
            }
        }
    }
    insert("shares", &format!("n, {someone}"), format!("n % 3 = 0 AND n <= {items}"));
    insert("shares", "n * 290, 2", up_to(20));
    insert("teams", &format!("n, {tenant}, n % 10 = 0"), up_to(teams));
    // Team 2 has half of all members.
    let team = format!("CASE WHEN n % 2 = 0 THEN 2 ELSE 1 + n % {teams} END");
    insert("team_members", &format!("{team}, {someone}"), up_to(users - 11));
    let parents = size(policy.depth - 1);
    insert("grants", &format!("n, 3 + n % {}", teams - 3), up_to(parents));
    insert("grants", "n, 2", format!("n % 200 = 4 AND n <= {parents}"));
    all.push("INSERT INTO tenants_seats VALUES (3, 3, 1), (1, 4, 1), (1, 5, 2)".into());
    all.push("INSERT INTO team_members VALUES (1, 3), (2, 4)".into());
    all
}

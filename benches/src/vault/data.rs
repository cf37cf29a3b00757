//! The archive's rows in the same proportions: an organization has 1,000 items, 40 seats, 8 teams and 40 shelves.

use std::fmt::Write;

const SEATS: usize = 40;
const TEAMS: usize = 8;
const SHELVES: usize = 40;

/// The key of a row, as the text of a UUID.
pub fn uuid(kind: char, number: usize) -> String {
    let digits =
        format!("{:032x}", fastrand::Rng::with_seed((kind as u64) << 32 | number as u64).u128(..));
    [0..8, 8..12, 12..16, 16..20, 20..32].map(|part| &digits[part]).join("-")
}

/// The statements that insert them. A user has the number of their seat.
pub fn rows(items: usize) -> String {
    let (mut rng, mut sql, orgs) = (fastrand::Rng::with_seed(1), String::new(), items / 1000);
    let mut insert = |table: &str, keys: &[(char, usize)], rest: &str| {
        let keys =
            Vec::from_iter(keys.iter().map(|(kind, number)| format!("'{}'", uuid(*kind, *number))));
        _ = writeln!(sql, "INSERT OR IGNORE INTO {table} VALUES ({}{rest});", keys.join(", "));
    };
    let flags = |rng: &mut fastrand::Rng, percents: &[u8]| {
        String::from_iter(percents.iter().map(|percent| format!(", {}", rng.u8(..100) < *percent)))
    };
    for org in 0..orgs {
        insert("orgs", &[('o', org)], "");
        let shelves = org * SHELVES..(org + 1) * SHELVES;
        let teams = org * TEAMS..(org + 1) * TEAMS;
        shelves.clone().for_each(|shelf| insert("shelves", &[('h', shelf), ('o', org)], ""));
        for team in teams.clone() {
            insert("teams", &[('t', team), ('o', org)], &flags(&mut rng, &[3]));
            for _ in 0..3 {
                insert(
                    "shelf_teams",
                    &[('h', rng.usize(shelves.clone())), ('t', team)],
                    &flags(&mut rng, &[50]),
                );
            }
        }
        for seat in org * SEATS..(org + 1) * SEATS {
            insert("seats", &[('s', seat), ('o', org), ('u', seat)], &flags(&mut rng, &[95, 5, 5]));
            for _ in 0..2 {
                insert("team_seats", &[('t', rng.usize(teams.clone())), ('s', seat)], "");
            }
            for _ in 0..3 {
                insert(
                    "shelf_users",
                    &[('h', rng.usize(shelves.clone())), ('u', seat)],
                    &flags(&mut rng, &[50]),
                );
            }
        }
    }
    for item in 0..items {
        let (title, org) = (format!(", '{:x}'", rng.u64(..)), item % orgs);
        if item >= items * 4 / 5 {
            insert(
                "items (id, owner_id, title)",
                &[('i', item), ('u', rng.usize(..orgs * SEATS))],
                &title,
            );
            continue;
        }
        insert("items (id, org_id, title)", &[('i', item), ('o', org)], &title);
        for _ in 0..1 + usize::from(item % 4 == 0) {
            insert("item_shelves", &[('i', item), ('h', org * SHELVES + rng.usize(..SHELVES))], "");
        }
    }
    sql
}

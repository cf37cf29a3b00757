//! The tables of `permission_tests::orgs`.

use permission_tests::orgs::Rows;
use sea_query::Value;

use crate::Type::{Bool, Integer, Text};
use crate::{Database, Type, row};

fn columns(
    integers: &[&'static str],
    others: &[(&'static str, Type)],
) -> Vec<(&'static str, Type)> {
    integers.iter().map(|name| (*name, Integer)).chain(others.iter().copied()).collect()
}

pub async fn store(database: &mut Database, rows: &Rows) {
    let Rows { crews, seats, orgs, shares, folders, .. } = rows;
    let names = columns(&["id", "lead", "parent_id", "rank"], &[("is_open", Bool)]);
    let rows = crews.iter().map(|it| row![it.id, it.lead, it.parent, it.rank, it.is_open]);
    database.fill("crews", &names, rows).await;
    database.link("crew_members", crews.iter().map(|it| (it.id, it.members.clone()))).await;
    database.link("subcrews", crews.iter().map(|it| (it.id, it.subcrews.clone()))).await;

    let names = columns(&["id", "org_id", "user_id", "crew_id", "ends_at"], &[("level", Text)]);
    let rows = seats.iter().map(|it| {
        let level = it.level.map_or(Value::String(None), Value::from);
        row![it.id, it.org_id, it.user_id, it.crew, it.ends_at, level]
    });
    database.fill("seats", &names, rows).await;

    database.fill("orgs", &[("id", Integer)], orgs.iter().map(|it| row![it.id])).await;
    let rows = orgs.iter().flat_map(|org| org.tags.iter().map(|tag| row![org.id, tag.clone()]));
    database.fill("org_tags", &[("org_id", Integer), ("tag", Text)], rows).await;

    let names = columns(&["id", "folder_id", "user_id"], &[("gives", Text)]);
    let rows = shares.iter().map(|it| row![it.id, it.folder_id, it.user_id, it.gives.clone()]);
    database.fill("shares", &names, rows).await;

    let others = [("title", Text), ("is_locked", Bool)];
    let names = columns(&["id", "author", "org_id", "parent_id", "rank"], &others);
    let rows = folders.iter().map(|it| {
        row![it.id, it.author, it.org, it.parent, it.rank, it.title.clone(), it.is_locked]
    });
    database.fill("folders", &names, rows).await;
    database.link("folder_links", folders.iter().map(|it| (it.id, it.links.clone()))).await;
    // A join row that leads nowhere puts a NULL into the subqueries.
    for table in ["crew_members", "subcrews", "folder_links"] {
        database.execute(&format!("INSERT INTO {table} VALUES (1, NULL), (NULL, 1)")).await;
    }
}

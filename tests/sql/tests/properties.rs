//! For seeded random data, a filter lists exactly the objects that pass the check.

use std::sync::Arc;

use permission_core::prelude::*;
use permission_core::{AsModel, PermSet};
use permission_tests::world::{User, World};
use permission_tests_sql::Type::{Bool, Integer, Text};
use permission_tests_sql::{Database, on_each_database, row};
use sea_query::{Expr, ExprTrait, Order, Query, Value};

const SEEDS: u64 = 12;

async fn store(database: &mut Database, world: &World) {
    let World { users, teams, projects, docs } = world;
    let columns = [("id", Integer), ("is_staff", Bool), ("org_id", Integer), ("level", Integer)];
    let rows = users.iter().map(|it| row![it.id, it.is_staff, it.org_id, it.level]);
    database.fill("users", &columns, rows).await;

    let columns = [("id", Integer), ("lead", Integer), ("is_open", Bool)];
    database.fill("teams", &columns, teams.iter().map(|it| row![it.id, it.lead, it.is_open])).await;
    database.link("team_members", teams.iter().map(|it| (it.id, it.members.clone()))).await;

    let columns = ["id", "owner_id", "parent_id", "org_id", "budget"].map(|name| (name, Integer));
    let rows = projects.iter().map(|it| {
        let (owner, parent) =
            (it.owner.as_ref().map(|it| it.id), it.parent.as_ref().map(|it| it.id));
        row![it.id, owner, parent, it.org_id, it.budget, it.is_archived]
    });
    database.fill("projects", &[&columns[..], &[("is_archived", Bool)]].concat(), rows).await;
    let pairs = projects.iter().map(|it| (it.id, it.teams.iter().map(|team| team.id).collect()));
    database.link("project_teams", pairs).await;

    let columns = [("id", Integer), ("project_id", Integer), ("text", Text), ("added_by", Integer)];
    let labels =
        projects.iter().flat_map(|project| project.labels.iter().map(|label| (project.id, label)));
    let rows = labels.map(|(project, it)| row![it.id, project, it.text.clone(), it.added_by]);
    // A label of no project puts a NULL into the subqueries.
    database.fill("labels", &columns, rows.chain([row![0_i64, None::<i64>, "e", 1_i64]])).await;

    let columns = ["id", "author_id", "project_id", "mirror of", "org_id", "score", "priority"]
        .map(|name| (name, Integer));
    let others = [("status", Text), ("the \"title\" `x`", Text), ("is_public", Bool)];
    let rows = docs.iter().map(|it| {
        let project = it.project.get().unwrap().as_ref().map(|it| it.id);
        let mirror = it.mirror.as_ref().map(|it| it.id);
        let priority = it.priority.map_or(Value::Int(None), Value::from);
        let status = it.status.map_or(Value::String(None), Value::from);
        row![
            it.id,
            it.author_id,
            project,
            mirror,
            it.org_id,
            it.score,
            priority,
            status,
            it.title.clone(),
            it.is_public
        ]
    });
    database.fill("docs", &[&columns[..], &others].concat(), rows).await;
    let pairs = docs.iter().map(|it| (it.id, it.reviewers.iter().map(|user| user.id).collect()));
    database.link("doc_reviewers", pairs).await;
}

async fn compare<M>(
    database: &mut Database,
    user: Option<&User>,
    table: &'static str,
    objects: &[Arc<M>],
    seed: u64,
) where
    M: Permissioned<User = User> + AsModel<Model = M>,
{
    for perm in PermSet::<M>::all() {
        let allowed = (1..).zip(objects).filter(|(_, object)| user.has_perm_on(perm, *object));
        let allowed: Vec<i64> = allowed.map(|(id, _)| id).collect();
        let context = format!("seed {seed}, {perm}, {user:?}");
        // The alias is also the first name that a subquery would take.
        let listed = if seed.is_multiple_of(2) {
            database.ids(table, user.sql_filter(perm).unwrap()).await
        } else {
            let mut query = Query::select();
            query.column("id").from_as(table, "perm_1").order_by("id", Order::Asc);
            database.integers(query.cond_where(user.sql_filter_as(perm, "perm_1").unwrap())).await
        };
        assert_eq!(listed, allowed, "{context}");

        let key = seed as i64 % 7;
        let keys = user.sql_keys(perm).unwrap().and(Expr::col((table, "id")).ne(key));
        let others: Vec<_> = allowed.iter().copied().filter(|id| *id != key).collect();
        let (order, page) = match seed % 3 {
            0 => (Order::Desc, &others[others.len().saturating_sub(2)..]),
            _ => (Order::Asc, &others[..others.len().min(2)]),
        };
        assert_eq!(database.ids(table, keys.first(2, order)).await, page, "{context}");
        assert_eq!(database.integers(&keys.count()).await, [others.len() as i64], "{context}");

        let check = user.sql_check(perm, key).unwrap();
        assert_eq!(database.is_allowed(&check).await, allowed.contains(&key), "{context}");
    }
}

async fn filters_equal_checks(mut database: Database) {
    for seed in 0..SEEDS {
        let world = World::new(seed);
        store(&mut database, &world).await;
        for user in world.askers() {
            compare(&mut database, user, "users", &world.users, seed).await;
            compare(&mut database, user, "teams", &world.teams, seed).await;
            compare(&mut database, user, "projects", &world.projects, seed).await;
            compare(&mut database, user, "docs", &world.docs, seed).await;
        }
    }
}

on_each_database!(filters_equal_checks);

//! For seeded random data, a filter lists exactly the objects that pass the check.

use std::sync::Arc;

use permission_core::prelude::*;
use permission_core::{AsModel, PermSet};
use permission_tests::orgs::{Folder, Rows, World as Orgs};
use permission_tests::world::World;
use permission_tests_sql::{Database, on_each_database, orgs, world};
use sea_query::{Expr, ExprTrait, Order, Query};

const SEEDS: u64 = 12;
const ORG_SEEDS: u64 = 6;

async fn compare<M>(
    database: &mut Database,
    user: Option<&M::User>,
    table: &'static str,
    objects: &[Arc<M>],
    seed: u64,
) where
    M: Permissioned<User: PermissionUser<Id = i64>> + AsModel<Model = M>,
{
    for perm in PermSet::<M>::all() {
        let allowed = (1..).zip(objects).filter(|(_, object)| user.has_perm_on(perm, *object));
        let allowed: Vec<i64> = allowed.map(|(id, _)| id).collect();
        let context = format!("seed {seed}, {perm}, user {:?}", user.map(|it| it.user_id()));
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
        world::store(&mut database, &world).await;
        for user in world.askers() {
            compare(&mut database, user, "users", &world.users, seed).await;
            compare(&mut database, user, "teams", &world.teams, seed).await;
            compare(&mut database, user, "projects", &world.projects, seed).await;
            compare(&mut database, user, "docs", &world.docs, seed).await;
        }
    }
}

async fn filters_equal_checks_with_roles(mut database: Database) {
    for seed in 0..ORG_SEEDS {
        let rows = Rows::new(seed);
        orgs::store(&mut database, &rows).await;
        let world = Orgs::new(&rows);
        for user in world.askers() {
            compare(&mut database, user, "crews", &world.crews, seed).await;
            compare(&mut database, user, "orgs", &world.orgs, seed).await;
            compare(&mut database, user, "folders", &world.folders, seed).await;
        }
    }
}

#[tokio::test]
async fn a_user_who_is_partly_loaded_gets_the_exact_list_or_an_error() {
    let (mut database, mut errors) = (Database::sqlite().await, 0);
    for seed in 0..ORG_SEEDS {
        let rows = Rows::new(seed);
        orgs::store(&mut database, &rows).await;
        let (whole, partial) = (Orgs::new(&rows), Orgs::partly_loaded(&rows, seed));
        for (user, partial) in whole.askers().zip(partial.askers()) {
            for perm in PermSet::<Folder>::all() {
                let Ok(filter) = partial.sql_filter(perm) else {
                    errors += 1;
                    continue;
                };
                let allowed = whole.folders.iter().filter(|it| user.has_perm_on(perm, *it));
                let allowed: Vec<_> = allowed.map(|it| it.id).collect();
                assert_eq!(database.ids("folders", filter).await, allowed, "seed {seed}, {perm}");
            }
        }
    }
    assert!(errors > 0);
}

on_each_database!(filters_equal_checks, filters_equal_checks_with_roles);

//! For seeded random data, a filter is true on exactly the objects that pass the check, and false
//! on all others.

use std::sync::Arc;

use diesel::dsl::not;
use diesel::{QueryDsl, table};
use diesel_async::RunQueryDsl;
use permission_core::diesel::DieselFilter;
use permission_core::prelude::*;
use permission_core::{AsModel, PermSet};
use permission_tests::orgs::{Rows, World as Orgs};
use permission_tests::world::World;
use permission_tests_diesel::{Database, on_each_database, run};
use permission_tests_sql as sql;

const SEEDS: u64 = 12;
const ORG_SEEDS: u64 = 6;

/// Makes a module for each table, with a function that compares all permissions for one user.
macro_rules! tables {
    ($($table:ident)*) => {$(
        table! { $table { id -> BigInt } }

        async fn $table<M>(db: &mut Database, user: Option<&M::User>, objects: &[Arc<M>], seed: u64)
        where
            M: Permissioned<User: PermissionUser<Id = i64>> + AsModel<Model = M>,
        {
            for perm in PermSet::<M>::all() {
                let context = format!("seed {seed}, {perm}, user {:?}", user.map(|it| it.user_id()));
                let flags: Vec<_> = objects.iter().map(|it| user.has_perm_on(perm, it)).collect();
                let ids = |wanted| -> Vec<i64> {
                    (1..).zip(&flags).filter(|it| *it.1 == wanted).map(|it| it.0).collect()
                };
                let filter = user.diesel_filter(perm).unwrap();
                let all = $table::table.select($table::id).order($table::id);

                let listed: Vec<i64> = run!(*db, |it| all.filter(filter.clone()).load(it));
                assert_eq!(listed, ids(true), "{context}");
                if seed.is_multiple_of(2) {
                    let selected: Vec<bool> = run!(*db, |it| all.select(filter).load(it));
                    assert_eq!(selected, flags, "{context}");
                } else {
                    let refused: Vec<i64> = run!(*db, |it| all.filter(not(filter)).load(it));
                    assert_eq!(refused, ids(false), "{context}");
                }
            }
        }
    )*};
}

tables!(users teams projects docs crews orgs folders);

async fn filters_equal_checks(mut db: Database) {
    let mut source = sql::Database::sqlite().await;
    for seed in 0..SEEDS {
        let world = World::new(seed);
        sql::world::store(&mut source, &world).await;
        db.copy(&mut source).await;
        for user in world.askers() {
            users(&mut db, user, &world.users, seed).await;
            teams(&mut db, user, &world.teams, seed).await;
            projects(&mut db, user, &world.projects, seed).await;
            docs(&mut db, user, &world.docs, seed).await;
        }
    }
}

async fn filters_equal_checks_with_roles(mut db: Database) {
    let mut source = sql::Database::sqlite().await;
    for seed in 0..ORG_SEEDS {
        let rows = Rows::new(seed);
        sql::orgs::store(&mut source, &rows).await;
        db.copy(&mut source).await;
        let world = Orgs::new(&rows);
        for user in world.askers() {
            crews(&mut db, user, &world.crews, seed).await;
            orgs(&mut db, user, &world.orgs, seed).await;
            folders(&mut db, user, &world.folders, seed).await;
        }
    }
}

on_each_database!(filters_equal_checks, filters_equal_checks_with_roles);

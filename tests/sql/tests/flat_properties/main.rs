//! For seeded random data, flat rows get the answers that fully loaded objects get.

mod cells;
mod orgs;
mod world;

use std::sync::Arc;

use permission_core::prelude::*;
use permission_core::sqlx::{Expr, ExprTrait, Fetch, Fetched, KeyOf, Order, PushFilter};
use permission_core::{AsModel, Held, PermSet};
use permission_tests::orgs::{Rows, World as Orgs};
use permission_tests::world::World;
use permission_tests_sql::{Database, on_any, on_each_database};
use sqlx::FromRow;
use sqlx::mysql::MySqlRow;
use sqlx::postgres::PgRow;
use sqlx::sqlite::SqliteRow;

trait Flat:
    Permissioned
    + Clone
    + Send
    + for<'r> FromRow<'r, SqliteRow>
    + for<'r> FromRow<'r, PgRow>
    + for<'r> FromRow<'r, MySqlRow>
{
    fn id(&self) -> i64;
}

/// `FLAT_SEEDS` asks for a longer run.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("FLAT_SEEDS").map_or(usual, |seeds| seeds.parse().unwrap())
}

/// The flat models are in apps of their own, so their permissions have other strings.
fn add_flat_twins(grants: &mut Grants) {
    let twins: Vec<_> = grants.iter().map(|name| format!("flat_{name}")).collect();
    grants.extend(twins);
}

/// For each permission: the answer, and each rule with its truth.
type Truths = Vec<(bool, Vec<(String, Held)>)>;

fn truths<M: Permissioned>(user: Option<&M::User>, object: &impl AsModel<Model = M>) -> Truths {
    let each = PermSet::<M>::all().iter().map(|perm| {
        let (is_allowed, explanation) =
            (user.has_perm_on(perm, object), user.explain_on(perm, object));
        assert_eq!(is_allowed, explanation.allowed());
        (is_allowed, explanation.rules().iter().map(|it| (it.rule.clone(), it.held)).collect())
    });
    each.collect()
}

/// The database follows a cycle to its end, where memory may leave a rule undecided.
fn assert_agrees(flat: Truths, whole: &Truths, context: &str) {
    assert_eq!(flat.len(), whole.len());
    for ((is_allowed, rules), (expected, expected_rules)) in flat.iter().zip(whole) {
        assert_eq!(is_allowed, expected, "{context}: {rules:?}");
        assert_eq!(rules.len(), expected_rules.len());
        for ((rule, held), (expected_rule, expected)) in rules.iter().zip(expected_rules) {
            assert_eq!(rule, expected_rule);
            assert!(
                held == expected || (*held, *expected) == (Held::No, Held::Undecided),
                "{context}: {rule}: {held:?}"
            );
        }
    }
}

/// The objects' ids count from 1.
async fn compare<F, M>(
    database: &mut Database,
    user: Option<&M::User>,
    table: &str,
    objects: &[Arc<M>],
    seed: u64,
) where
    F: Flat<User = M::User>,
    i64: KeyOf<F>,
    M: Permissioned<User: PermissionUser<Id = i64>> + AsModel<Model = M>,
{
    let expected: Vec<_> = objects.iter().map(|object| truths(user, object)).collect();
    let context = format!("seed {seed}, {table}, user {:?}", user.map(|it| it.user_id()));
    let check = |row: &Fetched<F>, call: &str| {
        let context = format!("{context}, {call}, row {}", row.id());
        assert_agrees(truths(user, row), &expected[row.id() as usize - 1], &context);
        row.id()
    };
    on_any!(database, |db, _builder| {
        for id in 1..=objects.len() as i64 {
            let row = user.fetch::<F, _>(&mut *db, id).await.unwrap().unwrap();
            assert_eq!(check(&row, "fetch"), id);
            check(&user.fetch_related(&mut *db, row.into_inner()).await.unwrap(), "fetch_related");
        }
        for (index, perm) in PermSet::<F>::all().iter().enumerate() {
            let allowed = (1..).zip(&expected).filter(|(_, truths)| truths[index].0);
            let mut allowed: Vec<i64> = allowed.map(|(id, _)| id).collect();
            let mut select = sqlx::QueryBuilder::new(format!("SELECT id FROM {table} WHERE "));
            select.push_filter(&user, perm).unwrap().push(" ORDER BY id");
            let pushed: Vec<i64> = select.build_query_scalar().fetch_all(&mut *db).await.unwrap();
            assert_eq!(pushed, allowed, "{context}, push_filter {perm}");

            // Each permission meets each shape of page, as the seed and the user change.
            let turn = seed as usize + index + user.map_or(0, |it| *it.user_id() as usize);
            let mut list = user.list(perm);
            if turn % 2 == 1 {
                list = list.filter(Expr::col("id").ne(2)).order_by("id", Order::Desc);
                allowed = allowed.into_iter().rev().filter(|id| *id != 2).collect();
            }
            let count = list.clone().count(&mut *db).await.unwrap();
            assert_eq!(count, allowed.len() as u64, "{context}, count {perm}");
            if let offset @ (0 | 1) = turn % 3 {
                list = list.limit(3).offset(offset as u64);
                allowed = allowed.into_iter().skip(offset).take(3).collect();
            }
            let (call, page) = (format!("list {perm}"), list.fetch_all(&mut *db).await.unwrap());
            let listed: Vec<_> = page.iter().map(|row| check(row, &call)).collect();
            assert_eq!(listed, allowed, "{context}, {call}");
        }
    });
}

async fn flat_rows_equal_loaded_objects(mut database: Database) {
    for seed in seeds(3) {
        let world = World::new(seed);
        permission_tests_sql::world::store(&mut database, &world).await;
        let World { teams, projects, docs, .. } = &world;
        // The rest of this second world is dropped here, so nothing shares its users.
        let users = World::new(seed).users;
        for mut user in users.into_iter().map(|it| Some(Arc::into_inner(it).unwrap())).chain([None])
        {
            if let Some(user) = &mut user {
                add_flat_twins(&mut user.user_permissions);
                user.groups.iter_mut().for_each(|group| add_flat_twins(&mut group.grants));
            }
            compare::<world::Team, _>(&mut database, user.as_ref(), "teams", teams, seed).await;
            compare::<world::Project, _>(&mut database, user.as_ref(), "projects", projects, seed)
                .await;
            compare::<world::Doc, _>(&mut database, user.as_ref(), "docs", docs, seed).await;
        }
    }
}

async fn flat_rows_equal_loaded_objects_with_roles(mut database: Database) {
    for seed in seeds(1) {
        let mut rows = Rows::new(seed);
        rows.users.iter_mut().for_each(|user| add_flat_twins(&mut user.grants));
        let world = Orgs::new(&rows);
        for gives in rows.shares.iter_mut().filter_map(|share| share.gives.as_mut()) {
            *gives = gives.replace("orgs.", "flat_orgs.");
        }
        permission_tests_sql::orgs::store(&mut database, &rows).await;
        for user in world.askers() {
            compare::<orgs::Crew, _>(&mut database, user, "crews", &world.crews, seed).await;
            compare::<orgs::Org, _>(&mut database, user, "orgs", &world.orgs, seed).await;
            compare::<orgs::Folder, _>(&mut database, user, "folders", &world.folders, seed).await;
        }
    }
}

on_each_database!(flat_rows_equal_loaded_objects, flat_rows_equal_loaded_objects_with_roles);

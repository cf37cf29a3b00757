//! Each form of the language gives one answer in the check and in every SQL call.

mod arrays;
mod bits;
mod by_id;
mod calls;
mod composite_keys;
mod lists;
mod loops;
mod ordered_enums;
mod principals;
mod unique_columns;
mod user_relations;
mod within;

use permission_core::prelude::*;
use permission_core::sql::HasKey;
use permission_core::sqlx::{Fetch, PushFilter};
use permission_core::{AsModel, PermissionUser};
use permission_tests_sql::{Database, on_any};
use sqlx::mysql::MySqlRow;
use sqlx::postgres::PgRow;
use sqlx::sqlite::SqliteRow;
use sqlx::{FromRow, QueryBuilder};

trait Flat:
    Permissioned<User: PermissionUser<Id = i64> + Sync>
    + AsModel<Model = Self>
    + HasKey<i64>
    + Clone
    + Send
    + for<'r> FromRow<'r, SqliteRow>
    + for<'r> FromRow<'r, PgRow>
    + for<'r> FromRow<'r, MySqlRow>
{
}

impl<M> Flat for M where
    M: Permissioned<User: PermissionUser<Id = i64> + Sync>
        + AsModel<Model = Self>
        + HasKey<i64>
        + Clone
        + Send
        + for<'r> FromRow<'r, SqliteRow>
        + for<'r> FromRow<'r, PgRow>
        + for<'r> FromRow<'r, MySqlRow>
{
}

/// Asserts that the filters and the checks allow exactly the rows with these keys.
async fn allows<M: Flat>(db: &mut Database, user: Option<&M::User>, perm: Perm<M>, keys: &[i64]) {
    // Taking an unseen table for a large one, PostgreSQL would compile each query.
    if let Database::Postgres(_) = db {
        db.execute("SET jit = off").await;
    }
    let table = M::__TABLE.name.unwrap();
    assert_eq!(db.ids(table, user.sql_filter(perm).unwrap()).await, keys, "`sql_filter` of {perm}");
    on_any!(&mut *db, |db, _builder| {
        let listed: Vec<i64> = user.list(perm).limit(50).keys(&mut *db).await.unwrap();
        assert_eq!(listed, keys, "`list` of {perm}");
        let mut select = QueryBuilder::new(format!("SELECT id FROM {table} WHERE "));
        select.push_filter(&user, perm).unwrap().push(" ORDER BY id");
        let pushed: Vec<i64> = select.build_query_scalar().fetch_all(db).await.unwrap();
        assert_eq!(pushed, keys, "`push_filter` of {perm}");
    });
    checks_allow(db, user, perm, keys).await;
}

/// The same for the checks alone, on rows from `fetch`, `fetch_related` and `fetch_related_all`.
async fn checks_allow<M: Flat>(
    db: &mut Database,
    user: Option<&M::User>,
    perm: Perm<M>,
    keys: &[i64],
) {
    let all = db.ids(M::__TABLE.name.unwrap(), sea_query::Condition::all()).await;
    on_any!(db, |db, _builder| {
        let mut rows = Vec::new();
        for &key in &all {
            let fetched = user.fetch::<M, _>(&mut *db, key).await.unwrap().unwrap();
            let (row, expected) = (M::clone(&fetched), keys.contains(&key));
            assert_eq!(user.has_perm_on(perm, &fetched), expected, "`fetch` of {key}, {perm}");
            assert_eq!(user.explain_on(perm, &fetched).allowed(), expected, "{key}, {perm}");
            assert!(expected || !user.has_perm_on(perm, &row), "the bare row {key}, {perm}");
            let related = user.fetch_related(&mut *db, row.clone()).await.unwrap();
            assert_eq!(user.has_perm_on(perm, &related), expected, "`fetch_related` {key}, {perm}");
            rows.push(row);
        }
        let rows = user.fetch_related_all(db, rows).await.unwrap();
        let allowed = all.iter().zip(&rows).filter(|(_, row)| user.has_perm_on(perm, *row));
        assert_eq!(Vec::from_iter(allowed.map(|it| *it.0)), keys, "`fetch_related_all` of {perm}");
    });
}

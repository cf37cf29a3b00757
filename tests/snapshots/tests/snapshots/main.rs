//! Pins the SQL of each call, so that a change of plan shows in a diff. No database runs it here.
//!
//! `INSTA_UPDATE=always cargo test -p permission-tests-snapshots` records the snapshots anew.

mod calls;
mod policies;
mod recorders;
mod transcript;

use diesel_async::sync_connection_wrapper::SyncConnectionWrapper;
use diesel_async::{AsyncMysqlConnection, AsyncPgConnection};
use permission_core::sql::Dialect;
use uuid::Uuid;

use self::policies::{arrays, folders, groups, keys, notes, roles, tenants};
use self::transcript::Transcript;

type AsyncSqliteConnection = SyncConnectionWrapper<diesel::SqliteConnection>;

/// Makes a test for each policy, from the model that is asked about, a key, and some of its values.
macro_rules! snapshots {
    ($($policy:ident: $model:ty, $key:expr;)*) => {$(
        #[test]
        fn $policy() {
            let mut portable = Transcript::default();
            calls::of_sea_query::<$model>(&mut portable, $key);
            portable.assert_matches(stringify!($policy), "portable");
            snapshots!(@ $policy, $model, $key, "sqlite", Dialect::Sqlite, sqlx::Sqlite, AsyncSqliteConnection);
            snapshots!(@ $policy, $model, $key, "postgres", Dialect::Postgres, sqlx::Postgres, AsyncPgConnection);
            snapshots!(@ $policy, $model, $key, "mysql", Dialect::MySql, sqlx::MySql, AsyncMysqlConnection);
        }
    )*};
    (@ $policy:ident, $model:ty, $key:expr, $dialect:literal, $any:expr, $sqlx:ty, $diesel:ty) => {
        let mut transcript = Transcript::default();
        calls::of_sqlx::<$model, $sqlx, _>(&mut transcript, $key, $policy::values());
        calls::of_any_driver::<$model>(&mut transcript, $any);
        calls::of_diesel::<$model, $diesel>(&mut transcript, $key, $policy::values());
        transcript.assert_matches(stringify!($policy), $dialect);
    };
}

snapshots! {
    notes: notes::Note, 1_i64;
    roles: roles::Item, 1_i64;
    folders: folders::Folder, 1_i64;
    groups: groups::Group, 1_i64;
    keys: keys::File, Uuid::nil();
    arrays: arrays::Doc, 1_i64;
    tenants: tenants::Invoice, (1_i64, 2_i64);
}

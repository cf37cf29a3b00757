//! `check_schema` through diesel-async and its pools. It sees every model of its program, so this one
//! names no crate that has others.

#[path = "../../sql/src/scratch.rs"]
#[allow(dead_code)]
mod scratch;

use diesel::SqliteConnection;
use diesel_async::pooled_connection::AsyncDieselConnectionManager;
use diesel_async::pooled_connection::deadpool::Pool;
use diesel_async::sync_connection_wrapper::SyncConnectionWrapper;
use diesel_async::{AsyncMysqlConnection, AsyncPgConnection, SimpleAsyncConnection};
use permission_core::diesel_async::{Fetch, check_schema};
use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(table = "orgs")]
struct Org {
    id: i64,
    owner_id: i64,
}

#[derive(Permissioned)]
#[permission(table = "docs", author(field = "org__owner_id", view), deny(view, when(is_locked)))]
struct Doc {
    id: i64,
    #[permission(references = Org)]
    org_id: i64,
    is_locked: bool,
}

macro_rules! check {
    ($connection:ty, $url:expr, $setup:expr) => {{
        let manager = AsyncDieselConnectionManager::<$connection>::new($url);
        let mut db = Pool::builder(manager).build().unwrap().get().await.unwrap();
        // It is spawned to show that the futures are `Send`.
        let task = tokio::spawn(async move {
            let mut findings = async |script: &[&str]| {
                for statement in script {
                    db.batch_execute(statement).await.unwrap();
                }
                let report = check_schema(&mut db).await.unwrap();
                let mut all: Vec<_> = report.faults().iter().chain(report.advice()).map(|it| it.message.clone()).collect();
                all.sort();
                all
            };
            assert_eq!(findings($setup).await, ["there is no table `docs`", "there is no table `orgs`"]);
            let found = findings(&[
                "CREATE TABLE orgs (id BIGINT, owner_id BIGINT, code BIGINT UNIQUE, PRIMARY KEY (id, code))",
                "CREATE TABLE docs (id BIGINT PRIMARY KEY, org_id BIGINT, locked BOOLEAN,
                    FOREIGN KEY (org_id) REFERENCES orgs (code))",
                "CREATE INDEX by_org ON docs (org_id)",
                "INSERT INTO orgs VALUES (1, 7, 1)",
            ]).await;
            let expected = [
                "no index begins with `orgs.owner_id`",
                "the foreign key of `docs.org_id` points at `orgs.code`",
                "the key `orgs.id` is not unique",
                "there is no column `docs.is_locked`; did you mean `locked`?",
            ];
            assert!(found.len() == 4 && found.iter().zip(expected).all(|(it, start)| it.starts_with(start)), "{found:?}");

            let user = User { id: 7 };
            let doc = user.fetch_related(&mut db, Doc { id: 1, org_id: 1, is_locked: false }).await.unwrap();
            assert!(user.has_perm_on(Doc::VIEW, &doc));
        });
        task.await.unwrap();
    }};
}

#[tokio::test]
async fn sqlite() {
    check!(SyncConnectionWrapper<SqliteConnection>, ":memory:", &[]);
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn postgres() {
    check!(
        AsyncPgConnection,
        std::env::var("POSTGRES_URL").unwrap(),
        &["SET search_path = pg_temp"]
    );
}

#[tokio::test]
#[ignore = "needs MARIADB_URL and MYSQL_URL"]
async fn mysql() {
    for variable in ["MARIADB_URL", "MYSQL_URL"] {
        let scratch = scratch::Scratch::create(&std::env::var(variable).unwrap()).await;
        check!(AsyncMysqlConnection, &scratch.url, &[]);
    }
}

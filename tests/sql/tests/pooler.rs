//! Many clients at once get their own answers. To test a transaction pooler, point `POSTGRES_URL` at it.
//!
//! There, a statement with no name can be prepared on one server connection and run on another, whose last such
//! statement is another client's. So the two models have statements that differ only in their tables.

#![cfg(servers)]

use permission_core::prelude::*;
use permission_core::sqlx::{Access, AccessError, Fetch, PushFilter, check_schema, users_with};
use permission_tests_sql::url;
use sqlx::postgres::PgConnectOptions;
use sqlx::{Connection, FromRow, PgConnection, PgPool, QueryBuilder};

/// More than a batch's statement is padded for.
const PROJECTS: i64 = 4100;

#[derive(PermissionUser)]
#[permission(schema = "permission_pooler", table = "users")]
pub struct User {
    id: i64,
}

/// User 1 owns each project and the one task of `$owner` 1, and user 2 those of 2.
macro_rules! models {
    ($module:ident $owner:literal $projects:literal $tasks:literal) => {
        mod $module {
            use super::*;

            #[derive(Permissioned)]
            #[permission(app = $projects, schema = "permission_pooler", table = $projects, author(view))]
            pub struct Project {
                id: i64,
                author_id: i64,
            }

            #[derive(Clone, FromRow, Permissioned)]
            #[permission(app = $tasks, schema = "permission_pooler", table = $tasks, editable(title))]
            #[permission(via(project, view, add = view, change = view, delete = view))]
            pub struct Task {
                #[permission(generated)]
                id: i64,
                #[permission(references = Project)]
                project_id: i64,
                // With this, a statement selects `*`.
                #[sqlx(default)]
                title: String,
            }

            pub async fn each_call(db: PgPool, user: User) -> Result<(), AccessError> {
                let (may, task) = (user.id == $owner, |project_id| Task { id: 1, project_id, title: String::new() });
                for batch_size in [3, 300, 300, 1000, PROJECTS, 300, 3, 300] {
                    assert_eq!(user.can(&db, Task::VIEW, &task(1)).await?, may);
                    assert_eq!(user.load_row(&db, Task::VIEW, 1).await.is_ok(), may);
                    assert_eq!(user.list(Task::VIEW).limit(1).fetch_all(&db).await?.len(), usize::from(may));
                    assert_eq!(users_with(Task::VIEW, 1).keys(&db).await?, [$owner]);

                    let why = user.why(&db, Task::VIEW, &task(1)).await?;
                    assert_eq!(why.rules()[0].asked[0].held == permission_core::audit::Held::Yes, may);

                    let batch = user.fetch_related_all(&db, (1..=batch_size).map(task)).await?;
                    assert!(batch.iter().all(|task| user.has_perm_on(Task::VIEW, task) == may));

                    let mut own = QueryBuilder::new(concat!("SELECT id FROM permission_pooler.", $tasks, " WHERE "));
                    own.push_filter(&user, Task::VIEW)?;
                    assert_eq!(own.build().fetch_optional(&db).await?.is_some(), may);

                    match user.add_row(&db, task(2)).await {
                        Ok(added) if may => {
                            let title = "new".to_owned();
                            let changed = user.change_row(&db, &added, Task { title, ..*added }).await?;
                            user.delete_row(&db, &changed).await?;
                        }
                        Err(AccessError::Denied(_)) if !may => {}
                        other => panic!("`add_row` gives {:?}", other.map(drop)),
                    }
                }
                Ok(())
            }

            /// Each of our statements has a name, also where no pooler would show that, and a huge one is not kept.
            pub async fn count_names(db: &mut PgConnection) -> Result<[usize; 4], AccessError> {
                let (user, task) = (User { id: $owner }, |project_id| Task { id: 1, project_id, title: String::new() });
                user.why(&mut *db, Task::VIEW, &task(1)).await?;
                let of_why = db.cached_statements_size();
                db.clear_cached_statements().await?;
                user.add_row(&mut *db, task(1)).await?;
                let of_add = db.cached_statements_size();
                db.clear_cached_statements().await?;
                for size in [300, 384, 385] {
                    user.fetch_related_all(&mut *db, (1..=size).map(task)).await?;
                }
                let of_batches = db.cached_statements_size();
                user.fetch_related_all(&mut *db, (1..=PROJECTS).map(task)).await?;
                Ok([of_why, of_add, of_batches, db.cached_statements_size()])
            }

            pub fn script() -> String {
                format!(
                    "CREATE TABLE {0} AS SELECT id::int8, {2}::int8 AS author_id FROM generate_series(1, {PROJECTS}) id;
                     CREATE TABLE {1} (id bigserial PRIMARY KEY, project_id int8, title text);
                     INSERT INTO {1} (project_id, title) VALUES (1, '');",
                    concat!("permission_pooler.", $projects), concat!("permission_pooler.", $tasks), $owner,
                )
            }
        }
    };
}

models!(first 1 "first_projects" "first_tasks");
models!(second 2 "second_projects" "second_tasks");

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs POSTGRES_URL"]
async fn no_client_gets_the_answers_of_another() {
    let db = PgPool::connect(&url("POSTGRES_URL")).await.unwrap();
    let run = async |script: String| {
        sqlx::raw_sql(sqlx::AssertSqlSafe(script)).execute(&db).await.unwrap()
    };
    let schema = "DROP SCHEMA IF EXISTS permission_pooler CASCADE; CREATE SCHEMA permission_pooler;
        CREATE TABLE permission_pooler.users AS SELECT id::int8 FROM generate_series(1, 2) id;";
    run([schema.to_owned(), first::script(), second::script()].concat()).await;

    let mut clients = tokio::task::JoinSet::new();
    for id in [1, 2, 1, 2] {
        clients.spawn(first::each_call(db.clone(), User { id }));
        clients.spawn(second::each_call(db.clone(), User { id }));
    }
    let mut failures = Vec::new();
    while let Some(client) = clients.join_next().await {
        failures.extend(
            client.map_or_else(
                |panic| Some(panic.to_string()),
                |it| it.err().map(|it| it.to_string()),
            ),
        );
    }
    let connection = &mut PgConnection::connect(&url("POSTGRES_URL")).await.unwrap();
    let first = first::count_names(connection).await;
    let second = second::count_names(connection).await;
    let has_advice = async |capacity| {
        let options = url("POSTGRES_URL").parse::<PgConnectOptions>().unwrap();
        let db = &mut PgConnection::connect_with(&options.statement_cache_capacity(capacity))
            .await
            .unwrap();
        let report = check_schema(&mut *db.begin().await.unwrap()).await.unwrap();
        report.advice().iter().any(|it| it.message.contains("statement cache is off"))
    };
    let advice = [has_advice(0).await, has_advice(100).await];
    run("DROP SCHEMA permission_pooler CASCADE".into()).await;
    assert_eq!(advice, [true, false]);
    assert_eq!(failures, [""; 0]);
    assert_eq!([first.unwrap(), second.unwrap()], [[3, 2, 2, 0]; 2]);
}

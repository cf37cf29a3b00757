//! `Stored` on routes with several parameters, in both frameworks and on every database.

use permission_core::axum::{ObjectError, Stored, Visible};
use permission_core::prelude::*;
use permission_tests_sql::scratch::Scratch;
use permission_tests_sql::url;
use serde::Deserialize;
use sqlx::pool::PoolOptions;
use sqlx::{FromRow, Pool};

#[derive(Clone, PermissionUser)]
struct User {
    id: i64,
}

#[derive(Clone, Deserialize, sqlx::Type)]
#[sqlx(transparent)]
struct Slug(String);

#[derive(Clone, sqlx::Type)]
#[sqlx(transparent)]
struct Unreadable(i64);

#[derive(FromRow, Permissioned)]
#[permission(table = "orgs", anyone(view))]
struct Org {
    id: Slug,
}

#[derive(FromRow, Permissioned)]
#[permission(table = "projects", anyone(view))]
struct Project {
    id: i64,
    #[permission(references = Org)]
    org_id: Slug,
    owner_id: i64,
}

#[derive(FromRow, Permissioned)]
#[permission(table = "tasks", within(project), author(field = "project__owner_id", view))]
struct SubTask {
    id: i64,
    #[permission(references = Project)]
    project_id: Option<i64>,
    #[permission(references = Org, fk = "tenant")]
    #[sqlx(rename = "tenant")]
    org_id: Slug,
    #[permission(references = User)]
    helper_id: Unreadable,
}

#[derive(FromRow, Permissioned)]
#[permission(table = "threads", within(task), within(parent))]
struct Thread {
    id: i64,
    #[permission(references = SubTask)]
    task_id: Option<i64>,
    #[permission(references = Thread)]
    parent_id: Option<i64>,
}

#[derive(Permissioned)]
#[permission(table = "carts")]
struct Cart {
    #[permission(key)]
    shop: Slug,
    #[permission(key)]
    id: i64,
    #[permission(references = Project)]
    project_id: i64,
}

#[derive(FromRow, Permissioned)]
#[permission(table = "items", relation(cart = Cart, fk = ("shop", "cart_id")), within(cart))]
struct Item {
    #[permission(key)]
    shop: Slug,
    #[permission(key)]
    id: i64,
    cart_id: i64,
}

const TABLES: &str = "CREATE TABLE orgs (id VARCHAR(9)); INSERT INTO orgs VALUES ('acme'), ('a/b%');
    CREATE TABLE projects (id BIGINT, org_id VARCHAR(9), owner_id BIGINT);
    INSERT INTO projects VALUES (1, 'acme', 7), (2, 'a/b%', 7), (3, 'acme', 8);
    CREATE TABLE tasks (id BIGINT, project_id BIGINT, tenant VARCHAR(9), helper_id BIGINT);
    INSERT INTO tasks VALUES (10, 1, 'acme', 0), (20, 2, 'a/b%', 0), (30, 3, 'acme', 0), (40, NULL, 'acme', 0);
    CREATE TABLE carts (shop VARCHAR(9), id BIGINT, project_id BIGINT); INSERT INTO carts VALUES ('a', 1, 1), ('b', 1, 2);
    CREATE TABLE items (shop VARCHAR(9), id BIGINT, cart_id BIGINT); INSERT INTO items VALUES ('a', 5, 1), ('b', 5, 2), ('b', 6, 1);
    CREATE TABLE threads (id BIGINT, task_id BIGINT, parent_id BIGINT);
    INSERT INTO threads VALUES (1, 10, NULL), (2, NULL, 1), (3, 20, NULL), (4, NULL, 4), (5, 20, 1)";

/// Each URL, with its status and its body, or a part of the cause of its failure.
const CASES: [(&str, u16, &str); 38] = [
    ("/threads/acme/1/1", 200, "1"),
    ("/threads/acme/1/2", 200, "2"),
    ("/threads/a%2Fb%25/2/3", 200, "3"),
    ("/threads/acme/2/3", 404, ""),
    ("/threads/acme/3/2", 404, ""),
    ("/threads/ACME/1/2", 404, ""),
    ("/threads/acme/1/4", 404, ""),
    ("/orgs/acme/projects/1/tasks/10", 200, "acme 1 10"),
    ("/orgs/a%2Fb%25/projects/2/tasks/20", 200, "a/b% 2 20"),
    ("/orgs/acme/projects/3/tasks/30", 403, ""),
    ("/orgs/acme/projects/1/tasks/30", 404, ""),
    ("/orgs/acme/projects/1/tasks/40", 404, ""),
    ("/orgs/acme/projects/2/tasks/20", 404, ""),
    ("/orgs/acme/projects/x/tasks/10", 400, ""),
    ("/orgs/acme/projects/1/tasks/x", 400, ""),
    // Thread 5 is in task 20, and its parent in task 10. The route's task must be in the route's project.
    ("/chain/2/20/5", 200, "5"),
    ("/chain/1/20/5", 404, ""),
    ("/threads/a%2Fb%25/2/5", 200, "5"),
    ("/threads/a%2Fb%25/1/5", 404, ""),
    ("/later/acme/10/99", 200, "10"),
    ("/later/ACME/10/99", 404, ""),
    ("/later/acme%20/10/99", 404, ""),
    ("/later/'%20OR%20''='/10/99", 404, ""),
    ("/plain/7/10", 500, "has no field `owner_id` with `references`"),
    ("/plain/7/x", 500, "has no field `owner_id` with `references`"),
    ("/earlier/10/10", 500, "has no field `id` with `references`"),
    ("/keyless/1/10", 500, "needs one parameter `{subtask_id}` or `{id}`"),
    ("/unreadable/0/10", 500, "give its field's type `Deserialize`"),
    ("/shops/a/items/5", 200, "a 5"),
    ("/shops/a/items/6", 404, ""),
    ("/shops/A/items/5", 404, ""),
    ("/shops/a/items/x", 400, ""),
    ("/backwards/5/b", 200, "b 5"),
    ("/carts/2/b/1/6", 200, "b 6"),
    ("/carts/1/b/1/6", 404, ""),
    ("/carts/2/b/1/5", 404, ""),
    ("/half/5", 500, "needs one parameter `{shop}`"),
    ("/unnamed/a/5", 500, "needs one parameter `{shop}`"),
];

const ITEMS: [&str; 5] = [
    "/shops/{shop}/items/{item_id}",
    "/backwards/{id}/{shop}",
    "/carts/{project_id}/{shop}/{cart_id}/{id}",
    "/half/{id}",
    "/unnamed/{tenant}/{id}",
];

const THREAD: &str = "/threads/{org_id}/{project_id}/{id}";

const CHAIN: &str = "/chain/{project_id}/{task_id}/{id}";

const ONLY_TASKS: [&str; 5] = [
    "/later/{org_id}/{sub_task_id}/{id}",
    "/plain/{owner_id}/{id}",
    "/earlier/{id}/{subtask_id}",
    "/keyless/{project_id}/{number}",
    "/unreadable/{helper_id}/{id}",
];

fn compare((target, status, text): (&str, u16, &str), found: (u16, &[u8], Option<String>)) {
    assert_eq!(found.0, status, "{target}: {:?}", found.2);
    match status {
        200 => assert_eq!(found.1, text.as_bytes(), "{target}"),
        500 => assert!(found.2.as_ref().unwrap().contains(text), "{target}: {:?}", found.2),
        _ => {}
    }
}

macro_rules! in_both_frameworks {
    ($database:ty, $url:expr, $setup:expr) => {{
        type Row<M> = Stored<M, $database>;

        #[permission_required(SubTask::VIEW)]
        async fn all(
            user: permission_core::axum::CurrentUser<User>,
            org: Visible<Row<Org>>,
            project: Visible<Row<Project>>,
            task: Row<SubTask>,
        ) -> Result<String, PermissionDenied> {
            Ok(format!("{} {} {}", org.id.0, project.id, task.id))
        }

        async fn task(task: Row<SubTask>) -> String {
            task.id.to_string()
        }

        async fn thread(thread: Row<Thread>) -> String {
            thread.id.to_string()
        }

        async fn item(item: Row<Item>) -> String {
            format!("{} {}", item.shop.0, item.id)
        }

        let pool: Pool<$database> =
            PoolOptions::new().max_connections(1).connect($url).await.unwrap();
        for script in [$setup, TABLES] {
            sqlx::raw_sql(script).execute(&pool).await.unwrap();
        }
        for case in CASES {
            use axum::routing::get;
            use tower::ServiceExt;

            let inner = axum::Router::new().route("/projects/{project_id}/tasks/{id}", get(all));
            let app = axum::Router::new().nest("/orgs/{org_id}", inner);
            let app = app.route(THREAD, get(thread)).route(CHAIN, get(thread));
            let app = ITEMS.iter().fold(app, |app, it| app.route(it, get(item)));
            let app = ONLY_TASKS
                .iter()
                .fold(app, |app, it| app.route(it, get(task)))
                .with_state(pool.clone());
            let request = axum::http::Request::get(case.0).extension(User { id: 7 });
            let response =
                app.oneshot(request.body(axum::body::Body::empty()).unwrap()).await.unwrap();
            let (parts, body) = response.into_parts();
            let cause = parts.extensions.get::<ObjectError>().map(ToString::to_string);
            compare(
                case,
                (parts.status.as_u16(), &axum::body::to_bytes(body, 999).await.unwrap(), cause),
            );
        }
        for case in CASES {
            use actix_web::web::{Data, get, scope};
            use actix_web::{App, HttpMessage, test};

            let inner =
                scope("/orgs/{org_id}").route("/projects/{project_id}/tasks/{id}", get().to(all));
            let app = App::new().app_data(Data::new(pool.clone())).service(inner);
            let app = app.route(THREAD, get().to(thread)).route(CHAIN, get().to(thread));
            let app = ONLY_TASKS.iter().fold(app, |app, it| app.route(it, get().to(task)));
            let app = ITEMS.iter().fold(app, |app, it| app.route(it, get().to(item)));
            let request = test::TestRequest::with_uri(case.0).to_request();
            request.extensions_mut().insert(User { id: 7 });
            let response = test::call_service(&test::init_service(app).await, request).await;
            let (status, cause) =
                (response.status(), response.response().error().map(ToString::to_string));
            compare(case, (status.as_u16(), &test::read_body(response).await, cause));
        }
        pool.close().await;
    }};
}

#[actix_web::test]
async fn sqlite() {
    in_both_frameworks!(sqlx::Sqlite, "sqlite::memory:", "SELECT 1");
}

#[actix_web::test]
#[ignore = "needs POSTGRES_URL"]
async fn postgres() {
    in_both_frameworks!(sqlx::Postgres, &url("POSTGRES_URL"), "SET search_path = pg_temp");
}

#[actix_web::test]
#[ignore = "needs MARIADB_URL and MYSQL_URL"]
async fn mysql() {
    for variable in ["MARIADB_URL", "MYSQL_URL"] {
        let scratch = Scratch::create(&url(variable)).await;
        in_both_frameworks!(sqlx::MySql, &scratch.url, "SELECT 1");
    }
}

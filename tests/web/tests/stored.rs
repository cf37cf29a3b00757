//! Flat rows in handlers and templates: `Stored` in both frameworks, and the queries that it costs.

#![deny(deprecated, unfulfilled_lint_expectations)]

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use minijinja::{Environment, context};
use permission_core::axum::{CurrentUser, Stored, Visible};
use permission_core::minijinja::{install, model, models};
use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, Fetched, Order, PushFilter};
use serde::{Deserialize, Serialize};
use sqlx::{Connection, FromRow, Sqlite, SqlitePool};

#[derive(Clone, Serialize, PermissionUser)]
struct User {
    id: i64,
    #[permission_user(scopes)]
    scopes: Option<Grants>,
}

const OWNER: Option<User> = Some(User { id: 1, scopes: None });
const STRANGER: Option<User> = Some(User { id: 2, scopes: None });

#[derive(Permissioned)]
#[permission(table = "projects", author)]
struct Project {
    id: i64,
    author: i64,
}

#[derive(Serialize, FromRow, Permissioned)]
#[permission(app = "flat", table = "articles", author(field = "project__author", view, change))]
#[permission(anyone(view, when(is_public)), via(project, add = change))]
struct Article {
    id: i64,
    #[permission(references = Project)]
    project_id: i64,
    is_public: bool,
}

#[derive(Clone, Deserialize, sqlx::Type)]
#[sqlx(transparent)]
struct Slug(String);

#[derive(FromRow, Permissioned)]
#[permission(table = "tags", author(field = "project__author", view))]
struct Tag {
    #[permission(key)]
    slug: Slug,
    #[permission(references = Project)]
    project_id: i64,
}

/// A pool of one connection, which counts how often it is taken.
struct Database {
    pool: SqlitePool,
    taken: Arc<AtomicUsize>,
}

impl Database {
    /// Of articles 1 to 60, the odd ones are the owner's, and all but the first are public.
    async fn new() -> Self {
        let taken = Arc::new(AtomicUsize::new(0));
        let counter = taken.clone();
        let options =
            sqlx::pool::PoolOptions::new().max_connections(1).before_acquire(move |_, _| {
                counter.fetch_add(1, Ordering::Relaxed);
                Box::pin(async { Ok(true) })
            });
        let database = Self { pool: options.connect("sqlite::memory:").await.unwrap(), taken };
        let tables = "CREATE TABLE projects (id, author); INSERT INTO projects VALUES (1, 1), (0, 9);
            CREATE TABLE tags (slug, project_id); INSERT INTO tags VALUES ('it''s', 1);
            CREATE TABLE articles AS WITH n(id) AS (SELECT 1 UNION SELECT id + 1 FROM n WHERE id < 60)
            SELECT id, id % 2 AS project_id, id > 1 AS is_public FROM n";
        database.run(tables).await;
        database
    }

    async fn run(&self, sql: &'static str) {
        sqlx::raw_sql(sql).execute(&self.pool).await.unwrap();
    }

    /// Since the last call: how often the connection was taken, and how many statements it prepared.
    async fn queries(&self) -> (usize, usize) {
        let mut connection = self.pool.acquire().await.unwrap();
        let prepared = connection.cached_statements_size();
        connection.clear_cached_statements().await.unwrap();
        (self.taken.swap(0, Ordering::Relaxed) - 1, prepared)
    }
}

#[permission_required("flat.change_article")]
async fn edit(
    user: CurrentUser<User>,
    article: Stored<Article, Sqlite>,
) -> Result<String, PermissionDenied> {
    Ok(article.id.to_string())
}

#[permission_required(Article::CHANGE)]
async fn hidden(
    user: CurrentUser<User>,
    article: Visible<Stored<Article, Sqlite>>,
) -> Result<String, PermissionDenied> {
    Ok(article.id.to_string())
}

#[permission_required(Article::CHANGE, obj = article)]
async fn taken_apart(
    user: CurrentUser<User>,
    Visible(article): Visible<Stored<Article, Sqlite>>,
) -> Result<String, PermissionDenied> {
    Ok(article.into_inner().id.to_string())
}

#[permission_required(Tag::VIEW)]
async fn tag(
    user: CurrentUser<User>,
    tag: Stored<Tag, Sqlite>,
) -> Result<String, PermissionDenied> {
    Ok(tag.into_inner().slug.0)
}

/// It is a test that this warns.
#[expect(deprecated, dead_code)]
#[permission_required(Project::ADD)]
async fn unchecked(
    user: CurrentUser<User>,
    article: Stored<Article, Sqlite>,
) -> Result<String, PermissionDenied> {
    Ok(article.id.to_string())
}

#[expect(dead_code)]
#[permission_required(Project::ADD)]
async fn seen(
    user: CurrentUser<User>,
    article: Visible<Stored<Article, Sqlite>>,
) -> Result<String, PermissionDenied> {
    Ok(article.id.to_string())
}

fn render(source: &str, user: Option<User>, values: minijinja::Value) -> String {
    let mut env = Environment::new();
    install(&mut env);
    permission_core::minijinja::set_loader(&mut env, {
        let source = source.to_owned();
        move |_| Ok(Some(source.clone()))
    });
    let values = context! { user => permission_core::minijinja::user(user), ..values };
    env.get_template("page").unwrap().render(values).unwrap()
}

async fn page(user: CurrentUser<User>, pool: axum::extract::State<SqlitePool>) -> String {
    let page = user.list(Article::VIEW).order_by("id", Order::Desc).limit(50);
    let articles = models(page.fetch_all(&*pool).await.unwrap());
    let source = "{% for it in articles %}\
        {% if user has 'flat.change_article' of it %}E{% else %}-{% endif %}{% endfor %}";
    render(source, user.0, context! { articles })
}

/// Every other call, on each kind of executor: axum takes only a handler whose future is `Send`.
async fn copy(user: CurrentUser<User>, pool: axum::extract::State<SqlitePool>) -> String {
    let first: Fetched<Article> = user.fetch(&*pool, 1).await.unwrap().unwrap();
    let mut connection = pool.acquire().await.unwrap();
    let new = Article { id: 61, ..first.into_inner() };
    let new = user.fetch_related(&mut *connection, new).await.unwrap();
    let mut transaction = connection.begin().await.unwrap();
    let mut delete = sqlx::QueryBuilder::new("DELETE FROM articles WHERE id < 4 AND ");
    delete
        .push_filter(&user, Article::CHANGE)
        .unwrap()
        .build()
        .execute(&mut *transaction)
        .await
        .unwrap();
    let next = user.list(Article::CHANGE).fetch_optional(&mut *transaction).await.unwrap();
    let count = user.list(Article::CHANGE).count(&mut *transaction).await.unwrap();
    format!("{} {:?} {count}", user.has_perm_on(Article::ADD, &new), next.map(|it| it.id))
}

type Reply = (u16, String);

async fn to_axum(pool: &SqlitePool, user: Option<User>, target: &str) -> Reply {
    use axum::routing::get;
    use tower::ServiceExt;

    let app = axum::Router::new()
        .route("/edit/{id}", get(edit))
        .route("/hidden/{id}", get(hidden))
        .route("/apart/{id}", get(taken_apart))
        .route("/tags/{slug}", get(tag))
        .route("/two/{project}/{id}", get(edit))
        .route("/projects/{project_id}/articles", get(edit))
        .route("/of/{project}", get(edit))
        .route("/named/{article_id}", get(edit))
        .route("/none", get(edit))
        .route("/page", get(page))
        .route("/copy", get(copy))
        .with_state(pool.clone());
    let mut request = axum::http::Request::get(target).body(axum::body::Body::empty()).unwrap();
    user.map(|user| request.extensions_mut().insert(user));
    let (parts, body) = app.oneshot(request).await.unwrap().into_parts();
    let body = axum::body::to_bytes(body, 1 << 16).await.unwrap();
    (parts.status.as_u16(), String::from_utf8(body.into()).unwrap())
}

async fn to_actix(pool: &SqlitePool, user: Option<User>, target: &str) -> Reply {
    use actix_web::web::{Data, get};
    use actix_web::{App, HttpMessage, test};

    let app = App::new()
        .app_data(Data::new(pool.clone()))
        .route("/edit/{id}", get().to(edit))
        .route("/hidden/{id}", get().to(hidden))
        .route("/apart/{id}", get().to(taken_apart))
        .route("/tags/{slug}", get().to(tag))
        .route("/two/{project}/{id}", get().to(edit))
        .route("/projects/{project_id}/articles", get().to(edit))
        .route("/of/{project}", get().to(edit))
        .route("/named/{article_id}", get().to(edit))
        .route("/none", get().to(edit));
    let request = test::TestRequest::with_uri(target).to_request();
    user.map(|user| request.extensions_mut().insert(user));
    let response = test::call_service(&test::init_service(app).await, request).await;
    (response.status().as_u16(), String::from_utf8(test::read_body(response).await.into()).unwrap())
}

async fn to_both(database: &Database, user: Option<User>, target: &str) -> Reply {
    let reply = to_axum(&database.pool, user.clone(), target).await;
    let other = to_actix(&database.pool, user, target).await;
    // Each framework has its own words for a bad key.
    assert!(reply == other || (reply.0, other.0) == (400, 400), "{target}: {reply:?}, {other:?}");
    reply
}

#[actix_web::test]
async fn guards_and_visible_see_the_databases_answers() {
    let database = Database::new().await;
    for (target, statuses) in [
        ("/edit/1", [200, 403, 403]),
        ("/edit/2", [403; 3]),
        ("/hidden/1", [200, 404, 404]),
        ("/hidden/3", [200, 403, 403]),
        ("/apart/1", [200, 404, 404]),
        ("/apart/3", [200, 403, 403]),
        ("/tags/it%27s", [200, 403, 403]),
    ] {
        for (user, status) in [OWNER, STRANGER, None].into_iter().zip(statuses) {
            assert_eq!(to_both(&database, user, target).await.0, status, "{target}");
        }
    }
    assert_eq!(to_both(&database, OWNER, "/edit/3").await.1, "3");
    let absent = to_both(&database, STRANGER, "/hidden/99").await;
    assert_eq!(to_both(&database, STRANGER, "/hidden/1").await, absent);
}

#[actix_web::test]
async fn each_bad_input_has_its_own_response() {
    let database = Database::new().await;
    for (target, status) in [
        ("/edit/x", 400),
        ("/edit/1%20OR%201", 400),
        ("/edit/9223372036854775808", 400),
        ("/edit/99", 404),
        ("/tags/x%27%20OR%20%27%27=%27", 404),
        ("/tags/it%27s%00", 404),
        ("/two/1/1", 500),
        ("/none", 500),
        ("/projects/1/articles", 500),
        ("/of/1", 500),
        ("/named/1", 200),
    ] {
        assert_eq!(to_both(&database, OWNER, target).await.0, status, "{target}");
    }
    for damage in
        ["UPDATE articles SET is_public = 'x'", "DROP TABLE projects", "DROP TABLE articles"]
    {
        database.run(damage).await;
        let reply = to_both(&database, OWNER, "/edit/1").await;
        assert_eq!(reply, (500, "Internal Server Error".into()), "{damage}");
    }
    database.pool.close().await;
    assert_eq!(to_both(&database, OWNER, "/hidden/1").await, (503, "Service Unavailable".into()));
}

#[actix_web::test]
async fn an_actix_app_without_the_pool_fails() {
    use actix_web::{App, test, web};

    let app = test::init_service(App::new().route("/{id}", web::get().to(edit))).await;
    let request = test::TestRequest::with_uri("/1").to_request();
    assert_eq!(test::call_service(&app, request).await.status(), 500);
}

#[actix_web::test]
async fn a_guarded_request_is_one_query() {
    let database = Database::new().await;
    database.queries().await;
    for target in ["/edit/1", "/hidden/1"] {
        assert_eq!(to_axum(&database.pool, OWNER, target).await.0, 200);
        assert_eq!(database.queries().await, (1, 1));
        assert_eq!(to_actix(&database.pool, OWNER, target).await.0, 200);
        assert_eq!(database.queries().await, (1, 1));
    }
}

#[tokio::test]
async fn a_page_of_fifty_with_its_buttons_is_one_query() {
    let database = Database::new().await;
    database.queries().await;
    assert_eq!(to_axum(&database.pool, OWNER, "/page").await.1, "-E".repeat(25));
    assert_eq!(database.queries().await, (1, 1));
}

#[tokio::test]
async fn a_handler_may_use_a_pool_a_connection_and_a_transaction() {
    let database = Database::new().await;
    assert_eq!(to_axum(&database.pool, OWNER, "/copy").await.1, "true Some(5) 28");
    assert_eq!(to_axum(&database.pool, STRANGER, "/copy").await.1, "false None 0");
}

#[tokio::test]
async fn a_template_gives_the_answers_to_their_user_within_the_scopes() {
    let database = Database::new().await;
    let article: Fetched<Article> = OWNER.fetch(&database.pool, 1).await.unwrap().unwrap();
    let article = minijinja::Value::from(model(article));
    let source = "{{ article.id }}{% if user has 'flat.add_article' of article %} add{% endif %}\
        {% if user has 'flat.change_article' of article %} change{% endif %}";
    let scoped = |scopes: Grants| Some(User { id: 1, scopes: Some(scopes) });
    for (user, expected) in [
        (OWNER, "1 add change"),
        (STRANGER, "1"),
        (None, "1"),
        (scoped([Article::ADD].into()), "1 add"),
        (scoped([Project::CHANGE].into()), "1"),
    ] {
        assert_eq!(render(source, user, context! { article => article.clone() }), expected);
    }
}

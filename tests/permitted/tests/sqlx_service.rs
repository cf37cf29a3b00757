//! A small service on `query_as!`, protected as the manual says. Its queries are those that it had,
//! with a `may(..)` added where the database is to check.

use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::{Method, Request, StatusCode};
use axum::response::Result;
use axum::routing::get;
use permission_core::axum::CurrentUser;
use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, check_schema, permitted};
use sqlx::SqlitePool;
use tower::ServiceExt;

#[derive(Clone, PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(table = "projects")]
struct Project {
    id: i64,
    owner_id: Option<i64>,
}

#[derive(Permissioned)]
#[permission(table = "articles", anyone(view, when(is_public)))]
#[permission(author(field = "project__owner_id", view, change))]
struct Article {
    id: i64,
    #[permission(references = Project)]
    project_id: i64,
    title: String,
    is_public: bool,
}

fn failed(_: impl std::error::Error) -> StatusCode {
    StatusCode::INTERNAL_SERVER_ERROR
}

async fn list(user: CurrentUser<User>, State(pool): State<SqlitePool>) -> Result<String> {
    let articles = permitted!(
        user,
        sqlx::query_as!(
            Article,
            "SELECT * FROM articles WHERE may(Article::VIEW, articles) ORDER BY id"
        )
    )
    .fetch_all(&pool)
    .await
    .map_err(failed)?;
    let articles = user.fetch_related_all(&pool, articles).await.map_err(failed)?;
    let lines = articles.iter().map(|article| match user.has_perm_on(Article::CHANGE, article) {
        true => format!("{}*", article.title),
        false => article.title.clone(),
    });
    Ok(lines.collect::<Vec<_>>().join(" "))
}

async fn show(
    user: CurrentUser<User>,
    State(pool): State<SqlitePool>,
    Path(id): Path<i64>,
) -> Result<String> {
    let article = sqlx::query_as!(Article, "SELECT * FROM articles WHERE id = ?", id);
    let article = article.fetch_optional(&pool).await.map_err(failed)?;
    let article = article.ok_or(StatusCode::NOT_FOUND)?;
    let article = user.fetch_related(&pool, article).await.map_err(failed)?;
    user.require_perm_on(Article::VIEW, &article)?;
    Ok(article.into_inner().title)
}

async fn retitle(
    user: CurrentUser<User>,
    State(pool): State<SqlitePool>,
    Path(id): Path<i64>,
    title: String,
) -> Result<StatusCode> {
    let done = permitted!(
        user,
        sqlx::query!(
            "UPDATE articles SET title = ? WHERE id = ? AND may(Article::CHANGE, articles)",
            title,
            id
        )
    )
    .execute(&pool)
    .await
    .map_err(failed)?;
    Ok(if done.rows_affected() == 1 { StatusCode::NO_CONTENT } else { StatusCode::NOT_FOUND })
}

#[tokio::test]
async fn it_filters_a_list_guards_a_row_and_checks_a_write() {
    let pool = sqlx::pool::PoolOptions::new().max_connections(1).connect("sqlite::memory:");
    let pool: SqlitePool = pool.await.unwrap();
    sqlx::raw_sql(include_str!("../schema.sql")).execute(&pool).await.unwrap();
    assert!(check_schema(&pool).await.unwrap().is_ok());
    let app = axum::Router::new()
        .route("/", get(list))
        .route("/{id}", get(show).put(retitle))
        .with_state(pool);

    for (user, method, uri, status, body) in [
        (None, Method::GET, "/", 200, "a d f"),
        (Some(2), Method::GET, "/", 200, "a d* e* f"),
        (Some(1), Method::GET, "/5", 403, "Forbidden"),
        (Some(1), Method::PUT, "/5", 404, ""),
        (Some(2), Method::GET, "/5", 200, "e"),
        (Some(2), Method::PUT, "/5", 204, ""),
        (Some(2), Method::GET, "/5", 200, "new"),
    ] {
        let mut request =
            Request::builder().method(method).uri(uri).body(Body::from("new")).unwrap();
        if let Some(id) = user {
            request.extensions_mut().insert(User { id });
        }
        let response = app.clone().oneshot(request).await.unwrap();
        assert_eq!(response.status(), status, "{user:?} {uri}");
        assert_eq!(axum::body::to_bytes(response.into_body(), 99).await.unwrap(), body);
    }
}

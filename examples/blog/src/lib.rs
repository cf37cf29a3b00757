//! A small blog. The policy is in [`models`], and every handler is guarded by it.

mod articles;
mod auth;
mod error;
pub mod models;
mod origin;
mod pages;
mod projects;
pub mod store;

use axum::http::StatusCode;
use axum::routing::{get, post};
use axum::{Router, middleware};
use axum_login::AuthManagerLayerBuilder;
use permission_core::axum::PermissionLayer;
use tower_sessions::cookie::SameSite;
use tower_sessions::{MemoryStore, SessionManagerLayer};

use self::store::Store;

pub fn app(store: Store) -> Router {
    // The cookie is not marked secure because the example serves plain HTTP on the loopback.
    let sessions = SessionManagerLayer::new(MemoryStore::default())
        .with_same_site(SameSite::Strict)
        .with_secure(false);
    Router::new()
        .route("/", get(articles::list))
        .route("/articles/{id}", get(articles::read))
        .route("/read/{slug}", get(articles::read_by_slug))
        .route("/archive/{year}/{month}/{day}/{slug}", get(articles::read_by_date))
        .route("/articles/{id}/edit", get(articles::edit_form).post(articles::edit))
        .route("/articles/{id}/delete", post(articles::delete))
        .route("/articles/{id}/lock", post(articles::lock))
        .route("/articles/{id}/why", get(articles::why))
        .route("/projects", get(projects::list))
        .route("/projects/new", get(projects::add_form).post(projects::add))
        .route("/projects/{id}", get(projects::read))
        .route("/projects/{id}/edit", get(projects::edit_form).post(projects::edit))
        .route("/projects/{id}/delete", post(projects::delete))
        .route("/projects/{id}/write", get(articles::add_form).post(articles::add))
        .route("/login", get(auth::form).post(auth::sign_in))
        .route("/logout", post(auth::sign_out))
        .route("/style.css", get(pages::style))
        .fallback(async || error::Error::NotFound)
        .method_not_allowed_fallback(async || {
            error::Error::Rejected(
                StatusCode::METHOD_NOT_ALLOWED,
                "That is not how this address is used.",
            )
        })
        .layer(PermissionLayer::new().login_url("/login").respond_with(error::refusal_page))
        .layer(middleware::from_fn(origin::refuse_others))
        .layer(middleware::from_fn(error::dress))
        .layer(middleware::from_fn(auth::provide_user))
        .layer(AuthManagerLayerBuilder::new(store.clone(), sessions).build())
        .with_state(store)
}

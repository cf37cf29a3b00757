//! A small blog. The policy is in [`models`], and every route is guarded by it or says why not.

mod articles;
mod auth;
mod error;
mod extractors;
pub mod models;
mod origin;
mod pages;
mod projects;
pub mod store;

use axum::http::StatusCode;
use axum::middleware;
use axum_login::AuthManagerLayerBuilder;
use permission_core::axum::PermissionLayer;
use permission_core::axum::closed::{Router, get, post, unguarded};
use tower_sessions::cookie::SameSite;
use tower_sessions::{MemoryStore, SessionManagerLayer};

use self::store::Store;

/// `routes.md` shows them as a table.
pub fn routes() -> Router<Store> {
    const FILTERED: &str = "its query has the permission filter";
    const SIGN_IN: &str = "anyone may try to sign in";
    const ERROR_PAGE: &str = "it is only an error page";

    let wrong_method = async || {
        error::Error::Rejected(
            StatusCode::METHOD_NOT_ALLOWED,
            "That is not how this address is used.",
        )
    };
    Router::new()
        .route("/", get(unguarded(articles::list, FILTERED)))
        .route("/articles/{id}", get(articles::read))
        .route("/read/{slug}", get(articles::read_by_slug))
        .route("/archive/{year}/{month}/{day}/{slug}", get(articles::read_by_date))
        .route("/articles/{id}/edit", get(articles::edit_form).post(articles::edit))
        .route("/articles/{id}/delete", post(articles::delete))
        .route("/articles/{id}/lock", post(articles::lock))
        .route("/articles/{id}/why", get(articles::why))
        .route("/projects", get(unguarded(projects::list, FILTERED)))
        .route("/projects/new", get(projects::add_form).post(projects::add))
        .route("/projects/{id}", get(projects::read))
        .route("/projects/{id}/edit", get(projects::edit_form).post(projects::edit))
        .route("/projects/{id}/delete", post(projects::delete))
        .route("/projects/{id}/write", get(articles::add_form).post(articles::add))
        .route(
            "/login",
            get(unguarded(auth::form, SIGN_IN)).post(unguarded(auth::sign_in, SIGN_IN)),
        )
        .route("/logout", post(unguarded(auth::sign_out, "it ends only the visitor's own session")))
        .route("/style.css", get(unguarded(pages::style, "it is the same for everyone")))
        .fallback(unguarded(async || error::Error::NotFound, ERROR_PAGE))
        .method_not_allowed_fallback(unguarded(wrong_method, ERROR_PAGE))
}

/// # Panics
///
/// If a route has no guard, so that such a blog never starts.
pub fn app(store: Store) -> axum::Router {
    // The cookie is not marked secure because the example serves plain HTTP on the loopback.
    let sessions = SessionManagerLayer::new(MemoryStore::default())
        .with_same_site(SameSite::Strict)
        .with_secure(false);
    routes()
        .finish()
        .expect("a guard is missing")
        .layer(PermissionLayer::new().login_url("/login").respond_with(error::refusal_page))
        .layer(middleware::from_fn(origin::refuse_others))
        .layer(middleware::from_fn(error::dress))
        .layer(middleware::from_fn(auth::provide_user))
        .layer(AuthManagerLayerBuilder::new(store.clone(), sessions).build())
        .with_state(store)
}

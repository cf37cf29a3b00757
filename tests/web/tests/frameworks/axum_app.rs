use axum::body::{Body, to_bytes};
use axum::extract::{Path, Request, State};
use axum::http::StatusCode;
use axum::middleware::map_response;
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use axum::{Extension, Json, Router, debug_handler};
use permission_core::axum::{CurrentUser, Object, PermissionLayer, Refusal, RequirePermission};
use permission_core::prelude::*;
use tower::ServiceExt;

use crate::store::{Article, ByDate, BySlug, Store, User};
use crate::{Reply, Setup};

type Current = CurrentUser<User>;
type Done = Result<&'static str, PermissionDenied>;

#[permission_required("blog.add_article")]
async fn add(user: Current, store: State<Store>) -> Response {
    store.write().into_response()
}

#[permission_required("blog.change_article")]
async fn edit(
    CurrentUser(user): Current,
    Object(_it): Object<Article>,
    store: State<Store>,
) -> impl IntoResponse {
    if user.is_some() {
        return store.write();
    }
    "unreachable"
}

#[permission_required(Article::DELETE)]
async fn delete(
    user: Current,
    _: Object<Article>,
    store: State<Store>,
) -> Result<impl IntoResponse, Response> {
    Ok(store.write())
}

#[permission_required("blog.change_article", raise_exception)]
async fn strict(
    user: Current,
    _: Object<Article>,
    store: State<Store>,
) -> axum::response::Result<&'static str> {
    Ok(store.write())
}

#[permission_required("blog.change_article", login_url = "/sso?realm=a")]
async fn elsewhere(user: Current, _: Object<Article>, store: State<Store>) -> Done {
    Ok(store.write())
}

#[permission_required("blog.change_article", not_found)]
async fn hidden(user: Current, _: Object<Article>, store: State<Store>) -> Done {
    Ok(store.write())
}

#[permission_required("blog.change_article")]
#[debug_handler]
async fn guard_first(user: Current, _: Object<Article>, store: State<Store>) -> impl IntoResponse {
    store.write()
}

#[debug_handler]
#[permission_required("blog.change_article")]
async fn guard_last(user: Current, _: Object<Article>, store: State<Store>) -> impl IntoResponse {
    store.write()
}

#[permission_required("blog.change_article")]
async fn by_slug(user: Current, _: Object<BySlug>, store: State<Store>) -> Done {
    Ok(store.write())
}

#[permission_required("blog.change_article")]
async fn by_date(user: Current, _: Object<ByDate>, store: State<Store>) -> Done {
    Ok(store.write())
}

#[permission_required("blog.change_article")]
async fn extension(
    user: Option<Extension<User>>,
    Extension(_it): Extension<Article>,
    store: State<Store>,
) -> Done {
    Ok(store.write())
}

#[permission_required("blog.change_article", obj = None)]
async fn unloaded(user: Current, Path(_pk): Path<i64>, store: State<Store>) -> Done {
    Ok(store.write())
}

/// Only staff send a body that parses, so a 403 shows that none was read.
async fn import(store: State<Store>, _: Json<u8>) -> &'static str {
    store.write()
}

fn app(setup: Setup) -> Router<Store> {
    let admin = Router::new()
        .nest("/nested", Router::new().route("/import", post(import)))
        .route_layer(RequirePermission::new(Article::ADD));
    let with_layer = |router: Router<Store>| {
        let router = router.layer(map_response(async |response: Response| {
            ([("set-cookie", "inner=kept")], response)
        }));
        let layer = PermissionLayer::new();
        match setup {
            Setup::Login => router.layer(layer.login_url("/login")),
            Setup::Challenge => {
                router.layer(layer.challenge("Bearer realm=\"a b\"").next_parameter("back to"))
            }
            Setup::OwnPages => {
                router.layer(layer.login_url("/login").respond_with(|refusal| match refusal {
                    Refusal::Forbidden(denied) => Some(
                        (StatusCode::IM_A_TEAPOT, denied.permission().to_owned()).into_response(),
                    ),
                    Refusal::NotFound => Some((StatusCode::NOT_FOUND, "own 404").into_response()),
                    _ => None,
                }))
            }
            Setup::NoLayer => router,
        }
    };
    let articles = Router::new()
        .route("/articles", post(add))
        .route("/articles/{id}/edit", post(edit))
        .route("/articles/{id}/delete", post(delete))
        .route("/articles/{id}/strict", post(strict))
        .route("/articles/{id}/elsewhere", post(elsewhere))
        .route("/articles/{id}/hidden", post(hidden))
        .route("/articles/{id}/guard-first", post(guard_first))
        .route("/articles/{id}/guard-last", post(guard_last))
        .route("/by-slug/{slug}", post(by_slug))
        .route("/by-date/{year}/{month}/{slug}", post(by_date))
        .route("/extension", post(extension).layer(Extension(Article::stored())))
        .route("/unloaded/{pk}", post(unloaded))
        .route("/misnamed/{pk}", post(edit))
        .route("/slug-of-none", post(by_slug))
        .route("/slug-of-two/{slug}/{extra}", post(by_slug))
        .route("/date-of-two/{year}/{month}", post(by_date))
        .route("/date-of-four/{year}/{month}/{slug}/{extra}", post(by_date))
        .route("/id-of-none", post(edit))
        .route("/id-of-two/{org}/{id}", post(edit))
        .fallback(add);
    // The second layer stands inside the nested router, which sees a shortened path.
    with_layer(articles).nest("/admin", with_layer(admin))
}

#[tokio::main(flavor = "current_thread")]
pub async fn send(store: &Store, setup: Setup, user: &str, request: &str) -> Reply {
    let (method, target) = request.split_once(' ').unwrap();
    let request =
        Request::builder().method(method).uri(target).header("content-type", "application/json");
    let mut request = request.body(Body::from(if user == "staff" { "1" } else { "{" })).unwrap();
    if let Some(user) = User::named(user) {
        request.extensions_mut().insert(user);
    }
    let (parts, body) =
        app(setup).with_state(store.clone()).oneshot(request).await.unwrap().into_parts();
    let mut headers: Vec<_> = parts
        .headers
        .iter()
        .map(|(name, value)| (name.to_string(), value.to_str().unwrap().into()))
        .collect();
    headers.sort();
    let body = String::from_utf8(to_bytes(body, 1024).await.unwrap().into()).unwrap();
    Reply { status: parts.status.as_u16(), headers, body }
}

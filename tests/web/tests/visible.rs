//! `Visible` and `map_err`, in both frameworks.

use std::convert::Infallible;

use permission_core::axum::{CurrentUser, LoadObject, Object, Refusal, Visible};
use permission_core::prelude::*;
use serde::Deserialize;

#[derive(Clone, PermissionUser)]
struct User {
    id: i64,
    is_active: bool,
}

#[derive(Permissioned)]
#[permission(author(view, change), collaborators(view), anyone(view, when(is_public)))]
struct Note {
    author: i64,
    collaborators: Vec<i64>,
    is_public: bool,
}

impl LoadObject for Note {
    type Model = Self;
    type Key = u8;
    type State = ();
    type Error = Infallible;

    /// Note 1 is private and note 2 is public.
    async fn load(id: u8, (): &()) -> Result<Option<Self>, Infallible> {
        if id > 100 {
            tokio::task::yield_now().await;
        }
        let note = Self { author: 1, collaborators: vec![2], is_public: id % 100 == 2 };
        Ok(matches!(id % 100, 1 | 2).then_some(note))
    }
}

#[derive(Deserialize)]
struct Page {
    page: u8,
}

const AUTHOR: Option<User> = Some(User { id: 1, is_active: true });
const INACTIVE: Option<User> = Some(User { id: 1, is_active: false });
const READER: Option<User> = Some(User { id: 2, is_active: true });
const STRANGER: Option<User> = Some(User { id: 3, is_active: true });

#[permission_required(Note::CHANGE)]
async fn edit(
    user: CurrentUser<User>,
    note: Visible<Object<Note>>,
) -> Result<String, PermissionDenied> {
    Ok(note.author.to_string())
}

#[permission_required(Note::CHANGE)]
async fn edit_taken_apart(
    user: CurrentUser<User>,
    Visible(Object(note)): Visible<Object<Note>>,
) -> Result<String, PermissionDenied> {
    Ok(note.author.to_string())
}

#[permission_required(Note::CHANGE, obj = note)]
async fn edit_named(
    user: CurrentUser<User>,
    note: Visible<Object<Note>>,
) -> Result<String, PermissionDenied> {
    Ok(note.author.to_string())
}

/// The status, and the whole response as text.
type Reply = (u16, String);

/// The `bool` is whether the app has its own 404.
type Send = fn(bool, Option<User>, &str) -> Reply;

#[tokio::main(flavor = "current_thread")]
async fn to_axum(has_own_page: bool, user: Option<User>, target: &str) -> Reply {
    use axum::body::{Body, to_bytes};
    use axum::extract::{Query, Request};
    use axum::http::StatusCode;
    use axum::response::IntoResponse;
    use axum::routing::get;
    use permission_core::axum::PermissionLayer;
    use tower::ServiceExt;

    async fn read(_: Visible<Object<Note>>, query: Query<Page>) -> String {
        query.page.to_string()
    }

    fn gone(_: PermissionDenied) -> StatusCode {
        StatusCode::GONE
    }

    #[permission_required(Note::CHANGE, map_err = gone)]
    async fn mapped(user: CurrentUser<User>, _: Visible<Object<Note>>) -> impl IntoResponse {
        "done"
    }

    let layer = PermissionLayer::new().login_url("/login").respond_with(move |refusal| {
        let is_own = has_own_page && *refusal == Refusal::NotFound;
        is_own.then(|| (StatusCode::NOT_FOUND, "own 404").into_response())
    });
    let app = axum::Router::new()
        .route("/{id}", get(read))
        .route("/{id}/edit", get(edit))
        .route("/{id}/apart", get(edit_taken_apart))
        .route("/{id}/named", get(edit_named))
        .route("/{id}/mapped", get(mapped))
        .layer(layer);
    let mut request = Request::get(target).body(Body::empty()).unwrap();
    if let Some(user) = user {
        request.extensions_mut().insert(user);
    }
    let (parts, body) = app.oneshot(request).await.unwrap().into_parts();
    (parts.status.as_u16(), format!("{parts:?} {:?}", to_bytes(body, 1024).await.unwrap()))
}

#[actix_web::main]
async fn to_actix_web(has_own_page: bool, user: Option<User>, target: &str) -> Reply {
    use actix_web::web::{Data, Query, get};
    use actix_web::{App, HttpMessage, HttpResponse, Responder, test};
    use permission_core::actix_web::PermissionLayer;

    async fn read(_: Visible<Object<Note>>, query: Query<Page>) -> String {
        query.page.to_string()
    }

    fn gone(_: PermissionDenied) -> actix_web::Error {
        actix_web::error::ErrorGone("gone")
    }

    #[permission_required(Note::CHANGE, map_err = gone)]
    async fn mapped(user: CurrentUser<User>, _: Visible<Object<Note>>) -> impl Responder {
        "done"
    }

    let layer = PermissionLayer::new().login_url("/login").respond_with(move |refusal| {
        let is_own = has_own_page && *refusal == Refusal::NotFound;
        is_own.then(|| HttpResponse::NotFound().body("own 404"))
    });
    let app = App::new()
        .app_data(Data::new(()))
        .route("/{id}", get().to(read))
        .route("/{id}/edit", get().to(edit))
        .route("/{id}/apart", get().to(edit_taken_apart))
        .route("/{id}/named", get().to(edit_named))
        .route("/{id}/mapped", get().to(mapped))
        .wrap(layer);
    let request = test::TestRequest::with_uri(target).to_request();
    if let Some(user) = user {
        request.extensions_mut().insert(user);
    }
    let response = test::call_service(&test::init_service(app).await, request).await;
    let mut headers: Vec<_> = response.headers().iter().map(|it| format!("{it:?}")).collect();
    headers.sort();
    (response.status().as_u16(), format!("{headers:?} {:?}", test::read_body(response).await))
}

const FRAMEWORKS: [Send; 2] = [to_axum, to_actix_web];

#[test]
fn it_asks_for_view_and_guards_see_through_it() {
    for send in FRAMEWORKS {
        for (target, statuses) in [
            ("/1?page=1", [200, 200, 404, 404, 404]),
            ("/1?page=x", [400, 400, 404, 404, 404]),
            ("/2?page=1", [200; 5]),
            ("/3?page=1", [404; 5]),
            ("/x?page=1", [400; 5]),
            ("/1/edit", [200, 403, 404, 404, 404]),
            ("/1/apart", [200, 403, 404, 404, 404]),
            ("/1/named", [200, 403, 404, 404, 404]),
            ("/1/mapped", [200, 410, 404, 404, 404]),
            ("/2/edit", [200, 403, 403, 302, 302]),
        ] {
            let users = [AUTHOR, READER, STRANGER, INACTIVE, None];
            assert_eq!(users.map(|user| send(false, user, target).0), statuses, "{target}");
        }
    }
}

#[test]
fn a_hidden_object_cannot_be_told_from_an_absent_one() {
    for (send, has_own_page) in FRAMEWORKS.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        for user in [STRANGER, INACTIVE, None] {
            for rest in ["?page=1", "?page=x", "/edit"] {
                let reply = |id: u8| send(has_own_page, user.clone(), &format!("/{id}{rest}"));
                assert_eq!(reply(1), reply(3));
                assert_eq!(reply(1).1.contains("own 404"), has_own_page);
                // While these loads wait, actix-web runs the next extractor.
                assert_eq!(reply(101), reply(103));
            }
        }
    }
}

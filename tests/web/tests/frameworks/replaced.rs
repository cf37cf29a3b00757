//! What a response keeps of the refusal that it replaces.

use permission_core::prelude::*;

use crate::store::{Article, User};

/// What middleware inside the layer puts on the refusal.
const INNER: [(&str, &str); 7] = [
    ("cache-control", "public, max-age=600"),
    ("cdn-cache-control", "max-age=600"),
    ("etag", "\"inner\""),
    ("expires", "Fri, 01 Jan 2100 00:00:00 GMT"),
    ("set-cookie", "inner=1"),
    ("x-frame-options", "SAMEORIGIN"),
    ("x-request-id", "7"),
];

const OWN: [(&str, &str); 3] =
    [("etag", "\"own\""), ("set-cookie", "own=1"), ("x-frame-options", "DENY")];

/// The hook's `Cache-Control`, and the one that is sent.
const CACHING: [(&str, &str); 6] = [
    ("Private, max-age=5", "Private, max-age=5"),
    ("no-store, no-transform", "no-store, no-transform"),
    ("max-age=5", "no-store"),
    ("private, public", "no-store"),
    ("private, s-maxage=5", "no-store"),
    ("private=\"a, private, b\"", "no-store"),
];

#[derive(Clone)]
struct InnerMark;

#[derive(Clone)]
struct OwnMark;

async fn refuse() -> Result<&'static str, PermissionDenied> {
    None::<User>.require_perm(Article::ADD).map(|()| "done")
}

fn assert_headers<'a>(headers: impl Iterator<Item = (&'a str, &'a str)>, caching: &str) {
    let mut headers: Vec<_> = headers.filter(|(name, _)| !name.starts_with("content-")).collect();
    headers.sort();
    let expected = [
        ("cache-control", caching),
        ("etag", "\"own\""),
        ("set-cookie", "inner=1"),
        ("set-cookie", "own=1"),
        ("x-frame-options", "DENY"),
        ("x-request-id", "7"),
    ];
    assert_eq!(headers, expected);
}

#[tokio::test]
async fn in_axum() {
    use axum::response::{IntoResponse, Response};
    use axum::{Extension, Router, body::Body, http::Request, middleware, routing::get};
    use tower::ServiceExt;

    for (own, sent) in CACHING {
        let layer = permission_core::axum::PermissionLayer::new().respond_with(move |_| {
            Some((OWN, [("cache-control", own)], Extension(OwnMark), "own").into_response())
        });
        let inner = async |response: Response| (INNER, Extension(InnerMark), response);
        let app = Router::new().route("/", get(refuse)).layer(middleware::map_response(inner));
        let response = app.layer(layer).oneshot(Request::new(Body::empty())).await.unwrap();
        let headers = response.headers().iter();
        assert_headers(headers.map(|(name, it)| (name.as_str(), it.to_str().unwrap())), sent);
        assert!(response.extensions().get::<InnerMark>().is_some());
        assert!(response.extensions().get::<OwnMark>().is_some());
    }
}

#[actix_web::test]
async fn in_actix_web() {
    use actix_web::dev::Service;
    use actix_web::{App, HttpResponse, test, web};

    for (own, sent) in CACHING {
        let layer = permission_core::actix_web::PermissionLayer::new().respond_with(move |_| {
            let mut response = HttpResponse::ImATeapot();
            for header in OWN.into_iter().chain([("cache-control", own)]) {
                response.insert_header(header);
            }
            response.extensions_mut().insert(OwnMark);
            Some(response.body("own"))
        });
        let app = App::new().route("/", web::get().to(refuse)).wrap_fn(|request, service| {
            let reply = service.call(request);
            async {
                let mut response = reply.await?;
                for (name, value) in INNER {
                    response.headers_mut().insert(name.parse().unwrap(), value.parse().unwrap());
                }
                response.response_mut().extensions_mut().insert(InnerMark);
                Ok(response)
            }
        });
        let app = test::init_service(app.wrap(layer)).await;
        let reply = test::call_service(&app, test::TestRequest::get().to_request()).await;
        let (response, headers) = (reply.response(), reply.headers().iter());
        assert_headers(headers.map(|(name, it)| (name.as_str(), it.to_str().unwrap())), sent);
        assert!(response.extensions().contains::<InnerMark>());
        assert!(response.extensions().contains::<OwnMark>());
        assert!(response.error().unwrap().as_error::<PermissionDenied>().is_some());
        assert_eq!(response.status(), 418);
        assert_eq!(test::read_body(reply).await, "own");
    }
}

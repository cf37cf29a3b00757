//! Every way into a router is recorded.

use axum::Extension;
use axum::extract::{Request, State};
use axum::handler::{Handler, HandlerWithoutStateExt};
use axum::middleware::map_response;
use axum::response::Response;
use axum::routing::MethodFilter;
use permission_core::axum::closed::{self, Router, any, get, on, post, unguarded};
use permission_core::prelude::*;

use crate::{Current, Done, MEMBER, Report, guarded, open, refused, send, status};

#[test]
fn each_method_is_checked_and_routed() {
    macro_rules! each {
        ($($name:ident)*) => {$(
            let method = stringify!($name).to_uppercase();
            let request = format!("{method} /a");
            assert_eq!(refused(Router::new().route("/a", closed::$name(open))), [&*request]);
            assert_eq!(refused(Router::new().route("/a", any(guarded).$name(open))), [&*request]);
            let app = Router::new().route("/a", closed::$name(guarded)).finish().unwrap();
            assert_eq!([None, MEMBER].map(|user| status(&app, user, &request)), [403, 200]);
        )*};
    }

    each!(connect delete get head options patch post put trace);
}

#[test]
fn finish_names_every_unguarded_route() {
    let inner = Router::new()
        .route("/", get(open))
        .route("/{id}", get(guarded).merge(post(open)))
        .fallback(open);
    let router = Router::new()
        .route("/any", any(open))
        .route("/on", on(MethodFilter::PUT.or(MethodFilter::PATCH), open))
        .route("/other", get(guarded).fallback(open))
        .nest("/v1", Router::new().nest("/a", inner.clone()))
        .nest("/v2/", inner)
        .merge(Router::new().route("/merged", get(open)))
        .route_service("/service", guarded.into_service())
        .nest_service("/plain", axum::Router::new())
        .fallback_service(open.into_service())
        .method_not_allowed_fallback(open)
        .route_layer(Extension(1))
        .layer(Extension(2))
        .with_state(());
    let expected = [
        "ANY /*",
        "OTHER /*",
        "ANY /any",
        "GET /merged",
        "PATCH /on",
        "PUT /on",
        "OTHER /other",
        "ANY /plain/*",
        "ANY /service",
        "GET /v1/a",
        "ANY /v1/a/*",
        "POST /v1/a/{id}",
        "GET /v2/",
        "ANY /v2/*",
        "POST /v2/{id}",
    ];
    assert_eq!(refused(router), expected);
}

#[test]
fn the_error_says_what_to_do() {
    let methods = get(open).post(unguarded(open, " "));
    assert_eq!(
        Router::<()>::new().route("/a", methods).finish().unwrap_err().to_string(),
        "guard each of these routes, or write `unguarded(handler, \"why\")`:\n  \
         GET /a: `closed::open` has no `#[permission_required]`\n  \
         POST /a: `closed::open` is `unguarded` with a blank reason"
    );
}

#[test]
fn a_fallback_does_not_inherit_the_guard_of_one_that_it_replaces() {
    assert_eq!(refused(Router::new().fallback(guarded).fallback(open)), ["ANY /*"]);
    assert!(refused(Router::new().route("/", any(open).fallback(guarded))).is_empty());
    assert_eq!(refused(Router::new().route("/", any(guarded).fallback(open))), ["OTHER /"]);
}

#[permission_required(Report::VIEW)]
#[permission_required(any_of(Report::ADD, "closed.change_report"))]
async fn stacked(user: Current) -> Done {
    Ok(())
}

#[test]
fn the_table_has_a_fixed_order() {
    let admin = Router::new().route("/", get(guarded).put(open)).require(Report::ADD);
    let router: Router = Router::new()
        .route("/z", post(stacked).get(open))
        .route("/a|b", get(unguarded(open, "two\nlines | `x`")))
        .nest("/admin", admin);
    assert_eq!(
        router.routes().to_markdown(),
        "# Routes\n\n| method | path | requires | unguarded because |\n|---|---|---|---|\n\
         | GET | `/admin` | `closed.add_report`<br>`closed.view_report` |  |\n\
         | PUT | `/admin` | `closed.add_report` |  |\n\
         | GET | `/a\\|b` |  | `` two lines \\| `x` `` |\n\
         | GET | `/z` | **no guard** |  |\n\
         | POST | `/z` | `closed.view_report`<br>`closed.add_report` or `closed.change_report` |  |\n"
    );
}

#[test]
fn it_answers_as_a_plain_router_and_adds_nothing_to_a_request() {
    async fn echo(State(state): State<u8>, request: Request) -> [(&'static str, String); 1] {
        [("seen", format!("{state} {} {}", request.uri(), request.extensions().len()))]
    }

    let mark = || map_response(async |response: Response| ([("layer", "outer")], response));
    let service = || echo.with_state(1);
    let closed = Router::new()
        .nest("/a", Router::new().route("/b", get(unguarded(echo, "a test"))))
        .layer(mark())
        .route_service("/s", unguarded(service(), "a test"))
        .nest_service("/n", unguarded(service(), "a test"))
        .with_state(7);
    let plain = axum::Router::new()
        .nest("/a", axum::Router::new().route("/b", axum::routing::get(echo)))
        .layer(mark())
        .route_service("/s", service())
        .nest_service("/n", service())
        .with_state(7);
    let closed = closed.finish().unwrap();
    for request in ["GET /a/b", "HEAD /a/b", "PUT /a/b", "GET /s", "GET /n", "PUT /n/1", "GET /x"] {
        let [closed, plain] = [&closed, &plain].map(|app| send(app, None, request));
        assert_eq!((closed.status(), closed.headers()), (plain.status(), plain.headers()));
    }
}

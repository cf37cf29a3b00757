//! `require` covers what the table says that it covers.

use axum::Extension;
use axum::handler::HandlerWithoutStateExt;
use permission_core::axum::closed::{Router, any, get, post, unguarded};
use permission_core::axum::{PermissionLayer, RequirePermission};

use crate::{MEMBER, Report, STAFF, User, guarded, open, refused, status};

type Add = fn(Router) -> Router;

/// Each way to add a handler, and a request that reaches it.
const WAYS: &[(Add, &str)] = &[
    (|it| it.route("/a", get(open)), "GET /a"),
    (|it| it.route("/a", get(open)), "HEAD /a"),
    (|it| it.route("/a", get(guarded)), "GET /a"),
    (|it| it.route("/a", get(unguarded(open, "a test"))), "GET /a"),
    (|it| it.route("/a", any(open)), "PURGE /a"),
    (|it| it.route("/a", get(open).fallback(open)), "PUT /a"),
    (|it| it.route("/a", get(open)).method_not_allowed_fallback(open), "PUT /a"),
    (|it| it.route_service("/a", open.into_service()), "GET /a"),
    (|it| it.nest_service("/a", open.into_service()), "GET /a"),
    (|it| it.nest_service("/a", open.into_service()), "GET /a/b"),
    (|it| it.nest("/a", Router::new().route("/b", get(open))), "GET /a/b"),
    (|it| it.nest("/a", Router::new().fallback(open)), "GET /a/b"),
    (|it| it.merge(Router::new().route("/a", get(open))), "GET /a"),
    (|it| it.merge(Router::new().fallback(open)), "GET /a"),
    (|it| it.fallback(open), "GET /a"),
    (|it| it.fallback(open), "CONNECT example.test:1"),
    (|it| it.fallback_service(open.into_service()), "GET /a"),
    (|it| it.with_state(()).route("/a", get(open)), "GET /a"),
];

#[test]
fn it_covers_what_is_added_before_and_after_it() {
    for (way, (add, request)) in WAYS.iter().enumerate() {
        let before = add(Router::new()).require(Report::ADD);
        let after = add(Router::new().require(Report::ADD));
        let twice = add(Router::new().require(Report::ADD).require(Report::VIEW));
        let merged = Router::new().merge(before.clone());
        for router in [before, after, twice, merged] {
            let required = vec!["closed.add_report".to_owned()];
            assert!(router.routes().routes.iter().all(|it| it.requires.contains(&required)));
            let app = router.finish().unwrap();
            let statuses = [None, MEMBER, STAFF].map(|user| status(&app, user, request));
            assert_eq!(statuses, [403, 403, 200], "way {way}");
        }
    }
}

#[test]
fn it_does_not_spread_to_the_router_that_takes_it_in() {
    let admin = || Router::new().route("/a", get(open)).require(Report::ADD);
    let app = Router::new().merge(admin()).route("/a", post(open)).route("/b", get(open));
    assert_eq!(refused(app), ["POST /a", "GET /b"]);
    let app = Router::new().nest("/admin", admin()).method_not_allowed_fallback(open);
    assert_eq!(refused(app), ["OTHER /*"]);
    let app = Router::new().merge(admin()).finish().unwrap();
    assert_eq!(status(&app, None, "GET /nowhere"), 404);
}

#[test]
fn a_permission_without_its_type_is_listed_by_its_name() {
    let add = permission_core::Permission::from(Report::ADD);
    let router: Router = Router::new().route("/a", get(open)).require::<User>(add);
    assert_eq!(router.routes().routes[0].requires, [["closed.add_report"]]);
    assert!(router.finish().is_ok());
}

#[test]
fn later_layers_are_outside_it() {
    let admin = || Router::new().route("/a", get(open)).require::<User>("closed.add_report");
    let app = admin().layer(Extension(User { id: 2, is_staff: true })).finish().unwrap();
    assert_eq!(status(&app, None, "GET /a"), 200);
    let app = admin().layer(PermissionLayer::new().login_url("/login")).finish().unwrap();
    assert_eq!(status(&app, None, "GET /a"), 302);
}

#[test]
fn an_unknown_permission_refuses_everyone() {
    let router = Router::new().route("/a", get(open)).require::<User>("closed.nothing");
    assert_eq!(status(&router.finish().unwrap(), STAFF, "GET /a"), 403);
}

#[test]
fn a_layer_is_no_guard() {
    let router = Router::new().route("/a", get(open));
    assert_eq!(refused(router.route_layer(RequirePermission::new(Report::ADD))), ["GET /a"]);
}

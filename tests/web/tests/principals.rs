//! An API key in a request and in a template.

use axum::body::Body;
use axum::http::Request;
use axum::routing::get;
use permission_core::axum::{CurrentUser, PermissionLayer, Stored};
use permission_core::prelude::*;
use sqlx::{Sqlite, SqlitePool};
use tower::ServiceExt;

#[derive(Clone, PermissionUser, serde::Serialize)]
struct User {
    id: i64,
}

#[derive(Clone, PermissionUser, serde::Serialize)]
struct ApiKey {
    id: i64,
    org_id: i64,
}

#[derive(Clone, PermissionUser, serde::Serialize)]
enum Actor {
    #[permission_user(person)]
    User(User),
    Key(ApiKey),
}

#[derive(sqlx::FromRow, Permissioned, serde::Serialize)]
#[permission(user = Actor, app = "desk", table = "reports", authenticated(view, change))]
#[permission(principal(key, view, when(org_id == user.key__org_id)))]
struct Report {
    id: i64,
    org_id: i64,
}

fn key(org_id: i64) -> Actor {
    Actor::Key(ApiKey { id: 7, org_id })
}

#[tokio::test]
async fn a_refused_key_gets_a_403() {
    #[permission_required(Report::VIEW)]
    async fn show(
        user: CurrentUser<Actor>,
        report: Stored<Report, Sqlite>,
    ) -> Result<String, PermissionDenied> {
        Ok(report.id.to_string())
    }

    let pool = SqlitePool::connect("sqlite::memory:").await.unwrap();
    sqlx::raw_sql("CREATE TABLE reports AS SELECT 5 AS id, 1 AS org_id")
        .execute(&pool)
        .await
        .unwrap();
    let app = axum::Router::new().route("/{id}", get(show)).with_state(pool);
    let app = app.layer(PermissionLayer::new().login_url("/login"));
    for (actor, status) in [
        (Some(key(1)), 200),
        (Some(key(2)), 403),
        (Some(Actor::User(User { id: 7 })), 200),
        (None, 302),
    ] {
        let mut request = Request::get("/5").body(Body::empty()).unwrap();
        actor.map(|actor| request.extensions_mut().insert(actor));
        assert_eq!(app.clone().oneshot(request).await.unwrap().status(), status);
    }
}

#[test]
fn a_template_gives_a_key_only_its_own_rules() {
    use permission_core::minijinja::{add_template, install, model, user};

    let mut env = minijinja::Environment::new();
    install(&mut env);
    let test = |action| {
        format!("{{% if user has 'desk.{action}_report' of report %}}{action}{{% endif %}}")
    };
    add_template(&mut env, "page", &(test("view") + &test("change"))).unwrap();
    for (actor, shown) in
        [(key(1), "view"), (key(2), ""), (Actor::User(User { id: 7 }), "viewchange")]
    {
        let context = minijinja::context! { user => user(Some(actor)), report => model(Report { id: 5, org_id: 1 }) };
        assert_eq!(env.get_template("page").unwrap().render(context).unwrap(), shown);
    }
}

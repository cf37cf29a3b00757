//! Every user on every route, each time on fresh data.

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::Request;
use serde_json::Value;
use sqlx::AssertSqlSafe;
use tower::ServiceExt;

const USERS: [&str; 9] =
    ["admin", "reader", "worker", "member", "banned", "guest", "expired", "rival", "nobody"];

/// Project 3 and issue 3 are Globex's, the others Acme's.
#[rustfmt::skip]
const STATUSES: [(&str, &str, [u16; 9]); 20] = [
    //                                                       admin reader worker member banned guest expired rival nobody
    ("GET /orgs", "",                                        [200,  200,   200,   200,   200,   200,  200,    200,  401]),
    ("GET /projects", "",                                    [200,  200,   200,   200,   200,   200,  200,    200,  401]),
    ("GET /issues", "",                                      [200,  200,   200,   200,   200,   200,  200,    200,  401]),
    ("GET /issues/1", "",                                    [200,  200,   200,   404,   404,   200,  404,    404,  401]),
    ("GET /issues/2", "",                                    [200,  200,   404,   404,   404,   404,  404,    404,  401]),
    ("GET /issues/3", "",                                    [404,  404,   404,   404,   404,   404,  404,    200,  401]),
    ("GET /issues/9", "",                                    [404,  404,   404,   404,   404,   404,  404,    404,  401]),
    ("GET /issues/x", "",                                    [400,  400,   400,   400,   400,   400,  400,    400,  401]),
    ("PUT /issues/1", r#"{"title":"a"}"#,                    [204,  403,   204,   404,   404,   403,  404,    404,  401]),
    ("PUT /issues/1", r#"{"title":""}"#,                     [422,  403,   422,   404,   404,   403,  404,    404,  401]),
    ("PUT /issues/1", r#"{"title":"a","project_id":2}"#,     [204,  403,   403,   404,   404,   403,  404,    404,  401]),
    ("PUT /issues/1", r#"{"title":"a","project_id":3}"#,     [403,  403,   403,   404,   404,   403,  404,    404,  401]),
    ("PUT /issues/3", r#"{"title":"a","project_id":1}"#,     [404,  404,   404,   404,   404,   404,  404,    403,  401]),
    ("DELETE /issues/1", "",                                 [204,  403,   403,   404,   404,   403,  404,    404,  401]),
    ("DELETE /issues/3", "",                                 [404,  404,   404,   404,   404,   404,  404,    204,  401]),
    ("POST /projects/1/issues", r#"{"title":"a"}"#,          [201,  404,   201,   404,   404,   403,  404,    404,  401]),
    ("POST /projects/3/issues", r#"{"title":"a"}"#,          [404,  404,   404,   404,   404,   404,  404,    201,  401]),
    ("POST /projects/1/shares", r#"{"user_id":6}"#,          [204,  404,   403,   404,   404,   403,  404,    404,  401]),
    ("POST /orgs/1/bans", r#"{"user_id":2}"#,                [204,  404,   403,   403,   404,   404,  404,    404,  401]),
    ("POST /orgs/1/removals", r#"{"user_id":2}"#,            [204,  404,   403,   403,   404,   404,  404,    404,  401]),
];

/// Each row that a request could write, as its organization and its text.
const ROWS: &str = "
    SELECT p.org_id, 'issue ' || i.id || ' ' || p.id || ' ' || i.title FROM issues i JOIN projects p ON p.id = i.project_id
    UNION SELECT p.org_id, 'share ' || p.id || ' ' || s.user_id || ' ' || s.ends_at FROM shares s JOIN projects p ON p.id = s.project_id
    UNION SELECT org_id, 'ban ' || user_id FROM bans
    UNION SELECT org_id, 'member ' || user_id || role FROM members ORDER BY 1, 2";

const RESET: &str =
    "DELETE FROM issues; DELETE FROM shares; DELETE FROM projects; DELETE FROM seats;
    DELETE FROM teams; DELETE FROM bans; DELETE FROM members; DELETE FROM orgs;";

async fn send(app: &Router, user: &str, route: &str, body: &'static str) -> (u16, Value) {
    let (method, path) = route.split_once(' ').unwrap();
    let request =
        Request::builder().method(method).uri(path).header("content-type", "application/json");
    let request = request.header("authorization", format!("Bearer {user}")).body(Body::from(body));
    let response = app.clone().oneshot(request.unwrap()).await.unwrap();
    let status = response.status().as_u16();
    (
        status,
        serde_json::from_slice(&to_bytes(response.into_body(), 1 << 20).await.unwrap())
            .unwrap_or_default(),
    )
}

/// The organization of each row in a response.
fn orgs_in(json: &Value) -> Vec<i64> {
    match json {
        Value::Array(rows) => rows.iter().flat_map(orgs_in).collect(),
        Value::Object(row) => {
            let by_project = row.get("project_id").map(|id| if id == 3 { 2 } else { 1 });
            vec![by_project.or(row.get("org_id").unwrap_or(&row["id"]).as_i64()).unwrap()]
        }
        _ => Vec::new(),
    }
}

async fn each_user_on_each_route(
    app: Router,
    reset: impl AsyncFn(),
    rows: impl AsyncFn() -> Vec<(i64, String)>,
) {
    let before = rows().await;
    for (route, body, statuses) in STATUSES {
        for (user, expected) in USERS.into_iter().zip(statuses) {
            let (status, json) = send(&app, user, route, body).await;
            assert_eq!(status, expected, "{user}: {route} {body}");

            let (own, after) = (if user == "rival" { 2 } else { 1 }, rows().await);
            assert!(orgs_in(&json).iter().all(|org| *org == own), "{user}: {route} shows {json}");
            let changed: Vec<_> = before
                .iter()
                .chain(&after)
                .filter(|it| !before.contains(it) || !after.contains(it))
                .collect();
            assert!(
                changed.iter().all(|(org, _)| *org == own),
                "{user}: {route} changes {changed:?}"
            );
            assert_eq!(!changed.is_empty(), matches!(status, 201 | 204), "{user}: {route}");
            if !changed.is_empty() {
                reset().await;
            }
        }
    }

    let listed = async |user, route| {
        let (_, rows) = send(&app, user, route, "").await;
        rows.as_array().unwrap().iter().map(|row| row["id"].as_i64().unwrap()).collect::<Vec<_>>()
    };
    for (user, issues) in
        USERS.into_iter().zip([&[2, 1][..], &[2, 1], &[1], &[], &[], &[1], &[], &[3]])
    {
        assert_eq!(listed(user, "GET /issues").await, issues, "{user}");
    }
    assert_eq!(listed("admin", "GET /issues?before=2").await, [1]);
    assert_eq!(
        send(&app, "guest", "GET /issues/1", "").await.1["may"],
        serde_json::json!(["tracker.view_issue"])
    );
    send(&app, "admin", "POST /orgs/1/removals", r#"{"user_id":2}"#).await;
    assert!(
        listed("worker", "GET /issues").await.is_empty(),
        "a seat is nothing without the membership"
    );
}

macro_rules! run {
    ($service:ident, $pool:expr, $restart_ids:literal) => {{
        tracker::$service::database::prepare($pool).await.unwrap();
        let report = permission_core::sqlx::check_schema($pool).await.unwrap();
        assert!(report.advice().is_empty(), "{report}");
        let reset = [RESET, $restart_ids, include_str!("../src/seed.sql")].concat();
        each_user_on_each_route(
            tracker::$service::api::app($pool.clone()).unwrap(),
            async || _ = sqlx::raw_sql(AssertSqlSafe(reset.clone())).execute($pool).await.unwrap(),
            async || sqlx::query_as(ROWS).fetch_all($pool).await.unwrap(),
        )
        .await;
    }};
}

#[tokio::test]
async fn on_sqlite() {
    let pool = sqlx::sqlite::SqlitePoolOptions::new()
        .max_connections(1)
        .connect("sqlite::memory:")
        .await
        .unwrap();
    run!(sqlite, &pool, "DELETE FROM sqlite_sequence;");
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn on_postgres() {
    // The tables are temporary, so there is one connection.
    let options: sqlx::postgres::PgConnectOptions =
        std::env::var("POSTGRES_URL").unwrap().parse().unwrap();
    let options = options.options([("search_path", "pg_temp")]);
    let pool = sqlx::postgres::PgPoolOptions::new()
        .max_connections(1)
        .connect_with(options)
        .await
        .unwrap();
    run!(postgres, &pool, "ALTER TABLE issues ALTER id RESTART;");
}

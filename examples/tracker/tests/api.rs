//! Every user on every route, each time on fresh data.

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::Request;
use serde_json::{Value, json};
use sqlx::AssertSqlSafe;
use tower::ServiceExt;

const USERS: [&str; 10] = [
    "admin", "reader", "worker", "member", "banned", "guest", "expired", "rival", "nobody", "robot",
];

/// Project 3 and issue 3 are Globex's, the others Acme's.
#[rustfmt::skip]
const STATUSES: [(&str, &str, [u16; 10]); 31] = [
    //                                                       admin reader worker member banned guest expired rival nobody robot
    ("GET /orgs", "",                                        [200,  200,   200,   200,   200,   200,  200,    200,  401,   200]),
    ("GET /projects", "",                                    [200,  200,   200,   200,   200,   200,  200,    200,  401,   200]),
    ("GET /issues", "",                                      [200,  200,   200,   200,   200,   200,  200,    200,  401,   200]),
    ("GET /issues/1", "",                                    [200,  200,   200,   404,   404,   200,  404,    404,  401,   200]),
    ("GET /issues/2", "",                                    [200,  200,   404,   404,   404,   404,  404,    404,  401,   404]),
    ("GET /issues/3", "",                                    [404,  404,   404,   404,   404,   404,  404,    200,  401,   404]),
    ("GET /issues/9", "",                                    [404,  404,   404,   404,   404,   404,  404,    404,  401,   404]),
    ("GET /issues/x", "",                                    [400,  400,   400,   400,   400,   400,  400,    400,  401,   400]),
    ("GET /orgs/1/projects/1/issues/1", "",                  [200,  200,   200,   404,   404,   200,  404,    404,  401,   200]),
    ("GET /orgs/1/projects/2/issues/1", "",                  [404,  404,   404,   404,   404,   404,  404,    404,  401,   404]),
    ("GET /orgs/2/projects/1/issues/1", "",                  [404,  404,   404,   404,   404,   404,  404,    404,  401,   404]),
    ("GET /issues/1/readers", "",                            [200,  403,   200,   404,   404,   403,  404,    404,  401,   200]),
    ("GET /issues/3/readers", "",                            [404,  404,   404,   404,   404,   404,  404,    200,  401,   404]),
    ("PATCH /issues/1", r#"{"notes":"a"}"#,                  [204,  403,   204,   404,   404,   403,  404,    404,  401,   204]),
    ("PATCH /issues/1", r#"{"notes":"\u0000"}"#,             [422,  403,   422,   404,   404,   403,  404,    404,  401,   422]),
    ("PATCH /issues/1", r#"{"id":3}"#,                       [422,  422,   422,   404,   404,   422,  404,    404,  401,   422]),
    ("PATCH /issues/1", r#"{"project_id":2}"#,               [204,  403,   403,   404,   404,   403,  404,    404,  401,   403]),
    ("PATCH /issues/1", r#"{"project_id":3}"#,               [403,  403,   403,   404,   404,   403,  404,    404,  401,   403]),
    ("PATCH /issues/1", r#"{"project_id":9}"#,               [403,  403,   403,   404,   404,   403,  404,    404,  401,   403]),
    ("PUT /issues/1", r#"{"title":"a"}"#,                    [204,  403,   204,   404,   404,   403,  404,    404,  401,   204]),
    ("PUT /issues/1", r#"{"title":""}"#,                     [422,  403,   422,   404,   404,   403,  404,    404,  401,   422]),
    ("PUT /issues/1", r#"{"title":"a","project_id":2}"#,     [204,  403,   403,   404,   404,   403,  404,    404,  401,   403]),
    ("PUT /issues/1", r#"{"title":"a","project_id":3}"#,     [403,  403,   403,   404,   404,   403,  404,    404,  401,   403]),
    ("PUT /issues/3", r#"{"title":"a","project_id":1}"#,     [404,  404,   404,   404,   404,   404,  404,    403,  401,   404]),
    ("DELETE /issues/1", "",                                 [204,  403,   403,   404,   404,   403,  404,    404,  401,   403]),
    ("DELETE /issues/3", "",                                 [404,  404,   404,   404,   404,   404,  404,    204,  401,   404]),
    ("POST /projects/1/issues", r#"{"title":"a"}"#,          [201,  404,   201,   404,   404,   403,  404,    404,  401,   201]),
    ("POST /projects/3/issues", r#"{"title":"a"}"#,          [404,  404,   404,   404,   404,   404,  404,    201,  401,   404]),
    ("POST /projects/1/shares", r#"{"user_id":6}"#,          [204,  404,   403,   404,   404,   403,  404,    404,  401,   403]),
    ("POST /orgs/1/bans", r#"{"user_id":2}"#,                [204,  404,   403,   403,   404,   404,  404,    404,  401,   404]),
    ("POST /orgs/1/removals", r#"{"user_id":2}"#,            [204,  404,   403,   403,   404,   404,  404,    404,  401,   404]),
];

/// Each row that a request could write, as its organization and its text.
const ROWS: &str = "
    SELECT p.org_id, 'issue ' || i.id || ' ' || p.id || ' ' || i.title || coalesce(i.notes, '') FROM issues i JOIN projects p ON p.id = i.project_id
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
    assert_eq!(listed("robot", "GET /issues").await, [1]);
    assert_eq!(listed("admin", "GET /issues?before=2").await, [1]);
    assert_eq!(
        send(&app, "guest", "GET /issues/1", "").await.1["may"],
        json!(["tracker.view_issue"])
    );
    only_workers_see_the_notes(&app).await;
    assert_eq!(send(&app, "worker", "GET /issues/1/readers", "").await.1, json!([5, 2, 1]));
    send(&app, "admin", "POST /projects/1/shares", r#"{"user_id":80}"#).await;
    assert_eq!(send(&app, "worker", "GET /issues/1/readers", "").await.1, json!([80, 5, 2, 1]));
    assert_eq!(send(&app, "worker", "GET /issues/1/readers?before=2", "").await.1, json!([1]));
    send(&app, "admin", "POST /orgs/1/removals", r#"{"user_id":2}"#).await;
    assert!(
        listed("worker", "GET /issues").await.is_empty(),
        "a seat is nothing without the membership"
    );
    for (route, statuses) in
        [("POST /orgs/1/bans", [204, 409]), ("POST /orgs/1/removals", [204, 409])]
    {
        for status in statuses {
            assert_eq!(send(&app, "admin", route, r#"{"user_id":3}"#).await.0, status, "{route}");
        }
    }
}

async fn only_workers_see_the_notes(app: &Router) {
    let notes_for = async |user| {
        let (one, list) = (
            send(app, user, "GET /issues/1", "").await.1,
            send(app, user, "GET /issues?before=2", "").await.1,
        );
        assert_eq!(one, list[0]);
        assert_eq!(one["title"], "It does not fly");
        one.get("notes").cloned()
    };
    send(app, "worker", "PATCH /issues/1", r#"{"notes":"Blame Bob"}"#).await;
    send(app, "worker", "PUT /issues/1", r#"{"title":"It does not fly"}"#).await;
    assert_eq!(notes_for("admin").await, Some(json!("Blame Bob")));
    assert_eq!((notes_for("guest").await, notes_for("reader").await), (None, None));
    send(app, "worker", "PATCH /issues/1", r#"{"notes":""}"#).await;
    assert_eq!(notes_for("admin").await, None);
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

/// Its tables are temporary, so it has one connection.
async fn postgres() -> sqlx::PgPool {
    let options: sqlx::postgres::PgConnectOptions =
        std::env::var("POSTGRES_URL").unwrap().parse().unwrap();
    let options = options.options([("search_path", "pg_temp")]);
    sqlx::postgres::PgPoolOptions::new().max_connections(1).connect_with(options).await.unwrap()
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn on_postgres() {
    let pool = postgres().await;
    run!(postgres, &pool, "ALTER TABLE issues ALTER id RESTART;");
}

#[tokio::test]
#[ignore = "needs POSTGRES_URL"]
async fn a_postgres_database_of_schema_1_opens_whole() {
    use tracker::postgres::{api::app, database::prepare};

    let pool = &postgres().await;
    sqlx::raw_sql(include_str!("schema_1.sql")).execute(pool).await.unwrap();
    let stored = async || {
        let tables = ["tokens", "orgs", "members", "bans", "teams", "seats", "projects", "shares"];
        let tables = tables.into_iter().chain(["(SELECT id, project_id, title FROM issues)"]);
        let rows =
            Vec::from_iter(tables.map(|table| format!("SELECT CAST(it AS text) FROM {table} it")));
        let rows = AssertSqlSafe(rows.join(" UNION ALL ") + " ORDER BY 1");
        sqlx::query_scalar::<_, String>(rows).fetch_all(pool).await.unwrap()
    };
    let before = stored().await;
    for _start in 0..2 {
        prepare(pool).await.unwrap();
        assert_eq!(stored().await, before);
    }

    let app = app(pool.clone()).unwrap();
    let may = ["tracker.add_issue", "tracker.change_issue", "tracker.view_issue"];
    let issue = json!({"id": 41, "project_id": 30, "title": "Zoë's \"first\"", "may": may});
    assert_eq!(send(&app, "old-worker", "GET /issues/41", "").await, (200, issue));
    assert_eq!(send(&app, "old-banned", "GET /issues/41", "").await.0, 404);
    // The guest and the admin have no token.
    assert_eq!(send(&app, "old-worker", "GET /issues/41/readers", "").await.1, json!([14, 12, 11]));
    let opened = send(&app, "old-worker", "POST /projects/30/issues", r#"{"title":"a"}"#).await;
    assert_eq!(opened, (201, json!({"id": 42, "project_id": 30, "title": "a"})));

    sqlx::raw_sql("UPDATE schema_version SET version = 3").execute(pool).await.unwrap();
    assert!(prepare(pool).await.unwrap_err().to_string().contains("has schema 3"));
}

#[tokio::test]
async fn a_stored_database_gets_api_keys_and_its_scopes_reach_as_far() {
    use tracker::sqlite::{api::app, database::prepare};

    let options = sqlx::sqlite::SqlitePoolOptions::new().max_connections(1);
    let pool = &options.connect("sqlite::memory:").await.unwrap();
    prepare(pool).await.unwrap();
    let stored = "DROP TABLE api_keys;
        UPDATE tokens SET scopes = 'tracker.view_org tracker.change_org' WHERE scopes IS NOT NULL";
    sqlx::raw_sql(stored).execute(pool).await.unwrap();
    let rows = async || sqlx::query_as::<_, (i64, String)>(ROWS).fetch_all(pool).await.unwrap();
    let before = rows().await;
    prepare(pool).await.unwrap();
    assert_eq!(rows().await, before);

    let app = app(pool.clone()).unwrap();
    assert_eq!(
        send(&app, "robot", "GET /issues", "").await.0,
        401,
        "a stored database gets no key"
    );
    for route in ["POST /orgs/1/bans", "POST /orgs/1/removals"] {
        assert_eq!(send(&app, "reader", route, r#"{"user_id":3}"#).await.0, 204);
    }
}

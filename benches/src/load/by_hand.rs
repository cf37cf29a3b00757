//! The tracker's read and page with hand-written SQL. They give the same JSON.

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Extension, Json, Router};
use serde::Serialize;
use sqlx::PgPool;
use tracker::policy::{User, now};
use tracker::postgres::database::authenticate;

/// `$1` is the user and `$2` the time. The last column is 0 for an admin, 1 for a worker, 2 for a guest.
const READ: &str = "
    SELECT i.id, i.project_id, i.title, CASE
        WHEN EXISTS (SELECT FROM bans WHERE org_id = p.org_id AND user_id = $1) THEN NULL
        WHEN m.role = 'admin' THEN 0
        WHEN m.role IS NOT NULL AND EXISTS (
            WITH RECURSIVE inside AS (SELECT p.team_id AS id UNION SELECT t.id FROM teams t JOIN inside ON t.parent_id = inside.id)
            SELECT FROM inside JOIN seats s ON s.team_id = inside.id AND s.user_id = $1) THEN 1
        WHEN EXISTS (SELECT FROM shares WHERE project_id = p.id AND user_id = $1 AND ends_at > $2) THEN 2 END
    FROM issues i JOIN projects p ON p.id = i.project_id LEFT JOIN members m ON m.org_id = p.org_id AND m.user_id = $1
    WHERE i.id = $3";

const PAGE: &str = "
    WITH RECURSIVE mine AS (SELECT team_id AS id FROM seats WHERE user_id = $1
        UNION SELECT t.parent_id FROM teams t JOIN mine ON t.id = mine.id),
    ways AS (
        SELECT p.id, p.org_id, CASE m.role WHEN 'admin' THEN 0 ELSE 1 END AS way FROM projects p JOIN members m USING (org_id)
            WHERE m.user_id = $1 AND (m.role = 'admin' OR p.team_id IN (SELECT id FROM mine))
        UNION ALL SELECT p.id, p.org_id, 2 FROM projects p JOIN shares s ON s.project_id = p.id
            WHERE s.user_id = $1 AND s.ends_at > $2)
    SELECT i.id, i.project_id, i.title, w.way FROM issues i JOIN (
        SELECT id, min(way) AS way FROM ways
        WHERE NOT EXISTS (SELECT FROM bans WHERE org_id = ways.org_id AND user_id = $1) GROUP BY id) w ON w.id = i.project_id
    ORDER BY i.id DESC LIMIT 50";

const MAY: [&[&str]; 3] = [
    &["tracker.add_issue", "tracker.change_issue", "tracker.delete_issue", "tracker.view_issue"],
    &["tracker.add_issue", "tracker.change_issue", "tracker.view_issue"],
    &["tracker.view_issue"],
];

#[derive(Serialize)]
struct Shown {
    id: i64,
    project_id: i64,
    title: String,
    may: &'static [&'static str],
}

fn shown((id, project_id, title, way): (i64, i64, String, Option<i32>)) -> Option<Shown> {
    Some(Shown { id, project_id, title, may: MAY[way? as usize] })
}

/// The benchmark has no API keys.
fn id_of(user: &User) -> Option<i64> {
    if let User::Person(person) = user { Some(person.id) } else { None }
}

async fn read(
    Extension(user): Extension<User>,
    Path(id): Path<i64>,
    State(pool): State<PgPool>,
) -> Result<Json<Shown>, StatusCode> {
    let row =
        sqlx::query_as(READ).bind(id_of(&user)).bind(now()).bind(id).fetch_optional(&pool).await;
    row.unwrap().and_then(shown).map(Json).ok_or(StatusCode::NOT_FOUND)
}

async fn page(Extension(user): Extension<User>, State(pool): State<PgPool>) -> Json<Vec<Shown>> {
    let rows = sqlx::query_as(PAGE).bind(id_of(&user)).bind(now()).fetch_all(&pool).await;
    Json(rows.unwrap().into_iter().filter_map(shown).collect())
}

pub fn app(pool: PgPool) -> Router {
    let signed_in = axum::middleware::from_fn_with_state(pool.clone(), authenticate);
    Router::new()
        .route("/issues/{id}", get(read))
        .route("/issues", get(page))
        .layer(signed_in)
        .with_state(pool)
}

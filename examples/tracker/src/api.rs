//! The routes. A guard decides the response, and each write to a stored row carries the filter too,
//! since access can end while a request's body is on its way.

use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::{Extension, Json};
use permission_core::axum::closed::{Router, UnguardedRoutes, get, post, unguarded};
use permission_core::axum::{Stored, Visible};
use permission_core::prelude::*;
use permission_core::sqlx::{
    Condition, Expr, ExprTrait, Fetch, Fetched, Order, PushFilter, users_with,
};
use permission_core::{PermSet, Redacted};
use serde::{Deserialize, Serialize};
use sqlx::{Pool, QueryBuilder};

use super::Db;
use super::database::authenticate;
use crate::error::Error;
use crate::policy::{Issue, Org, Project, User, now};

type Seen<M> = Visible<Stored<M, Db>>;
type Database = State<Pool<Db>>;
type Reply<T = StatusCode> = Result<T, Error>;

pub fn app(pool: Pool<Db>) -> Result<axum::Router, UnguardedRoutes> {
    const FILTERED: &str = "`list` gives only what the user may view";
    let routes = Router::new()
        .route("/orgs", get(unguarded(|a, b, c| list(Org::VIEW, a, b, c), FILTERED)))
        .route("/orgs/{id}/removals", post(remove_member))
        .route("/orgs/{id}/bans", post(ban))
        .route("/projects", get(unguarded(|a, b, c| list(Project::VIEW, a, b, c), FILTERED)))
        .route("/projects/{id}/shares", post(share))
        .route("/projects/{id}/issues", post(open_issue))
        .route("/issues", get(unguarded(|a, b, c| list(Issue::VIEW, a, b, c), FILTERED)))
        .route(
            "/issues/{id}",
            get(read_issue).put(put_issue).patch(patch_issue).delete(delete_issue),
        )
        .route("/issues/{id}/readers", get(list_readers))
        // An issue of another project, or a project of another organization, is a 404.
        .route("/orgs/{org_id}/projects/{project_id}/issues/{id}", get(read_issue));
    let signed_in = axum::middleware::from_fn_with_state(pool.clone(), authenticate);
    Ok(routes.finish()?.layer(signed_in).with_state(pool))
}

/// What the user may see of a row, and what they may do to it.
#[derive(Serialize)]
#[serde(bound = "Redacted<M>: Serialize")]
struct Shown<M: Permissioned> {
    #[serde(flatten)]
    row: Redacted<M>,
    may: PermSet<M>,
}

fn shown<M: Permissioned<User = User>>(user: &User, row: Fetched<M>) -> Shown<M> {
    Shown { may: user.perms_on(&row), row: user.redact(row) }
}

#[derive(Deserialize)]
struct Paging {
    before: Option<i64>,
}

impl Paging {
    fn filter(&self) -> Condition {
        Condition::all().add_option(self.before.map(|before| Expr::col("id").lt(before)))
    }
}

/// The newest 50.
async fn list<M>(
    perm: Perm<M>,
    Extension(user): Extension<User>,
    State(pool): Database,
    Query(paging): Query<Paging>,
) -> Reply<Json<Vec<Shown<M>>>>
where
    M: Permissioned<User = User> + for<'r> sqlx::FromRow<'r, <Db as sqlx::Database>::Row>,
{
    let list = user.list(perm).filter(paging.filter()).order_by("id", Order::Desc).limit(50);
    Ok(Json(list.fetch_all(&pool).await?.into_iter().map(|row| shown(&user, row)).collect()))
}

#[permission_required(Issue::VIEW)]
async fn read_issue(
    Extension(user): Extension<User>,
    issue: Seen<Issue>,
) -> Reply<Json<Shown<Issue>>> {
    Ok(Json(shown(&user, issue.0.into_fetched())))
}

/// The ids of everyone who may view the issue, 50 at a time.
#[permission_required(Issue::CHANGE)]
async fn list_readers(
    Extension(user): Extension<User>,
    issue: Seen<Issue>,
    State(pool): Database,
    Query(paging): Query<Paging>,
) -> Reply<Json<Vec<i64>>> {
    let readers = users_with(Issue::VIEW, issue.id).filter(paging.filter());
    Ok(Json(readers.order_by("id", Order::Desc).limit(50).keys(&pool).await?))
}

#[derive(Deserialize)]
struct Draft {
    title: String,
    /// Moves the issue.
    project_id: Option<i64>,
}

/// The fields that are to change.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Patch {
    title: Option<String>,
    project_id: Option<i64>,
    /// The empty text removes them.
    notes: Option<String>,
}

fn check_title(title: &str) -> Reply<()> {
    check((1..=200).contains(&title.len()) && !title.contains(char::is_control))
}

fn check(is_fit: bool) -> Reply<()> {
    is_fit.then_some(()).ok_or(Error::Status(StatusCode::UNPROCESSABLE_ENTITY))
}

#[permission_required(Project::VIEW)]
async fn open_issue(
    Extension(user): Extension<User>,
    project: Seen<Project>,
    State(pool): Database,
    Json(Draft { title, .. }): Json<Draft>,
) -> Reply<(StatusCode, Json<Redacted<Issue>>)> {
    check_title(&title)?;
    let new = Issue { id: 0, project_id: project.id, title, notes: None };
    let new = user.fetch_related(&pool, new).await?;
    user.require_perm_on(Issue::ADD, &new)?;
    let insert =
        sqlx::query_as("INSERT INTO issues (project_id, title) VALUES ($1, $2) RETURNING *");
    let issue: Issue = insert.bind(new.project_id).bind(&new.title).fetch_one(&pool).await?;
    Ok((StatusCode::CREATED, Json(user.redact(issue))))
}

#[permission_required(Issue::CHANGE)]
async fn put_issue(
    user: Extension<User>,
    issue: Seen<Issue>,
    pool: Database,
    Json(Draft { title, project_id }): Json<Draft>,
) -> Reply {
    patch_issue(user, issue, pool, Json(Patch { title: Some(title), project_id, notes: None }))
        .await
}

/// Load, apply, check, and write.
#[permission_required(Issue::CHANGE)]
async fn patch_issue(
    Extension(user): Extension<User>,
    issue: Seen<Issue>,
    State(pool): Database,
    Json(Patch { title, project_id, notes }): Json<Patch>,
) -> Reply {
    title.as_deref().map_or(Ok(()), check_title)?;
    check(notes.as_ref().is_none_or(|it| it.len() <= 10_000 && !it.contains('\0')))?;
    let moves_to = project_id.filter(|id| *id != issue.project_id);
    let new = Issue {
        id: issue.id,
        project_id: moves_to.unwrap_or(issue.project_id),
        title: title.clone().unwrap_or_else(|| issue.title.clone()),
        notes: notes.clone().or_else(|| issue.notes.clone()).filter(|it| !it.is_empty()),
    };
    // A move needs `add` in the new project too.
    user.require_change(&issue, &user.fetch_related(&pool, new).await?)?;

    // It sets only what the request names, so that it undoes no one else's change.
    let mut update = QueryBuilder::new("UPDATE issues SET title = coalesce(");
    update.push_bind(title).push(", title), project_id = coalesce(").push_bind(moves_to);
    update.push(", project_id), notes = nullif(coalesce(").push_bind(notes).push(", notes), '')");
    update.push(" WHERE id = ").push_bind(issue.id).push(" AND ");
    update.push_filter(&user, Issue::CHANGE)?;
    written(update, &pool).await
}

#[permission_required(Issue::DELETE)]
async fn delete_issue(
    Extension(user): Extension<User>,
    issue: Seen<Issue>,
    State(pool): Database,
) -> Reply {
    let mut delete = QueryBuilder::new("DELETE FROM issues WHERE id = ");
    delete.push_bind(issue.id).push(" AND ").push_filter(&user, Issue::DELETE)?;
    written(delete, &pool).await
}

#[derive(Deserialize)]
struct Someone {
    user_id: i64,
}

/// For a week. The guest need not be a user yet.
#[permission_required(Project::SHARE)]
async fn share(
    Extension(user): Extension<User>,
    project: Seen<Project>,
    State(pool): Database,
    Json(guest): Json<Someone>,
) -> Reply {
    let new_user = sqlx::query("INSERT INTO users VALUES ($1) ON CONFLICT DO NOTHING");
    new_user.bind(guest.user_id).execute(&pool).await?;
    let mut insert = QueryBuilder::new("INSERT INTO shares SELECT id, ");
    insert.push_bind(guest.user_id).push(", ").push_bind(now().saturating_add(7 * 24 * 3600));
    insert
        .push(" FROM projects WHERE id = ")
        .push_bind(project.id)
        .push(" AND ")
        .push_filter(&user, Project::SHARE)?;
    insert.push(" ON CONFLICT (project_id, user_id) DO UPDATE SET ends_at = excluded.ends_at");
    written(insert, &pool).await
}

#[permission_required(Org::CHANGE)]
async fn ban(
    Extension(user): Extension<User>,
    org: Seen<Org>,
    State(pool): Database,
    Json(banned): Json<Someone>,
) -> Reply {
    let mut insert = QueryBuilder::new("INSERT INTO bans SELECT id, ");
    insert.push_bind(banned.user_id).push(" FROM orgs WHERE id = ").push_bind(org.id);
    insert.push(" AND ").push_filter(&user, Org::CHANGE)?.push(" ON CONFLICT DO NOTHING");
    written(insert, &pool).await
}

#[permission_required(Org::CHANGE)]
async fn remove_member(
    Extension(user): Extension<User>,
    org: Seen<Org>,
    State(pool): Database,
    Json(member): Json<Someone>,
) -> Reply {
    let mut delete = QueryBuilder::new("DELETE FROM members WHERE user_id = ");
    delete
        .push_bind(member.user_id)
        .push(" AND org_id IN (SELECT id FROM orgs WHERE id = ")
        .push_bind(org.id);
    delete.push(" AND ").push_filter(&user, Org::CHANGE)?.push(")");
    written(delete, &pool).await
}

/// 409 if no row was written: there was nothing to do, or access has just ended.
async fn written(mut statement: QueryBuilder<Db>, pool: &Pool<Db>) -> Reply {
    let rows = statement.build().execute(pool).await?.rows_affected();
    Ok(if rows > 0 { StatusCode::NO_CONTENT } else { StatusCode::CONFLICT })
}

//! The routes. A guard checks the route's object. Each write checks again by itself, since access can end
//! while a request's body is on its way.

use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::{Extension, Json};
use permission_core::axum::closed::{Router, UnguardedRoutes, get, post, unguarded};
use permission_core::axum::{Stored, Visible};
use permission_core::prelude::*;
use permission_core::sqlx::{
    Access, AccessError, Condition, Expr, ExprTrait, Fetch, FetchError, Fetched, Order, PushFilter,
    users_with,
};
use permission_core::{Hidden, PermSet, Redacted};
use serde::{Deserialize, Serialize};
use sqlx::{Pool, QueryBuilder};

use super::Db;
use super::database::authenticate;
use crate::error::Error;
use crate::policy::{Ban, Issue, Member, Org, Project, User, now};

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
    is_fit.then_some(()).ok_or(Error::Unfit)
}

#[permission_required(Project::VIEW)]
async fn open_issue(
    Extension(user): Extension<User>,
    project: Seen<Project>,
    State(pool): Database,
    Json(Draft { title, .. }): Json<Draft>,
) -> Reply<(StatusCode, Json<Redacted<Issue>>)> {
    check_title(&title)?;
    let new = Issue { id: 0, project_id: project.id, title, notes: Hidden::new(None) };
    Ok((StatusCode::CREATED, Json(user.redact(user.add_row(&pool, new).await?))))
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

#[permission_required(Issue::CHANGE)]
async fn patch_issue(
    Extension(user): Extension<User>,
    issue: Seen<Issue>,
    State(pool): Database,
    Json(Patch { title, project_id, notes }): Json<Patch>,
) -> Reply {
    title.as_deref().map_or(Ok(()), check_title)?;
    check(notes.as_ref().is_none_or(|it| it.len() <= 10_000 && !it.contains('\0')))?;
    let mut new = Issue::clone(&issue);
    new.title = title.unwrap_or(new.title);
    new.project_id = project_id.unwrap_or(new.project_id);
    new.notes = notes.map_or(new.notes, |text| Hidden::new(Some(text).filter(|it| !it.is_empty())));
    written(user.change_row(&pool, &issue, new).await)
}

#[permission_required(Issue::DELETE)]
async fn delete_issue(
    Extension(user): Extension<User>,
    issue: Seen<Issue>,
    State(pool): Database,
) -> Reply {
    written(user.delete_row(&pool, &issue).await)
}

#[derive(Deserialize)]
struct Someone {
    user_id: i64,
}

/// For a week. The guest need not be a user yet. An upsert is no call of `Access`, so it has a filter.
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
    let rows = insert.build().execute(&pool).await?.rows_affected();
    written(if rows > 0 { Ok(()) } else { Err(AccessError::Conflict) })
}

#[permission_required(Org::CHANGE)]
async fn ban(
    Extension(user): Extension<User>,
    org: Seen<Org>,
    State(pool): Database,
    Json(banned): Json<Someone>,
) -> Reply {
    written(user.add_row(&pool, Ban { org_id: org.id, user_id: banned.user_id }).await)
}

#[permission_required(Org::CHANGE)]
async fn remove_member(
    Extension(user): Extension<User>,
    org: Seen<Org>,
    State(pool): Database,
    Json(member): Json<Someone>,
) -> Reply {
    // Only its key counts.
    let member = Member { org_id: org.id, user_id: member.user_id, role: String::new() };
    written(user.delete_row(&pool, &member).await)
}

/// 409 if there was nothing to do, or if the access that the guard saw has just ended.
fn written<T>(result: Result<T, AccessError>) -> Reply {
    match result {
        Ok(_) => Ok(StatusCode::NO_CONTENT),
        Err(AccessError::Denied(denied)) if denied.field().is_none() => Ok(StatusCode::CONFLICT),
        Err(AccessError::Failed(FetchError::Database(sqlx::Error::Database(error))))
            if error.is_unique_violation() =>
        {
            Ok(StatusCode::CONFLICT)
        }
        Err(error) => Err(error.into()),
    }
}

//! The routes. A guard decides the response, and each write to a stored row carries the filter too,
//! since access can end while a request's body is on its way.

use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::{Extension, Json};
use permission_core::PermSet;
use permission_core::axum::closed::{Router, UnguardedRoutes, get, post, unguarded};
use permission_core::axum::{Stored, Visible};
use permission_core::prelude::*;
use permission_core::sqlx::{Expr, ExprTrait, Fetch, Fetched, Order, PushFilter};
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
        .route("/issues/{id}", get(read_issue).put(edit_issue).delete(delete_issue));
    let signed_in = axum::middleware::from_fn_with_state(pool.clone(), authenticate);
    Ok(routes.finish()?.layer(signed_in).with_state(pool))
}

/// A row, and what the user may do to it.
#[derive(Serialize)]
struct Shown<M: Permissioned> {
    #[serde(flatten)]
    row: Fetched<M>,
    may: PermSet<M>,
}

fn shown<M: Permissioned<User = User>>(user: &User, row: Fetched<M>) -> Shown<M> {
    Shown { may: user.perms_on(&row), row }
}

#[derive(Deserialize)]
struct Paging {
    before: Option<i64>,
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
    let mut list = user.list(perm).order_by("id", Order::Desc).limit(50);
    if let Some(before) = paging.before {
        list = list.filter(Expr::col("id").lt(before));
    }
    Ok(Json(list.fetch_all(&pool).await?.into_iter().map(|row| shown(&user, row)).collect()))
}

#[permission_required(Issue::VIEW)]
async fn read_issue(
    Extension(user): Extension<User>,
    issue: Seen<Issue>,
) -> Reply<Json<Shown<Issue>>> {
    Ok(Json(shown(&user, issue.0.into_fetched())))
}

#[derive(Deserialize)]
struct Draft {
    title: String,
    /// Moves the issue.
    project_id: Option<i64>,
}

impl Draft {
    fn title(&self) -> Reply<&str> {
        let is_fit =
            (1..=200).contains(&self.title.len()) && !self.title.contains(char::is_control);
        is_fit.then_some(&*self.title).ok_or(Error::Status(StatusCode::UNPROCESSABLE_ENTITY))
    }
}

#[permission_required(Project::VIEW)]
async fn open_issue(
    Extension(user): Extension<User>,
    project: Seen<Project>,
    State(pool): Database,
    Json(draft): Json<Draft>,
) -> Reply<(StatusCode, Json<Issue>)> {
    let new = Issue { id: 0, project_id: project.id, title: draft.title()?.to_owned() };
    let new = user.fetch_related(&pool, new).await?;
    user.require_perm_on(Issue::ADD, &new)?;
    let insert =
        sqlx::query_as("INSERT INTO issues (project_id, title) VALUES ($1, $2) RETURNING *");
    Ok((
        StatusCode::CREATED,
        Json(insert.bind(new.project_id).bind(&new.title).fetch_one(&pool).await?),
    ))
}

#[permission_required(Issue::CHANGE)]
async fn edit_issue(
    Extension(user): Extension<User>,
    issue: Seen<Issue>,
    State(pool): Database,
    Json(draft): Json<Draft>,
) -> Reply {
    let mut update = QueryBuilder::new("UPDATE issues SET title = ");
    update.push_bind(draft.title()?);
    if let Some(project_id) = draft.project_id.filter(|id| *id != issue.project_id) {
        let moved = Issue { id: issue.id, project_id, title: String::new() };
        user.require_perm_on(Issue::ADD, &user.fetch_related(&pool, moved).await?)?;
        update.push(", project_id = ").push_bind(project_id);
    }
    update
        .push(" WHERE id = ")
        .push_bind(issue.id)
        .push(" AND ")
        .push_filter(&user, Issue::CHANGE)?;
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

/// For a week.
#[permission_required(Project::SHARE)]
async fn share(
    Extension(user): Extension<User>,
    project: Seen<Project>,
    State(pool): Database,
    Json(guest): Json<Someone>,
) -> Reply {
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

//! The pages of projects.

use axum::Form;
use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::response::Redirect;
use minijinja::context;
use minijinja::value::Serde;
use permission_core::axum::Stored;
use permission_core::minijinja::{model, models};
use permission_core::prelude::*;
use permission_core::sqlx::{Expr, ExprTrait, Fetch};
use serde::Deserialize;
use sqlx::Sqlite;

use crate::articles::listed;
use crate::auth::reloaded;
use crate::error::{Error, NO_LONGER, Result};
use crate::models::{Article, Project};
use crate::pages::{Visitor, render};
use crate::store::{Paging, Store};

pub async fn list(
    user: Visitor,
    State(store): State<Store>,
    Query(paging): Query<Paging>,
) -> Result {
    let (projects, page) = store.page(user.list(Project::VIEW), paging).await?;
    let bylines = Serde(store.bylines(projects.iter().map(|it| it.id).collect()).await?);
    render(
        "projects.html",
        &user,
        context! { projects => models(projects), bylines, page => Serde(page) },
    )
}

#[permission_required("blog.view_project")]
pub async fn read(
    user: Visitor,
    State(store): State<Store>,
    project: Stored<Project, Sqlite>,
    Query(paging): Query<Paging>,
) -> Result {
    let list = user.list(Article::VIEW).filter(Expr::col("project_id").eq(project.id));
    let listed = listed(&store, list, paging).await?;
    let new_article = model(user.fetch_related(store.pool(), Article::blank(project.id)).await?);
    render("project.html", &user, context! { project => model(project), new_article, ..listed })
}

#[derive(Deserialize)]
pub struct Edit {
    name: String,
}

impl Edit {
    fn name(&self) -> Result<&str> {
        let name = Some(self.name.trim()).filter(|name| !name.is_empty());
        name.ok_or(Error::Rejected(StatusCode::UNPROCESSABLE_ENTITY, "A project needs a name."))
    }
}

#[permission_required(Project::ADD)]
pub async fn add_form(user: Visitor) -> Result {
    render("project_form.html", &user, context! {})
}

#[permission_required(Project::ADD)]
pub async fn add(
    user: Visitor,
    State(store): State<Store>,
    Form(edit): Form<Edit>,
) -> Result<Redirect> {
    let author = reloaded(user, &store).await?.0.filter(|it| it.has_perm(Project::ADD));
    let id = store.add_project(edit.name()?, author.ok_or(NO_LONGER)?.id).await?;
    Ok(Redirect::to(&format!("/projects/{id}")))
}

#[permission_required(Project::CHANGE)]
pub async fn edit_form(user: Visitor, project: Stored<Project, Sqlite>) -> Result {
    render("project_form.html", &user, context! { project => model(project) })
}

#[permission_required(Project::CHANGE)]
pub async fn edit(
    user: Visitor,
    State(store): State<Store>,
    project: Stored<Project, Sqlite>,
    Form(edit): Form<Edit>,
) -> Result<Redirect> {
    let user = reloaded(user, &store).await?;
    let is_renamed = store.rename_project(&user, project.id, edit.name()?).await?;
    is_renamed.then(|| Redirect::to(&format!("/projects/{}", project.id))).ok_or(NO_LONGER)
}

/// Deleting its articles with it would get around their locks.
#[permission_required(Project::DELETE)]
pub async fn delete(
    user: Visitor,
    State(store): State<Store>,
    project: Stored<Project, Sqlite>,
) -> Result<Redirect> {
    if !store.delete_empty_project(&user, project.id).await? {
        return Err(Error::Rejected(
            StatusCode::CONFLICT,
            "Move or delete the project's articles first.",
        ));
    }
    Ok(Redirect::to("/projects"))
}

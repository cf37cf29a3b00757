//! The pages of projects.

use axum::Form;
use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::response::Redirect;
use minijinja::context;
use minijinja::value::Serde;
use permission_core::axum::Object;
use permission_core::minijinja::{model, models};
use permission_core::prelude::*;
use sea_query::{Expr, ExprTrait};
use serde::Deserialize;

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
    let (projects, page) = store.projects(user.sql_filter(Project::VIEW)?, paging).await?;
    render("projects.html", &user, context! { projects => models(projects), page => Serde(page) })
}

#[permission_required("blog.view_project")]
pub async fn read(
    user: Visitor,
    State(store): State<Store>,
    Object(project): Object<Project>,
    Query(paging): Query<Paging>,
) -> Result {
    let filter =
        user.sql_filter(Article::VIEW)?.add(Expr::col(("articles", "project_id")).eq(project.id));
    let (articles, page) = store.articles(filter, paging).await?;
    let new_article = model(Article::blank(project.clone()));
    render(
        "project.html",
        &user,
        context! { project => model(project), new_article, articles => models(articles), page => Serde(page) },
    )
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
    let author = reloaded(user, &store).await?.0.ok_or(NO_LONGER)?;
    let filter = author.sql_filter(Project::ADD)?;
    let id = store.add_project_if(edit.name()?, author.id, filter).await?.ok_or(NO_LONGER)?;
    Ok(Redirect::to(&format!("/projects/{id}")))
}

#[permission_required(Project::CHANGE)]
pub async fn edit_form(user: Visitor, Object(project): Object<Project>) -> Result {
    render("project_form.html", &user, context! { project => model(project) })
}

#[permission_required(Project::CHANGE)]
pub async fn edit(
    user: Visitor,
    State(store): State<Store>,
    project: Object<Project>,
    Form(edit): Form<Edit>,
) -> Result<Redirect> {
    let filter = reloaded(user, &store).await?.sql_filter(Project::CHANGE)?;
    let is_renamed = store.rename_project_if(project.id, edit.name()?, filter).await?;
    is_renamed.then(|| Redirect::to(&format!("/projects/{}", project.id))).ok_or(NO_LONGER)
}

/// Deleting its articles with it would get around their locks.
#[permission_required(Project::DELETE)]
pub async fn delete(
    user: Visitor,
    State(store): State<Store>,
    project: Object<Project>,
) -> Result<Redirect> {
    if !store.delete_empty_project_if(project.id, user.sql_filter(Project::DELETE)?).await? {
        return Err(Error::Rejected(
            StatusCode::CONFLICT,
            "Move or delete the project's articles first.",
        ));
    }
    Ok(Redirect::to("/projects"))
}

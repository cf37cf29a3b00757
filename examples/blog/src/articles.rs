//! The pages of articles.
//!
//! Each first requires `view` with `not_found`, so that a draft looks absent to
//! those who may not see it.

use axum::Form;
use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::response::Redirect;
use minijinja::value::Serde;
use minijinja::{Value, context};
use permission_core::axum::Object;
use permission_core::get_model_perms;
use permission_core::minijinja::{model, models};
use permission_core::prelude::*;
use serde::Deserialize;

use crate::error::{Error, Result};
use crate::models::{Article, Project, Status};
use crate::pages::{Visitor, render};
use crate::store::{ByDate, BySlug, Paging, Store};

#[derive(Deserialize)]
pub struct Tab {
    #[serde(default)]
    editable: bool,
}

pub async fn list(
    user: Visitor,
    State(store): State<Store>,
    Query(tab): Query<Tab>,
    Query(paging): Query<Paging>,
) -> Result {
    let mut filter = user.sql_filter(Article::VIEW)?;
    if tab.editable {
        filter = filter.add(user.sql_filter(Article::CHANGE)?);
    }
    let (articles, page) = store.articles(filter, paging).await?;
    render(
        "home.html",
        &user,
        context! { articles => models(articles), page => Serde(page), editable => tab.editable },
    )
}

#[permission_required("blog.view_article", not_found)]
pub async fn read(user: Visitor, Object(article): Object<Article>) -> Result {
    show(&user, article)
}

#[permission_required("blog.view_article", not_found)]
pub async fn read_by_slug(user: Visitor, Object(article): Object<BySlug>) -> Result {
    show(&user, article)
}

#[permission_required("blog.view_article", not_found)]
pub async fn read_by_date(user: Visitor, Object(article): Object<ByDate>) -> Result {
    show(&user, article)
}

fn show(user: &Visitor, article: Article) -> Result {
    render("article.html", user, context! { article => model(article) })
}

#[derive(Deserialize)]
pub struct Edit {
    title: String,
    body: String,
    status: Status,
    project_id: Option<i64>,
}

impl Edit {
    fn apply_to(self, article: Article) -> Result<Article> {
        let title = self.title.trim().to_owned();
        if title.is_empty() {
            return Err(Error::Rejected(
                StatusCode::UNPROCESSABLE_ENTITY,
                "An article needs a title.",
            ));
        }
        Ok(Article { title, body: self.body, status: self.status, ..article })
    }
}

#[permission_required("blog.add_article", obj = Article::blank(project.clone()))]
pub async fn add_form(user: Visitor, Object(project): Object<Project>) -> Result {
    render("article_form.html", &user, context! { article => model(Article::blank(project)) })
}

#[permission_required("blog.add_article", obj = Article::blank(project.clone()))]
pub async fn add(
    user: Visitor,
    State(store): State<Store>,
    Object(project): Object<Project>,
    Form(edit): Form<Edit>,
) -> Result<Redirect> {
    let id = store.add_article(&edit.apply_to(Article::blank(project))?).await?;
    Ok(Redirect::to(&format!("/articles/{id}")))
}

#[permission_required("blog.view_article", not_found)]
#[permission_required("blog.change_article")]
pub async fn edit_form(
    user: Visitor,
    State(store): State<Store>,
    Object(article): Object<Article>,
) -> Result {
    let mut destinations = store.all_projects(user.sql_filter(Project::VIEW)?).await?;
    destinations.retain(|project| moved(&user, &article, project.clone()).is_ok());
    render(
        "article_form.html",
        &user,
        context! { article => model(article), destinations => models(destinations) },
    )
}

/// A body that does not parse is reported only after the guards, or its error
/// would show that a hidden draft exists.
type Body<T> = std::result::Result<Form<T>, axum::extract::rejection::FormRejection>;

const BAD_FORM: Error =
    Error::Rejected(StatusCode::UNPROCESSABLE_ENTITY, "The form is incomplete.");

#[permission_required("blog.view_article", not_found)]
#[permission_required("blog.change_article")]
pub async fn edit(
    user: Visitor,
    State(store): State<Store>,
    Object(mut article): Object<Article>,
    body: Body<Edit>,
) -> Result<Redirect> {
    let Form(edit) = body.map_err(|_| BAD_FORM)?;
    if let Some(id) = edit.project_id.filter(|id| *id != article.project.id) {
        article = moved(&user, &article, store.project(id).await?.ok_or(Error::NotFound)?)?;
    }
    let article = edit.apply_to(article)?;
    store.save_article(&article).await?;
    Ok(Redirect::to(&format!("/articles/{}", article.id)))
}

/// A move takes the article from one project's author and gives it to another's,
/// so the user needs rights in both.
fn moved(
    user: &Visitor,
    article: &Article,
    project: Project,
) -> std::result::Result<Article, PermissionDenied> {
    user.require_perm_on(Project::CHANGE, &article.project)?;
    let moved = Article { project, ..article.clone() };
    user.require_perm_on(Article::ADD, &moved)?;
    Ok(moved)
}

#[permission_required("blog.view_article", not_found)]
#[permission_required("blog.delete_article")]
pub async fn delete(
    user: Visitor,
    State(store): State<Store>,
    article: Object<Article>,
) -> Result<Redirect> {
    store.delete_article(article.id).await?;
    Ok(Redirect::to(&format!("/projects/{}", article.project.id)))
}

#[derive(Deserialize)]
pub struct Lock {
    is_locked: bool,
}

#[permission_required("blog.view_article", not_found)]
#[permission_required("blog.lock_article")]
pub async fn lock(
    user: Visitor,
    State(store): State<Store>,
    article: Object<Article>,
    body: Body<Lock>,
) -> Result<Redirect> {
    store.set_lock(article.id, body.map_err(|_| BAD_FORM)?.is_locked).await?;
    Ok(Redirect::to(&format!("/articles/{}", article.id)))
}

#[derive(Deserialize)]
pub struct About {
    /// No user is the anonymous one.
    user: Option<i64>,
}

#[permission_required("blog.view_article", not_found)]
#[permission_required("blog.explain_article")]
pub async fn why(
    user: Visitor,
    State(store): State<Store>,
    Object(article): Object<Article>,
    Query(about): Query<About>,
) -> Result {
    let subject = match about.user {
        Some(id) => Some(store.user(id).await?.ok_or(Error::NotFound)?.0),
        None => None,
    };
    let answers = get_model_perms::<Article>().iter().map(|perm| {
        let explanation = subject.explain_on(perm, &article);
        let reason = explanation.reason().map(|reason| reason.to_string());
        context! { reason, explanation => Serde(explanation) }
    });
    let answers: Value = answers.collect();
    let users = Serde(store.user_names().await?);
    render(
        "why.html",
        &user,
        context! { article => model(article), answers, users, subject => about.user },
    )
}

//! The pages of articles.
//!
//! `Visible` makes a draft look absent to those who may not see it. The guards
//! name `view` too, so that the manifest and the table of routes show it.

use axum::Form;
use axum::extract::rejection::{FormRejection, QueryRejection};
use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::response::Redirect;
use minijinja::value::Serde;
use minijinja::{Value, context};
use permission_core::axum::{Object, Visible};
use permission_core::minijinja::{model, models};
use permission_core::prelude::*;
use permission_core::{Perm, get_model_perms};
use sea_query::{Condition, Expr, ExprTrait};
use serde::Deserialize;

use crate::auth::reloaded;
use crate::error::{Error, NO_LONGER, Result};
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
pub async fn read(user: Visitor, Visible(Object(article)): Visible<Object<Article>>) -> Result {
    show(&user, article)
}

#[permission_required("blog.view_article", not_found)]
pub async fn read_by_slug(
    user: Visitor,
    Visible(Object(article)): Visible<Object<BySlug>>,
) -> Result {
    show(&user, article)
}

#[permission_required("blog.view_article", not_found)]
pub async fn read_by_date(
    user: Visitor,
    Visible(Object(article)): Visible<Object<ByDate>>,
) -> Result {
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
    let article = edit.apply_to(Article::blank(project))?;
    let filter = reloaded(user, &store).await?.sql_filter(Article::ADD)?;
    let id = store.add_article_if(&article, filter).await?.ok_or(NO_LONGER)?;
    Ok(Redirect::to(&format!("/articles/{id}")))
}

#[permission_required("blog.view_article", not_found)]
#[permission_required("blog.change_article")]
pub async fn edit_form(
    user: Visitor,
    State(store): State<Store>,
    Visible(Object(article)): Visible<Object<Article>>,
) -> Result {
    let mut destinations = store.all_projects(user.sql_filter(Project::VIEW)?).await?;
    destinations.retain(|project| moved(&user, &article, project.clone()).is_ok());
    render(
        "article_form.html",
        &user,
        context! { article => model(article), destinations => models(destinations) },
    )
}

/// A body that does not parse is reported after the guards, on the blog's own page.
type Body<T> = std::result::Result<Form<T>, FormRejection>;

const BAD_FORM: Error =
    Error::Rejected(StatusCode::UNPROCESSABLE_ENTITY, "The form is incomplete.");

/// What a handler's two guards ask, for its write to ask again.
fn guards_as_sql(user: &Visitor, perm: Perm<Article>) -> Result<Condition> {
    Ok(Condition::all().add(user.sql_filter(Article::VIEW)?).add(user.sql_filter(perm)?))
}

#[permission_required("blog.view_article", not_found)]
#[permission_required("blog.change_article")]
pub async fn edit(
    user: Visitor,
    State(store): State<Store>,
    Visible(Object(article)): Visible<Object<Article>>,
    body: Body<Edit>,
) -> Result<Redirect> {
    let Form(edit) = body.map_err(|_| BAD_FORM)?;
    let (user, id) = (reloaded(user, &store).await?, article.id);
    let filter = guards_as_sql(&user, Article::CHANGE)?;
    let is_saved = match edit.project_id.filter(|to| *to != article.project.id) {
        None => store.edit_article_if(&edit.apply_to(article)?, filter).await?,
        Some(to) => {
            let moved = moved(&user, &article, store.project(to).await?.ok_or(Error::NotFound)?)?;
            let before = filter.add(may_take_from_its_project(&user)?);
            let after = user.sql_filter(Article::ADD)?;
            store.move_article_if(&edit.apply_to(moved)?, before, after).await?
        }
    };
    is_saved.then(|| Redirect::to(&format!("/articles/{id}"))).ok_or(NO_LONGER)
}

fn may_take_from_its_project(user: &Visitor) -> Result<Expr> {
    let mut projects = sea_query::Query::select();
    projects.column("id").from("projects").cond_where(user.sql_filter(Project::CHANGE)?);
    Ok(Expr::col(("articles", "project_id")).in_subquery(projects))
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
    article: Visible<Object<Article>>,
) -> Result<Redirect> {
    let filter = guards_as_sql(&user, Article::DELETE)?;
    let is_deleted = store.delete_article_if(article.id, filter).await?;
    is_deleted.then(|| Redirect::to(&format!("/projects/{}", article.project.id))).ok_or(NO_LONGER)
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
    article: Visible<Object<Article>>,
    body: Body<Lock>,
) -> Result<Redirect> {
    let Form(lock) = body.map_err(|_| BAD_FORM)?;
    let filter = guards_as_sql(&reloaded(user, &store).await?, Article::LOCK)?;
    let is_set = store.set_lock_if(article.id, lock.is_locked, filter).await?;
    is_set.then(|| Redirect::to(&format!("/articles/{}", article.id))).ok_or(NO_LONGER)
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
    Visible(Object(article)): Visible<Object<Article>>,
    about: std::result::Result<Query<About>, QueryRejection>,
) -> Result {
    // Like a body, a query that does not parse is reported only after the guards.
    let Query(about) =
        about.map_err(|_| Error::Rejected(StatusCode::BAD_REQUEST, "That is not a user's id."))?;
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

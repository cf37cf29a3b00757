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
use permission_core::axum::{Stored, Visible};
use permission_core::django::get_model_perms;
use permission_core::minijinja::{model, models};
use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, Fetched, List, Order};
use serde::Deserialize;
use sqlx::Sqlite;

use crate::auth::reloaded;
use crate::error::{Error, NO_LONGER, Result};
use crate::extractors::{Blank, BySlug};
use crate::models::{Article, Project, Status};
use crate::pages::{Visitor, render};
use crate::store::{Paging, Store};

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
    let mut list = user.list(Article::VIEW);
    if tab.editable {
        list = list.filter(user.sql_filter(Article::CHANGE)?);
    }
    let listed = listed(&store, list, paging).await?;
    render("home.html", &user, context! { editable => tab.editable, ..listed })
}

/// What `article_list.html` shows.
pub async fn listed(store: &Store, list: List<'_, Article>, paging: Paging) -> Result<Value> {
    let (articles, page) = store.page(list.order_by("id", Order::Desc), paging).await?;
    let bylines = store.bylines(articles.iter().map(|it| it.project_id).collect()).await?;
    Ok(context! { articles => models(articles), bylines => Serde(bylines), page => Serde(page) })
}

#[permission_required("blog.view_article", not_found)]
pub async fn read(
    user: Visitor,
    State(store): State<Store>,
    Visible(article): Visible<Stored<Article, Sqlite>>,
) -> Result {
    show(&user, &store, article.into_fetched()).await
}

#[permission_required("blog.view_article", obj = article, not_found)]
pub async fn read_by_slug(
    user: Visitor,
    State(store): State<Store>,
    BySlug(article): BySlug,
) -> Result {
    show(&user, &store, article).await
}

#[permission_required("blog.view_article", obj = article, not_found)]
pub async fn read_by_date(
    user: Visitor,
    State(store): State<Store>,
    BySlug(article): BySlug,
) -> Result {
    show(&user, &store, article).await
}

async fn show(user: &Visitor, store: &Store, article: Fetched<Article>) -> Result {
    let byline = store.bylines(vec![article.project_id]).await?.remove(&article.project_id);
    render("article.html", user, context! { article => model(article), byline => Serde(byline) })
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

#[permission_required("blog.add_article", obj = article)]
pub async fn add_form(user: Visitor, Blank(article): Blank) -> Result {
    render("article_form.html", &user, context! { article => model(article) })
}

#[permission_required("blog.add_article", obj = article)]
pub async fn add(
    user: Visitor,
    State(store): State<Store>,
    Blank(article): Blank,
    Form(edit): Form<Edit>,
) -> Result<Redirect> {
    let article = edit.apply_to(article.into_inner())?;
    let id = store.add_article(&reloaded(user, &store).await?, &article).await?.ok_or(NO_LONGER)?;
    Ok(Redirect::to(&format!("/articles/{id}")))
}

#[permission_required("blog.view_article", not_found)]
#[permission_required("blog.change_article")]
pub async fn edit_form(
    user: Visitor,
    State(store): State<Store>,
    Visible(article): Visible<Stored<Article, Sqlite>>,
) -> Result {
    let mut destinations = Vec::new();
    if user.has_perm_on(Project::CHANGE, &project(&store, article.project_id).await?) {
        let perm = if user.has_perm(Article::ADD) { Project::VIEW } else { Project::CHANGE };
        destinations = user.list(perm).fetch_all(store.pool()).await?;
    }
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

#[permission_required("blog.view_article", not_found)]
#[permission_required("blog.change_article")]
pub async fn edit(
    user: Visitor,
    State(store): State<Store>,
    Visible(article): Visible<Stored<Article, Sqlite>>,
    body: Body<Edit>,
) -> Result<Redirect> {
    let Form(edit) = body.map_err(|_| BAD_FORM)?;
    let (user, id) = (reloaded(user, &store).await?, article.id);
    let is_saved = match edit.project_id.filter(|to| *to != article.project_id) {
        None => store.edit_article(&user, &edit.apply_to(article.into_inner())?).await?,
        Some(to) => {
            let moved = moved(&user, &store, article.into_inner(), to).await?;
            store.move_article(&user, &edit.apply_to(moved)?).await?
        }
    };
    is_saved.then(|| Redirect::to(&format!("/articles/{id}"))).ok_or(NO_LONGER)
}

async fn project(store: &Store, id: i64) -> Result<Project> {
    store.project(id).await?.ok_or(Error::NotFound)
}

/// The article in another project, if the user has rights in both.
async fn moved(user: &Visitor, store: &Store, article: Article, to: i64) -> Result<Article> {
    let project_id = project(store, to).await?.id;
    user.require_perm_on(Project::CHANGE, &project(store, article.project_id).await?)?;
    let moved = user.fetch_related(store.pool(), Article { project_id, ..article }).await?;
    user.require_perm_on(Article::ADD, &moved)?;
    Ok(moved.into_inner())
}

#[permission_required("blog.view_article", not_found)]
#[permission_required("blog.delete_article")]
pub async fn delete(
    user: Visitor,
    State(store): State<Store>,
    article: Visible<Stored<Article, Sqlite>>,
) -> Result<Redirect> {
    let is_deleted = store.delete_article(&user, article.id).await?;
    is_deleted.then(|| Redirect::to(&format!("/projects/{}", article.project_id))).ok_or(NO_LONGER)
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
    article: Visible<Stored<Article, Sqlite>>,
    body: Body<Lock>,
) -> Result<Redirect> {
    let Form(lock) = body.map_err(|_| BAD_FORM)?;
    let user = reloaded(user, &store).await?;
    let is_set = store.set_lock(&user, article.id, lock.is_locked).await?;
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
    Visible(article): Visible<Stored<Article, Sqlite>>,
    about: std::result::Result<Query<About>, QueryRejection>,
) -> Result {
    // Like a body, a query that does not parse is reported only after the guards.
    let Query(about) =
        about.map_err(|_| Error::Rejected(StatusCode::BAD_REQUEST, "That is not a user's id."))?;
    let subject = match about.user {
        Some(id) => Some(store.user(id).await?.ok_or(Error::NotFound)?.0),
        None => None,
    };
    // The stored article's answers are the visitor's.
    let theirs = subject.fetch_related(store.pool(), Article::clone(&article)).await?;
    let answers = get_model_perms::<Article>().iter().map(|perm| {
        let explanation = subject.explain_on(perm, &theirs);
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

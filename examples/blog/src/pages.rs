//! Rendering. Every template ends in `.html`, so MiniJinja escapes what it prints.

use std::sync::LazyLock;

use axum::http::header;
use axum::response::{Html, IntoResponse};
use minijinja::{Environment, Value, context};
use permission_core::axum::CurrentUser;
use permission_core::minijinja::{install, set_loader, user};

use crate::error::Result;
use crate::models::User;

pub type Visitor = CurrentUser<User>;

macro_rules! embedded {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../templates/", $name)))),*] };
}

static TEMPLATES: LazyLock<Environment<'static>> = LazyLock::new(|| {
    let sources = embedded![
        "article.html",
        "article_form.html",
        "article_list.html",
        "base.html",
        "error.html",
        "home.html",
        "login.html",
        "paging.html",
        "project.html",
        "project_form.html",
        "projects.html",
        "why.html"
    ];
    let mut env = Environment::new();
    // The sources are part of the program, so they never change.
    env.set_auto_reload(false);
    install(&mut env);
    set_loader(&mut env, move |name| Ok(sources.iter().find(|it| it.0 == name).map(|it| it.1)));
    env
});

pub fn render(template: &str, visitor: &Visitor, values: Value) -> Result {
    let values = context! { user => user(visitor.0.clone()), ..values };
    Ok(Html(TEMPLATES.get_template(template)?.render(values)?).into_response())
}

pub async fn style() -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "text/css")], include_str!("../templates/style.css"))
}

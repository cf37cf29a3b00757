//! Signing in and out, and handing the user to the guards.

use std::fmt;
use std::sync::LazyLock;

use axum::Form;
use axum::extract::{Query, Request};
use axum::http::StatusCode;
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use axum_login::{AuthSession, AuthUser, AuthnBackend};
use minijinja::context;
use minijinja::value::Serde;
use permission_core::axum::CurrentUser;
use serde::Deserialize;
use tower_sessions::Session;

use crate::error::Result;
use crate::models::User;
use crate::pages::{Visitor, render};
use crate::store::{ACCOUNTS, PASSWORD, Store};

/// A user with the secret that templates and guards never see.
#[derive(Clone)]
pub struct Account {
    user: User,
    password_hash: String,
}

impl fmt::Debug for Account {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.user.fmt(f)
    }
}

impl AuthUser for Account {
    type Id = i64;

    fn id(&self) -> i64 {
        self.user.id
    }

    fn session_auth_hash(&self) -> &[u8] {
        self.password_hash.as_bytes()
    }
}

#[derive(Deserialize)]
pub struct Credentials {
    name: String,
    password: String,
}

/// Verified where there is no account, so that a wrong name takes as long as a wrong password.
static DECOY_HASH: LazyLock<String> = LazyLock::new(|| password_auth::generate_hash("decoy"));

impl AuthnBackend for Store {
    type User = Account;
    type Credentials = Credentials;
    type Error = sqlx::Error;

    async fn authenticate(&self, given: Credentials) -> sqlx::Result<Option<Account>> {
        let account = match self.user_id(&given.name).await? {
            Some(id) => self.get_user(&id).await?.filter(|account| account.user.is_active),
            None => None,
        };
        let verify = move || {
            let hash = account.as_ref().map_or(&*DECOY_HASH, |account| &account.password_hash);
            password_auth::verify_password(given.password, hash).ok().and(account)
        };
        Ok(tokio::task::spawn_blocking(verify).await.map_err(std::io::Error::from)?)
    }

    async fn get_user(&self, id: &i64) -> sqlx::Result<Option<Account>> {
        Ok(self.user(*id).await?.map(|(user, password_hash)| Account { user, password_hash }))
    }
}

/// Puts the user where `CurrentUser` looks for it.
pub async fn provide_user(
    session: AuthSession<Store>,
    mut request: Request,
    next: Next,
) -> Response {
    if let Some(account) = session.user().await {
        request.extensions_mut().insert(account.user);
    }
    next.run(request).await
}

/// The visitor as they are now. They may have lost rights while the body was on its way.
pub async fn reloaded(visitor: Visitor, store: &Store) -> Result<Visitor> {
    let Some(user) = visitor.0 else { return Ok(visitor) };
    Ok(CurrentUser(store.user(user.id).await?.map(|(user, _)| user)))
}

#[derive(Deserialize)]
pub struct WayBack {
    #[serde(default)]
    next: String,
}

impl WayBack {
    /// `next`, if it is one of the blog's own pages. Browsers read `//host` and
    /// `/\host` as another site, and skip white space.
    fn own_page(&self) -> &str {
        let is_plain = self.next.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\');
        let is_local = self.next.starts_with('/') && !self.next.starts_with("//");
        if is_plain && is_local { page_for(&self.next) } else { "/" }
    }
}

/// The way back is a GET, so a route that takes only POST gives way to the page with its button.
fn page_for(target: &str) -> &str {
    let path = target.split(['?', '#']).next().unwrap_or(target);
    match path.rsplit_once('/') {
        Some(("", "logout")) => "/",
        Some((page, "delete" | "lock"))
            if page.starts_with("/articles/") || page.starts_with("/projects/") =>
        {
            page
        }
        _ => target,
    }
}

/// The form posts to its own URL, so `next` stays in the query.
pub async fn form(user: Visitor) -> Result {
    page(&user, false)
}

fn page(user: &Visitor, has_failed: bool) -> Result {
    render(
        "login.html",
        user,
        context! { has_failed, accounts => Serde(ACCOUNTS), password => PASSWORD },
    )
}

pub async fn sign_in(
    session: AuthSession<Store>,
    cookie: Session,
    user: Visitor,
    Query(way_back): Query<WayBack>,
    Form(credentials): Form<Credentials>,
) -> Result {
    let Some(account) = session.authenticate(credentials).await? else {
        return Ok((StatusCode::UNPROCESSABLE_ENTITY, page(&user, true)?).into_response());
    };
    // `login` keeps the id of a session that is signed in, and someone else may know that id.
    cookie.cycle_id().await?;
    session.login(&account).await?;
    Ok(Redirect::to(way_back.own_page()).into_response())
}

pub async fn sign_out(session: AuthSession<Store>) -> Result<Redirect> {
    session.logout().await?;
    Ok(Redirect::to("/"))
}

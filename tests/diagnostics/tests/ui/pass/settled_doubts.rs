//! Each spelling that a warning names ends it, and ordinary code has none.

#![deny(warnings)]
#![allow(dead_code, unused_variables)]

use std::sync::{Arc, Mutex};

use permission_core::prelude::*;

#[derive(PermissionUser, Permissioned)]
#[permission(oneself)]
struct User {
    #[permission_user(id)]
    id: i64,
    user_id: String,
    #[permission_user(ignore)]
    is_locked: bool,
    disabled: Vec<String>,
}

#[derive(Permissioned)]
struct Member {
    id: i64,
    user_id: i64,
}

#[derive(Permissioned)]
#[permission(author, collaborators = "members__user_id", collaborators = "readers__id")]
#[permission(authenticated(view, when(members__id == user.id)))]
struct Article {
    #[permission(references = User)]
    author_id: i64,
    members: Vec<Member>,
    readers: Vec<User>,
}

#[derive(Permissioned)]
#[permission(authenticated(view, when(members.any(|m| m.user_id == user.id && m.id > 0))))]
#[permission(anyone(add, when(members.any(|m| m.id == 1) && members.any(|m| m.id == 2))))]
#[permission(anyone(change, when(members__id == 1 || members__user_id in [1, 2])))]
#[permission(authenticated(delete, when(lead__user_id == user.id && lead__id > 0)))]
#[permission(deny(view, when(members__id != 1 && members__user_id != 2)))]
struct Team {
    members: Vec<Member>,
    lead: Option<Member>,
}

const VIEW: &str = "view";
const ANY_TEXT: Option<&str> = None;

#[derive(foreign_attributes::Foreign, Permissioned)]
#[permission(app = "a", table = "tasks", author(view, change, delete), via(team, add = change), staff(any))]
#[permission(collaborators(field = "team__members__user_id", any), collaborators(field = "helpers", view))]
#[permission(deny(view, when(!only.any(|_| true) && note.is_none() && banned == user.id && is_closed)))]
#[permission(anyone(view, when(action() in [VIEW, ANY_TEXT] && perm() == "a.view_task" && size > 0)))]
#[permission(anyone(view, when(labels == "open")))]
struct Task {
    author: i64,
    team: Team,
    only: Option<Vec<i64>>,
    note: Option<String>,
    #[sqlx(skip)]
    helpers: Vec<i64>,
    #[sqlx(skip)]
    banned: MaybeLoaded<Vec<i64>>,
    #[sqlx(default)]
    #[permission(as_stored)]
    is_closed: bool,
    #[sqlx(try_from = "i64")]
    size: u64,
    #[sqlx(json)]
    labels: Vec<String>,
    #[sqlx(default)]
    never_read: i64,
}

#[derive(Permissioned)]
#[permission(author(any), via(parent, view))]
struct Folder {
    author: i64,
    parent: Option<Box<Folder>>,
}

type Done = Result<(), PermissionDenied>;
struct Session<T>(T);
struct Path<T>(T);

#[permission_required(Article::CHANGE)]
fn ordinary(user: Option<Arc<User>>, article: &Article, id: Path<i64>, also: Perm<Article>) -> Done {
    Ok(())
}

#[permission_required(User::ADD, user = user)]
fn own_wrapper(Session(user): Session<User>) -> Done {
    Ok(())
}

#[permission_required(User::DELETE, user = admin)]
fn second_user(admin: &User, user: &User) -> Done {
    Ok(())
}

#[permission_required(Article::CHANGE, obj = stored.lock().unwrap())]
fn replace(user: &User, new: Article, stored: &Mutex<Article>) -> Done {
    Ok(())
}

#[permission_required(Article::ADD, obj = None)]
fn model_wide(user: &User, Path(project): Path<i64>) -> Done {
    Ok(())
}

trait Store {
    #[permission_required(Article::DELETE, overridable)]
    fn remove(&self, user: &User, article: &Article) -> Done {
        Ok(())
    }
}

#[permission_required(Article::VIEW)]
#[allow(clippy::unused_self)]
impl Article {
    pub fn title(&self, user: &User) -> Done {
        Ok(())
    }

    fn helper(&self) {}
}

fn main() {}

#![deny(deprecated)]
#![allow(dead_code, unused_variables)]

use std::sync::{Arc, Mutex};

use permission_core::prelude::*;

#[derive(PermissionUser, Permissioned)]
#[permission(oneself)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(app = "blog", author)]
struct Article {
    author: i64,
}

type Done = Result<(), PermissionDenied>;
type Shared = Option<Arc<User>>;
struct Validated<T>(T);
struct Path<T>(T);
struct Context<'a>(&'a User);

#[permission_required(User::ADD)]
fn unknown_wrapper(Validated(user): Validated<User>) -> Done {
    Ok(())
}

#[permission_required(User::DELETE)]
fn second_user(admin: Shared, user: &User) -> Done {
    Ok(())
}

impl User {
    #[permission_required(User::DELETE)]
    fn receiver_is_a_user(&self, user: &User) -> Done {
        Ok(())
    }
}

#[permission_required("blog.change_article")]
fn passed_over(user: &User, new: Article, stored: &Mutex<Article>, rest: &[Article]) -> Done {
    Ok(())
}

#[permission_required(Article::DELETE)]
fn key_but_no_object(user: &User, Path(id): Path<i64>) -> Done {
    Ok(())
}

trait Store {
    #[permission_required(Article::DELETE)]
    fn remove(&self, user: &User, article: &Article) -> Done {
        Ok(())
    }
}

#[permission_required(Article::VIEW, user = context.0)]
impl Article {
    pub async fn title(&self, context: &Context<'_>) -> Done {
        Ok(())
    }

    async fn body(&self, context: &Context<'_>) -> Done {
        Ok(())
    }
}

#[permission_required(Article::VIEW)]
#[rustfmt::skip::macros(none)]
impl Article {
    pub fn listed(&self, user: &User) -> Done {
        Ok(())
    }

    fn exported_by_another_attribute(&self) {}
}

struct Json<T>(T);

#[derive(Permissioned)]
#[permission(role(owner, when(owner_id == user.id)), authenticated(add, change, when(is(owner))), staff(delete))]
struct Pet {
    owner_id: i64,
}

#[permission_required(Pet::ADD)]
fn adopt(user: &User, name: String) -> Done {
    Ok(())
}

#[permission_required(Pet::CHANGE)]
fn rename(user: &User, name: Json<String>) -> Done {
    Ok(())
}

#[permission_required(Pet::ADD, obj = None)]
fn import(user: &User, names: Json<String>) -> Done {
    Ok(())
}

#[permission_required(Pet::DELETE)]
fn purge(user: &User, names: Json<String>) -> Done {
    Ok(())
}

fn main() {}

#![allow(unused_variables)]

use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(app = "blog")]
struct Article {
    id: i64,
}

type Guarded = Result<(), PermissionDenied>;

#[permission_required]
fn no_permission(user: &User) -> Guarded {
    Ok(())
}

#[permission_required("add_article", 3, any_of(), raise_exeption, not_found = true)]
fn bad_arguments(user: &User) -> Guarded {
    Ok(())
}

#[permission_required("blog.add_article", user = user, user = user, login_url = "", obj)]
fn bad_options(user: &User) -> Guarded {
    Ok(())
}

#[permission_required("blog.add_article")]
fn no_user(actor: &User) -> Guarded {
    Ok(())
}

#[permission_required("blog.add_article")]
fn not_a_user(user: &str) -> Guarded {
    Ok(())
}

#[permission_required("blog.add_article")]
fn returns_nothing(user: &User) {}

#[permission_required("blog.add_article")]
fn returns_a_bool(user: &User) -> bool {
    true
}

#[permission_required("blog.add_article")]
fn wrong_error(user: &User) -> Result<(), std::io::Error> {
    Ok(())
}

#[permission_required("blog.add_article")]
fn opaque(user: &User) -> impl Copy {}

#[permission_required("blog.add_article")]
const fn constant(user: &User) -> Guarded {
    Ok(())
}

#[permission_required("blog.add_article")]
struct NotAFunction;

macro_rules! methods {
    () => {};
}

#[permission_required("blog.change_article")]
impl Article {
    pub fn new() -> Guarded {
        Ok(())
    }

    methods!();

    #[permission_exempt(always)]
    #[permission_required(Self::VIEW)]
    pub fn view(&self, user: &User) -> Guarded {
        Ok(())
    }
}

fn main() {}

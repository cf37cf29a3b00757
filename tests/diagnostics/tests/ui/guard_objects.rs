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

struct Json<T>(T);

#[permission_required("blog.change_article")]
fn two_candidates(user: &User, old: &Article, new: Article) -> Guarded {
    Ok(())
}

#[permission_required(Article::CHANGE)]
fn wrapped(user: &User, Json(body): Json<Article>) -> Guarded {
    Ok(())
}

#[permission_required("blog.change_article")]
fn optional(user: &User, article: Option<&Article>) -> Guarded {
    Ok(())
}

#[permission_required("blog.change_article")]
fn opaque(user: &User, article: impl std::borrow::Borrow<Article>) -> Guarded {
    Ok(())
}

#[permission_required("blog.change_article")]
fn destructured(user: &User, Article { id }: &Article) -> Guarded {
    Ok(())
}

#[permission_required("blog.chnage_article")]
fn misspelt(user: &User, article: &Article) -> Guarded {
    Ok(())
}

#[permission_required("blog.publish_article")]
fn undeclared(user: &User, article: &Article) -> Guarded {
    Ok(())
}

#[permission_required("blog.add_post", model = Article)]
fn of_another_model(user: &User) -> Guarded {
    Ok(())
}

#[permission_required("blog.change_article", obj = id)]
fn not_a_model(user: &User, id: i64) -> Guarded {
    Ok(())
}

#[permission_required("blog.veiw_article")]
impl Article {
    pub fn read(&self, user: &User) -> Guarded {
        Ok(())
    }
}

fn main() {}

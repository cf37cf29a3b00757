//! The articles that a route names otherwise than by their key, which `Stored` covers.

use std::sync::Arc;

use axum::extract::{FromRequestParts, Path};
use axum::http::request::Parts;
use permission_core::axum::{ObjectError, Stored};
use permission_core::sqlx::{Expr, ExprTrait, Fetch, FetchError, Fetched};
use serde::Deserialize;
use sqlx::Sqlite;

use crate::models::{Article, Project, User};
use crate::store::Store;

fn failed(error: FetchError) -> ObjectError {
    ObjectError::Failed(Arc::new(error))
}

/// The article with the route's slug, and its date if it has one. A hidden article is absent.
pub struct BySlug(pub Fetched<Article>);

#[derive(Deserialize)]
struct Address {
    slug: String,
    year: Option<u16>,
    month: Option<u8>,
    day: Option<u8>,
}

impl FromRequestParts<Store> for BySlug {
    type Rejection = ObjectError;

    async fn from_request_parts(parts: &mut Parts, store: &Store) -> Result<Self, ObjectError> {
        let path = Path::<Address>::from_request_parts(parts, store).await;
        let Path(address) = path.map_err(|error| ObjectError::BadKey(error.body_text()))?;
        let user = parts.extensions.get::<User>();
        let mut list = user.list(Article::VIEW).filter(Expr::col("slug").eq(address.slug));
        if let (Some(year), Some(month), Some(day)) = (address.year, address.month, address.day) {
            list = list.filter(Expr::col("date").eq(format!("{year:04}-{month:02}-{day:02}")));
        }
        let article = list.fetch_optional(store.pool()).await.map_err(failed)?;
        article.map(Self).ok_or(ObjectError::NotFound)
    }
}

/// An article that is not stored yet, in the route's project.
pub struct Blank(pub Fetched<Article>);

impl FromRequestParts<Store> for Blank {
    type Rejection = ObjectError;

    async fn from_request_parts(parts: &mut Parts, store: &Store) -> Result<Self, ObjectError> {
        let project = Stored::<Project, Sqlite>::from_request_parts(parts, store).await?;
        let user = parts.extensions.get::<User>();
        user.fetch_related(store.pool(), Article::blank(project.id)).await.map(Self).map_err(failed)
    }
}

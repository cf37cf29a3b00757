//! The application's models and loaders, which know neither framework.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use permission_core::axum::LoadObject;
use permission_core::prelude::*;
use serde::Deserialize;

#[derive(Clone, PermissionUser)]
pub struct User {
    id: String,
    is_active: bool,
    is_staff: bool,
}

impl User {
    pub fn named(name: &str) -> Option<Self> {
        let id = if name == "inactive" { "author" } else { name }.to_owned();
        (name != "anonymous").then(|| Self {
            id,
            is_active: name != "inactive",
            is_staff: name == "staff",
        })
    }
}

#[derive(Clone, Permissioned)]
#[permission(app = "blog", author, collaborators, staff)]
pub struct Article {
    author: String,
    collaborators: Vec<String>,
}

impl Article {
    pub fn stored() -> Self {
        Self { author: "author".into(), collaborators: vec!["collaborator".into()] }
    }
}

/// It holds one article, and counts what is done to it.
#[derive(Clone, Default)]
pub struct Store {
    loads: Arc<AtomicUsize>,
    writes: Arc<AtomicUsize>,
}

impl Store {
    pub fn write(&self) -> &'static str {
        self.writes.fetch_add(1, SeqCst);
        "done"
    }

    pub fn writes(&self) -> usize {
        self.writes.load(SeqCst)
    }

    pub fn loads(&self) -> usize {
        self.loads.load(SeqCst)
    }

    fn find(&self, matches: bool) -> Result<Option<Article>, &'static str> {
        self.loads.fetch_add(1, SeqCst);
        Ok(matches.then(Article::stored))
    }
}

#[derive(Deserialize)]
pub struct Id {
    id: i64,
}

pub struct BySlug;
pub struct ByDate;

macro_rules! loaders {
    ($($loader:ty: |$key:ident: $ty:ty| $matches:expr;)*) => {$(
        impl LoadObject for $loader {
            type Model = Article;
            type Key = $ty;
            type State = Store;
            type Error = &'static str;

            async fn load($key: $ty, store: &Store) -> Result<Option<Article>, &'static str> {
                store.find($matches)
            }
        }
    )*};
}

loaders! {
    Article: |key: Id| if key.id == 500 { return Err("the database is down") } else { key.id == 1 };
    BySlug: |slug: String| slug == "hello world";
    ByDate: |key: (u16, u8, String)| key == (2024, 5, "hello world".into());
}

//! The models of the tests of `permitted!`, and what only the compiler's types can refuse.
//!
//! This compiles, so sqlx has data for the text of those below:
//!
//! ```
//! # use permission_core::sqlx::permitted; use permission_tests_permitted::*;
//! let _ = permitted!(OWNER, sqlx::query!("SELECT id FROM articles WHERE may(Article::VIEW, articles)"));
//! ```
//!
//! The table is another model's:
//!
//! ```compile_fail,E0277
//! # use permission_core::sqlx::permitted; use permission_tests_permitted::*;
//! let _ = permitted!(OWNER, sqlx::query!("SELECT id FROM articles WHERE may(Project::VIEW, articles)"));
//! ```
//!
//! The model's table is in another schema:
//!
//! ```compile_fail,E0277
//! # use permission_core::{prelude::*, sqlx::permitted}; use permission_tests_permitted::*;
//! #[derive(Permissioned)]
//! #[permission(table = "articles", schema = "archive")]
//! struct Old { id: i64 }
//!
//! let _ = permitted!(OWNER, sqlx::query!("SELECT id FROM articles WHERE may(Old::VIEW, articles)"));
//! ```
//!
//! The user is of another type:
//!
//! ```compile_fail,E0308
//! # use permission_core::{prelude::*, sqlx::permitted}; use permission_tests_permitted::*;
//! #[derive(PermissionUser)]
//! struct Robot { id: i64 }
//!
//! let _ = permitted!(Robot { id: 1 }, sqlx::query!("SELECT id FROM articles WHERE may(Article::VIEW, articles)"));
//! ```

use permission_core::prelude::*;

/// The tables and their rows.
pub const SCHEMA: &str = include_str!("../schema.sql");

#[derive(Clone, PermissionUser)]
pub struct User {
    pub id: i64,
    pub is_superuser: bool,
}

/// The owner of projects 1 and 4 and of folder 1, who is banned from article 3.
pub const OWNER: User = User { id: 1, is_superuser: false };
pub const STRANGER: User = User { id: 9, is_superuser: false };
pub const ADMIN: User = User { id: 8, is_superuser: true };

#[derive(Permissioned)]
#[permission(table = "projects", author(field = "owner_id", view, change))]
pub struct Project {
    pub id: i64,
    pub owner_id: Option<i64>,
}

#[derive(Debug, PartialEq, Permissioned)]
#[permission(table = "articles", anyone(view, when(is_public)))]
#[permission(author(field = "project__owner_id", view, change, delete))]
#[permission(relation(bans = Ban, reverse = "article_id"), deny(change, delete, when(bans__user_id == user.id)))]
pub struct Article {
    pub id: i64,
    #[permission(references = Project)]
    pub project_id: i64,
    pub title: String,
    pub is_public: bool,
}

#[derive(Permissioned)]
#[permission(table = "bans")]
pub struct Ban {
    pub user_id: i64,
}

#[derive(Permissioned)]
#[permission(table = "folders", author(field = "owner_id", change), via(parent, change))]
pub struct Folder {
    pub id: i64,
    #[permission(references = Folder)]
    pub parent_id: Option<i64>,
    pub owner_id: Option<i64>,
}

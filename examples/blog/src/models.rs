//! The blog's whole policy. `permissions.md` shows it as a table.

use permission_core::prelude::*;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, PermissionUser)]
pub struct User {
    pub id: i64,
    pub name: String,
    pub is_active: bool,
    pub is_staff: bool,
    pub groups: Vec<Group>,
    pub user_permissions: Grants,
}

#[derive(Clone, Debug, Serialize, sqlx::FromRow, Permissioned)]
#[permission(table = "projects", anyone(view), author, staff(add))]
pub struct Project {
    pub id: i64,
    pub name: String,
    pub author_id: i64,
}

#[derive(Clone, Debug, Serialize, sqlx::FromRow, Permissioned)]
#[permission(table = "articles", permissions(lock, explain))]
#[permission(relation(collaborators = User, through = "article_collaborators", from = "article_id", to = "user_id"))]
#[permission(anyone(view, when(status == Status::Published)))]
#[permission(author(field = "project__author_id", view, change, delete))]
#[permission(collaborators(view, change))]
#[permission(via(project, add = change))]
#[permission(staff(view, lock, explain))]
#[permission(deny(change, delete, when(is_locked)))]
pub struct Article {
    pub id: i64,
    pub slug: String,
    pub title: String,
    pub body: String,
    /// As `YYYY-MM-DD`.
    pub date: String,
    pub status: Status,
    pub is_locked: bool,
    #[permission(references = Project)]
    pub project_id: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, sqlx::Type)]
#[serde(rename_all = "lowercase")]
#[sqlx(rename_all = "lowercase")]
pub enum Status {
    Draft,
    Published,
}

impl Article {
    /// An article that is not stored yet, to ask whether it may be added.
    pub fn blank(project_id: i64) -> Self {
        Self {
            id: 0,
            slug: String::new(),
            title: String::new(),
            body: String::new(),
            date: String::new(),
            status: Status::Draft,
            is_locked: false,
            project_id,
        }
    }
}

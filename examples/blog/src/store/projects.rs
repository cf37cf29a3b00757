//! Reading and writing projects.

use std::collections::HashMap;

use permission_core::sqlx::PushFilter;
use serde::Serialize;

use super::{Result, Statement, Store, changes_a_row};
use crate::models::Project;
use crate::pages::Visitor;

/// What pages print about a project. No rule reads it.
#[derive(Serialize, sqlx::FromRow)]
pub(crate) struct Byline {
    id: i64,
    name: String,
    author_name: String,
}

impl Store {
    /// It asks nobody's permission.
    pub async fn project(&self, id: i64) -> sqlx::Result<Option<Project>> {
        sqlx::query_as("SELECT * FROM projects WHERE id = ?")
            .bind(id)
            .fetch_optional(&self.pool)
            .await
    }

    pub(crate) async fn bylines(&self, ids: Vec<i64>) -> Result<HashMap<i64, Byline>> {
        let mut select = Statement::new(
            "SELECT projects.id, projects.name, users.name AS author_name \
             FROM projects JOIN users ON users.id = author_id WHERE projects.id IN (",
        );
        let mut list = select.separated(", ");
        for id in ids {
            list.push_bind(id);
        }
        let bylines: Vec<Byline> = select.push(")").build_query_as().fetch_all(&self.pool).await?;
        Ok(bylines.into_iter().map(|byline| (byline.id, byline)).collect())
    }

    /// It asks nobody's permission.
    pub async fn add_project(&self, name: &str, author_id: i64) -> sqlx::Result<i64> {
        let insert =
            sqlx::query_scalar("INSERT INTO projects (name, author_id) VALUES (?, ?) RETURNING id");
        insert.bind(name).bind(author_id).fetch_one(&self.pool).await
    }

    pub(crate) async fn rename_project(&self, user: &Visitor, id: i64, name: &str) -> Result<bool> {
        let mut update = Statement::new("UPDATE projects SET name = ");
        update.push_bind(name).push(" WHERE id = ").push_bind(id);
        update.push(" AND ").push_filter(user, Project::CHANGE)?;
        changes_a_row(&self.pool, update).await
    }

    pub(crate) async fn delete_empty_project(&self, user: &Visitor, id: i64) -> Result<bool> {
        let mut delete = Statement::new("DELETE FROM projects WHERE id = ");
        delete.push_bind(id).push(" AND id NOT IN (SELECT project_id FROM articles)");
        delete.push(" AND ").push_filter(user, Project::DELETE)?;
        changes_a_row(&self.pool, delete).await
    }
}

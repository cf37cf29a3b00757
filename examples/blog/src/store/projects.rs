//! Reading and writing projects.

use permission_core::axum::LoadObject;
use sea_query::{
    Asterisk, Condition, Expr, ExprTrait, IntoCondition, Order, Query, SelectStatement,
};

use super::{Page, Paging, Store};
use crate::models::Project;

fn select(filter: impl IntoCondition) -> SelectStatement {
    Query::select()
        .column(("projects", Asterisk))
        .expr_as(Expr::col(("users", "name")), "author_name")
        .from("projects")
        .inner_join("users", Expr::col(("users", "id")).equals(("projects", "author_id")))
        .cond_where(filter)
        .order_by(("projects", "id"), Order::Asc)
        .take()
}

impl Store {
    pub async fn project(&self, id: i64) -> sqlx::Result<Option<Project>> {
        Ok(self.rows(&select(Expr::col(("projects", "id")).eq(id))).await?.pop())
    }

    pub async fn projects(
        &self,
        filter: Condition,
        paging: Paging,
    ) -> sqlx::Result<(Vec<Project>, Page)> {
        self.page(select(filter), paging).await
    }

    pub async fn all_projects(&self, filter: Condition) -> sqlx::Result<Vec<Project>> {
        self.rows(&select(filter)).await
    }

    pub async fn add_project(&self, name: &str, author_id: i64) -> sqlx::Result<i64> {
        let insert =
            sqlx::query_scalar("INSERT INTO projects (name, author_id) VALUES (?, ?) RETURNING id");
        insert.bind(name).bind(author_id).fetch_one(&self.0).await
    }

    pub async fn rename_project(&self, id: i64, name: &str) -> sqlx::Result<()> {
        sqlx::query("UPDATE projects SET name = ? WHERE id = ?")
            .bind(name)
            .bind(id)
            .execute(&self.0)
            .await
            .map(drop)
    }

    /// Says whether it was deleted.
    pub async fn delete_empty_project(&self, id: i64) -> sqlx::Result<bool> {
        let delete = sqlx::query(
            "DELETE FROM projects WHERE id = ? AND id NOT IN (SELECT project_id FROM articles)",
        );
        Ok(delete.bind(id).execute(&self.0).await?.rows_affected() > 0)
    }
}

impl LoadObject for Project {
    type Model = Self;
    type Key = i64;
    type State = Store;
    type Error = sqlx::Error;

    async fn load(id: i64, store: &Store) -> sqlx::Result<Option<Self>> {
        store.project(id).await
    }
}

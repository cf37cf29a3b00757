//! Reading and writing projects.

use permission_core::axum::LoadObject;
use sea_query::{
    Asterisk, Condition, Expr, ExprTrait, IntoCondition, Order, Query, SelectStatement,
};

use super::writes::{commit_if, row, write};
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
        self.add_project_if(name, author_id, Condition::all())
            .await?
            .ok_or(sqlx::Error::RowNotFound)
    }

    pub(crate) async fn add_project_if(
        &self,
        name: &str,
        author_id: i64,
        filter: Condition,
    ) -> sqlx::Result<Option<i64>> {
        let mut transaction = self.pool.begin().await?;
        let insert =
            sqlx::query_scalar("INSERT INTO projects (name, author_id) VALUES (?, ?) RETURNING id");
        let id = insert.bind(name).bind(author_id).fetch_one(&mut *transaction).await?;
        Ok(commit_if(transaction, "projects", id, filter).await?.then_some(id))
    }

    pub async fn rename_project(&self, id: i64, name: &str) -> sqlx::Result<()> {
        self.rename_project_if(id, name, Condition::all()).await.map(drop)
    }

    pub(crate) async fn rename_project_if(
        &self,
        id: i64,
        name: &str,
        filter: Condition,
    ) -> sqlx::Result<bool> {
        let mut update = Query::update();
        update.table("projects").value("name", name).cond_where(row("projects", id, filter));
        write(&self.pool, &update).await
    }

    /// Says whether it was deleted.
    pub async fn delete_empty_project(&self, id: i64) -> sqlx::Result<bool> {
        self.delete_empty_project_if(id, Condition::all()).await
    }

    pub(crate) async fn delete_empty_project_if(
        &self,
        id: i64,
        filter: Condition,
    ) -> sqlx::Result<bool> {
        let in_use = Query::select().column("project_id").from("articles").take();
        let mut delete = Query::delete();
        delete.from_table("projects").cond_where(row("projects", id, filter));
        write(&self.pool, delete.and_where(Expr::col("id").not_in_subquery(in_use))).await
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

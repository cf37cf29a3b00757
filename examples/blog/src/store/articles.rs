//! Reading and writing articles.

use permission_core::axum::LoadObject;
use sea_query::{
    Asterisk, Condition, Expr, ExprTrait, IntoCondition, Order, Query, SelectStatement,
    UpdateStatement,
};
use sqlx::sqlite::SqliteRow;
use sqlx::{FromRow, Row};

use super::writes::{commit_if, row, write};
use super::{Page, Paging, Store, json};
use crate::models::{Article, Project};

fn select(filter: impl IntoCondition) -> SelectStatement {
    let collaborators = "(SELECT json_group_array(user_id) FROM article_collaborators WHERE article_id = articles.id)";
    Query::select()
        .column(("articles", Asterisk))
        .expr_as(Expr::col(("projects", "name")), "project_name")
        .column(("projects", "author_id"))
        .expr_as(Expr::col(("users", "name")), "author_name")
        .expr_as(Expr::cust(collaborators), "collaborators")
        .from("articles")
        .inner_join("projects", Expr::col(("projects", "id")).equals(("articles", "project_id")))
        .inner_join("users", Expr::col(("users", "id")).equals(("projects", "author_id")))
        .cond_where(filter)
        .order_by(("articles", "id"), Order::Desc)
        .take()
}

/// It leaves the project alone, or it would undo a move made since the article was loaded.
fn update(article: &Article, filter: Condition) -> UpdateStatement {
    Query::update()
        .table("articles")
        .value("title", &article.title)
        .value("body", &article.body)
        .value("status", article.status)
        .cond_where(row("articles", article.id, filter))
        .to_owned()
}

impl FromRow<'_, SqliteRow> for Article {
    fn from_row(row: &SqliteRow) -> sqlx::Result<Self> {
        Ok(Self {
            id: row.try_get("id")?,
            slug: row.try_get("slug")?,
            title: row.try_get("title")?,
            body: row.try_get("body")?,
            date: row.try_get("date")?,
            status: row.try_get("status")?,
            is_locked: row.try_get("is_locked")?,
            collaborators: json(row.try_get("collaborators")?)?,
            project: Project {
                id: row.try_get("project_id")?,
                name: row.try_get("project_name")?,
                author_id: row.try_get("author_id")?,
                author_name: row.try_get("author_name")?,
            },
        })
    }
}

impl Store {
    async fn article(&self, filter: Expr) -> sqlx::Result<Option<Article>> {
        Ok(self.rows(&select(filter)).await?.pop())
    }

    pub async fn articles(
        &self,
        filter: Condition,
        paging: Paging,
    ) -> sqlx::Result<(Vec<Article>, Page)> {
        self.page(select(filter), paging).await
    }

    pub async fn add_article(&self, article: &Article) -> sqlx::Result<i64> {
        self.add_article_if(article, Condition::all()).await?.ok_or(sqlx::Error::RowNotFound)
    }

    /// The slug ends in the new id, so it is unique and tells of no other article.
    pub(crate) async fn add_article_if(
        &self,
        article: &Article,
        filter: Condition,
    ) -> sqlx::Result<Option<i64>> {
        let title = article.title.to_lowercase();
        let words =
            title.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let stem: String = words.take(8).flat_map(|word| [word, "-"]).collect();
        let mut transaction = self.pool.begin().await?;
        let id: i64 = sqlx::query_scalar(
            "INSERT INTO articles (slug, title, body, status, project_id) VALUES ('', ?, ?, ?, ?) RETURNING id",
        )
        .bind(&article.title)
        .bind(&article.body)
        .bind(article.status)
        .bind(article.project.id)
        .fetch_one(&mut *transaction)
        .await?;
        let name =
            sqlx::query("UPDATE articles SET slug = ? WHERE id = ?").bind(format!("{stem}{id}"));
        name.bind(id).execute(&mut *transaction).await?;
        Ok(commit_if(transaction, "articles", id, filter).await?.then_some(id))
    }

    pub async fn save_article(&self, article: &Article) -> sqlx::Result<()> {
        self.move_article_if(article, Condition::all(), Condition::all()).await.map(drop)
    }

    /// Saves all but its project.
    pub(crate) async fn edit_article_if(
        &self,
        article: &Article,
        filter: Condition,
    ) -> sqlx::Result<bool> {
        write(&self.pool, &update(article, filter)).await
    }

    /// Saves it with its project. The stored row must pass `before`, and the moved one `after`.
    pub(crate) async fn move_article_if(
        &self,
        article: &Article,
        before: Condition,
        after: Condition,
    ) -> sqlx::Result<bool> {
        let mut update = update(article, before);
        update.value("project_id", article.project.id);
        let mut transaction = self.pool.begin().await?;
        Ok(write(&mut *transaction, &update).await?
            && commit_if(transaction, "articles", article.id, after).await?)
    }

    pub async fn set_lock(&self, id: i64, is_locked: bool) -> sqlx::Result<()> {
        self.set_lock_if(id, is_locked, Condition::all()).await.map(drop)
    }

    pub(crate) async fn set_lock_if(
        &self,
        id: i64,
        is_locked: bool,
        filter: Condition,
    ) -> sqlx::Result<bool> {
        let mut update = Query::update();
        update.table("articles").value("is_locked", is_locked);
        write(&self.pool, update.cond_where(row("articles", id, filter))).await
    }

    pub async fn delete_article(&self, id: i64) -> sqlx::Result<()> {
        self.delete_article_if(id, Condition::all()).await.map(drop)
    }

    pub(crate) async fn delete_article_if(&self, id: i64, filter: Condition) -> sqlx::Result<bool> {
        let mut delete = Query::delete();
        delete.from_table("articles").cond_where(row("articles", id, filter));
        write(&self.pool, &delete).await
    }
}

impl LoadObject for Article {
    type Model = Self;
    type Key = i64;
    type State = Store;
    type Error = sqlx::Error;

    async fn load(id: i64, store: &Store) -> sqlx::Result<Option<Self>> {
        store.article(Expr::col(("articles", "id")).eq(id)).await
    }
}

pub struct BySlug;

impl LoadObject for BySlug {
    type Model = Article;
    type Key = String;
    type State = Store;
    type Error = sqlx::Error;

    async fn load(slug: String, store: &Store) -> sqlx::Result<Option<Article>> {
        store.article(Expr::col("slug").eq(slug)).await
    }
}

pub struct ByDate;

impl LoadObject for ByDate {
    type Model = Article;
    type Key = (u16, u8, u8, String);
    type State = Store;
    type Error = sqlx::Error;

    async fn load(
        (year, month, day, slug): Self::Key,
        store: &Store,
    ) -> sqlx::Result<Option<Article>> {
        let date = format!("{year:04}-{month:02}-{day:02}");
        store.article(Expr::col("slug").eq(slug).and(Expr::col("date").eq(date))).await
    }
}

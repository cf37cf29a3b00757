//! Writing articles. Each method says whether it wrote.

use permission_core::Perm;
use permission_core::prelude::*;
use permission_core::sqlx::{Fetch, PushFilter};
use sqlx::SqliteConnection;

use super::{Result, Statement, Store, changes_a_row};
use crate::models::{Article, Project};
use crate::pages::Visitor;

/// Ends the statement with what a handler's two guards asked.
fn guard(statement: &mut Statement, user: &Visitor, perm: Perm<Article>, id: i64) -> Result<()> {
    statement.push(" WHERE id = ").push_bind(id);
    statement
        .push(" AND ")
        .push_filter(user, Article::VIEW)?
        .push(" AND ")
        .push_filter(user, perm)?;
    Ok(())
}

/// It leaves the project alone, or it would undo a move made since the article was loaded.
fn update(article: &Article) -> Statement {
    let mut update = Statement::new("UPDATE articles SET title = ");
    update.push_bind(&article.title).push(", body = ").push_bind(&article.body);
    update.push(", status = ").push_bind(article.status);
    update
}

/// A `WHERE` cannot ask about a row that is not stored, or not stored there yet.
async fn may_add(db: &mut SqliteConnection, user: &Visitor, article: &Article) -> Result<bool> {
    Ok(user.has_perm_on(Article::ADD, &user.fetch_related(db, article.clone()).await?))
}

impl Store {
    /// The slug ends in the new id, so it is unique and tells of no other article.
    pub(crate) async fn add_article(
        &self,
        user: &Visitor,
        article: &Article,
    ) -> Result<Option<i64>> {
        let title = article.title.to_lowercase();
        let words =
            title.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let stem: String = words.take(8).flat_map(|word| [word, "-"]).collect();
        let mut transaction = self.pool.begin().await?;
        if !may_add(&mut transaction, user, article).await? {
            return Ok(None);
        }
        let id: i64 = sqlx::query_scalar(
            "INSERT INTO articles (slug, title, body, status, project_id) VALUES ('', ?, ?, ?, ?) RETURNING id",
        )
        .bind(&article.title)
        .bind(&article.body)
        .bind(article.status)
        .bind(article.project_id)
        .fetch_one(&mut *transaction)
        .await?;
        let name =
            sqlx::query("UPDATE articles SET slug = ? WHERE id = ?").bind(format!("{stem}{id}"));
        name.bind(id).execute(&mut *transaction).await?;
        transaction.commit().await?;
        Ok(Some(id))
    }

    /// Saves all but its project.
    pub(crate) async fn edit_article(&self, user: &Visitor, article: &Article) -> Result<bool> {
        let mut update = update(article);
        guard(&mut update, user, Article::CHANGE, article.id)?;
        changes_a_row(&self.pool, update).await
    }

    /// Saves it with its project. A move takes the article from one project's author and gives it
    /// to another's, so the user needs rights in both.
    pub(crate) async fn move_article(&self, user: &Visitor, article: &Article) -> Result<bool> {
        let mut update = update(article);
        update.push(", project_id = ").push_bind(article.project_id);
        guard(&mut update, user, Article::CHANGE, article.id)?;
        update.push(" AND project_id IN (SELECT id FROM projects WHERE ");
        update.push_filter(user, Project::CHANGE)?.push(")");
        let mut transaction = self.pool.begin().await?;
        let is_moved = may_add(&mut transaction, user, article).await?
            && changes_a_row(&mut *transaction, update).await?;
        transaction.commit().await?;
        Ok(is_moved)
    }

    pub(crate) async fn set_lock(&self, user: &Visitor, id: i64, is_locked: bool) -> Result<bool> {
        let mut update = Statement::new("UPDATE articles SET is_locked = ");
        guard(update.push_bind(is_locked), user, Article::LOCK, id)?;
        changes_a_row(&self.pool, update).await
    }

    pub(crate) async fn delete_article(&self, user: &Visitor, id: i64) -> Result<bool> {
        let mut delete = Statement::new("DELETE FROM articles");
        guard(&mut delete, user, Article::DELETE, id)?;
        changes_a_row(&self.pool, delete).await
    }
}

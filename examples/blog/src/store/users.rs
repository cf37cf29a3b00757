//! Users, with their groups and grants.

use permission_core::Group;

use super::{Store, json};
use crate::models::User;

impl Store {
    pub async fn user_id(&self, name: &str) -> sqlx::Result<Option<i64>> {
        sqlx::query_scalar("SELECT id FROM users WHERE name = ?")
            .bind(name)
            .fetch_optional(&self.pool)
            .await
    }

    pub async fn user_names(&self) -> sqlx::Result<Vec<(i64, String)>> {
        sqlx::query_as("SELECT id, name FROM users ORDER BY id").fetch_all(&self.pool).await
    }

    /// The user and the hash of their password.
    pub async fn user(&self, id: i64) -> sqlx::Result<Option<(User, String)>> {
        let row: Option<(String, String, bool, bool, String)> = sqlx::query_as(
            "SELECT name, password_hash, is_active, is_staff, grants FROM users WHERE id = ?",
        )
        .bind(id)
        .fetch_optional(&self.pool)
        .await?;
        let Some((name, password_hash, is_active, is_staff, grants)) = row else { return Ok(None) };
        let groups: Vec<(String, String)> = sqlx::query_as(
            "SELECT name, grants FROM groups JOIN memberships ON group_id = id WHERE user_id = ?",
        )
        .bind(id)
        .fetch_all(&self.pool)
        .await?;
        let groups = groups
            .iter()
            .map(|(name, grants)| Ok(Group::new(name, json::<permission_core::Grants>(grants)?)));
        let groups = groups.collect::<sqlx::Result<_>>()?;
        let user = User { id, name, is_active, is_staff, groups, user_permissions: json(&grants)? };
        Ok(Some((user, password_hash)))
    }
}

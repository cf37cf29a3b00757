//! A user's groups and grants from Django's tables.

use std::collections::BTreeMap;

use sqlx::{Executor, QueryBuilder};

use super::statement::{bind_id, push};
use super::{Backend, Bindable, FetchError};
use crate::model::binding::{Bound, Class};
use crate::model::user::Group;
use crate::perm::grants::Grants;
use crate::sql::SqlError;
use crate::sql::calls::filter::holds_user_id;
use crate::sql::storage::quoted;

/// Reads what Django's admin has given a user, so that a service can run beside a Django site.
///
/// The default is for Django's own user model. It reads neither `is_active` nor `is_superuser`:
/// load those with the user.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DjangoAuth {
    users: String,
    model: String,
}

/// What [`DjangoAuth::load`] found. Both are empty for a user who does not exist.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DjangoGrants {
    /// The user's groups with their grants, ordered by name.
    pub groups: Vec<Group>,
    /// The permissions that were given to the user directly.
    pub user_permissions: Grants,
}

impl Default for DjangoAuth {
    fn default() -> Self {
        Self::custom_user("auth_user", "user")
    }
}

/// The alias of the join table that holds the user's id.
const HELD: &str = "held";

impl DjangoAuth {
    /// For an `AUTH_USER_MODEL`, by its table and its class's name, such as `"accounts_member"` and
    /// `"Member"`. Django names the join tables after the first, and their column after the second.
    pub fn custom_user(table: &str, model: &str) -> Self {
        Self { users: table.to_owned(), model: model.to_lowercase() }
    }

    /// The user's groups and grants, in one query.
    ///
    /// # Errors
    ///
    /// If the id cannot be bound, or the query fails.
    pub fn load<'c, DB, E, I>(
        &self,
        executor: E,
        user_id: I,
    ) -> impl Future<Output = Result<DjangoGrants, FetchError>> + Send + use<'c, DB, E, I>
    where
        DB: Backend,
        E: Executor<'c, Database = DB>,
        I: Bindable<DB>,
    {
        let query = self.query::<DB>(&bind_id::<DB, I>(&user_id));
        async move {
            let (mut groups, mut user_permissions) = (BTreeMap::<_, Grants>::new(), Grants::new());
            for row in executor.fetch_all(query?.build()).await? {
                let grants = match DB::text(&row, 2)? {
                    Some(group) => groups.entry(group).or_default(),
                    None => &mut user_permissions,
                };
                let permission = DB::text(&row, 0)?.zip(DB::text(&row, 1)?);
                grants.extend(permission.map(|(app, codename)| format!("{app}.{codename}")));
            }
            let groups = groups.into_iter().map(|(name, grants)| Group::new(name, grants));
            Ok(DjangoGrants { groups: groups.collect(), user_permissions })
        }
    }

    /// Rows of an app label, a codename and a group. A group with no grants has one row too.
    fn query<DB: Backend>(&self, id: &(Bound, Class)) -> Result<QueryBuilder<DB>, SqlError> {
        let [groups, own] = ["groups", "user_permissions"]
            .map(|it| quoted(&format!("{}_{it}", self.users), DB::DIALECT));
        let names = |grants| {
            format!(
                "LEFT JOIN auth_permission p ON p.id = {grants}.permission_id \
                 LEFT JOIN django_content_type t ON t.id = p.content_type_id WHERE "
            )
        };
        let by_group = format!(
            "SELECT t.app_label, p.codename, g.name FROM {groups} {HELD} \
             JOIN auth_group g ON g.id = {HELD}.group_id \
             LEFT JOIN auth_group_permissions grants ON grants.group_id = g.id {}",
            names("grants")
        );
        let direct = format!(
            " UNION ALL SELECT t.app_label, p.codename, NULL FROM {own} {HELD} {}",
            names(HELD)
        );
        let mut query = QueryBuilder::default();
        for select in [by_group, direct] {
            let is_the_users =
                holds_user_id(DB::DATABASE, (HELD, format!("{}_id", self.model)), id)?;
            push(query.push(select), is_the_users.statement(DB::DIALECT)?)?;
        }
        Ok(query)
    }
}

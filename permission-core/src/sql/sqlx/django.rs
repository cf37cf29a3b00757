//! A user's groups and grants from Django's tables.

use std::collections::BTreeMap;

use sea_query::{Expr, ExprTrait, JoinType, Query, SelectStatement, UnionType};
use sqlx::{Executor, QueryBuilder};

use super::encode::{bound, class};
use super::statement::query;
use super::{Backend, Bindable, FetchError};
use crate::model::binding::{Bound, Class};
use crate::rule::description::Comparison;
use crate::sql::SqlError;
use crate::sql::formula::{Column, Compare, Kind, ROOT, Term};
use crate::sql::render::Stencil;
use crate::sql::write::{Shape, Writer, identifier};
use crate::{Grants, Group};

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
        let query = self.query::<DB>(bound::<DB, I>(&user_id), class::<DB, I>());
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
    fn query<DB: Backend>(&self, id: Bound, class: Class) -> Result<QueryBuilder<DB>, SqlError> {
        let mut writer = Writer::new(HELD.into(), Some(DB::DIALECT));
        let id = crate::sql::values::checked("the user's id", Ok(vec![id]))?;
        let is_the_users = Kind::Compare(Compare {
            left: Term::Column(Column { row: ROOT, name: format!("{}_id", self.model).into() }),
            comparison: Comparison::Equal,
            right: id.into_iter().map(Term::from).collect(),
            class,
            is_users: true,
        });
        let is_the_users = writer.holds(&is_the_users.into(), Shape::Probes)?;
        let held_in = |suffix| {
            let mut select = Query::select();
            select.columns([("django_content_type", "app_label"), ("auth_permission", "codename")]);
            select
                .from_as(identifier(&format!("{}_{suffix}", self.users)), HELD)
                .cond_where(is_the_users.clone())
                .take()
        };
        let mut by_group = held_in("groups");
        by_group.column(("auth_group", "name"));
        by_group.join(
            JoinType::InnerJoin,
            "auth_group",
            Expr::col(("auth_group", "id")).equals((HELD, "group_id")),
        );
        let is_the_groups =
            Expr::col(("auth_group_permissions", "group_id")).equals((HELD, "group_id"));
        by_group.join(JoinType::LeftJoin, "auth_group_permissions", is_the_groups);
        let own = with_names(held_in("user_permissions").expr(Expr::null()), HELD);
        let all =
            with_names(&mut by_group, "auth_group_permissions").union(UnionType::All, own).take();
        query(&Stencil::of(&all, &writer.parameters, &DB::Syntax::default()), &writer.parameters)
    }
}

fn with_names(select: &mut SelectStatement, grants: &'static str) -> SelectStatement {
    let is_granted = Expr::col(("auth_permission", "id")).equals((grants, "permission_id"));
    let is_its_model =
        Expr::col(("django_content_type", "id")).equals(("auth_permission", "content_type_id"));
    select
        .join(JoinType::LeftJoin, "auth_permission", is_granted)
        .join(JoinType::LeftJoin, "django_content_type", is_its_model)
        .take()
}

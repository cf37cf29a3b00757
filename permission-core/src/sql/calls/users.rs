//! Statements about the users who have a permission on one row. The user is then a row too.

use std::any::Any;

use super::caller::{Database, Translation};
use super::compile::Query;
#[cfg(feature = "_sqlx")]
use super::paging::Paging;
use crate::model::binding::Class;
#[cfg(feature = "_sqlx")]
use crate::model::binding::Dialect;
use crate::model::user::PermissionUser;
use crate::perm::Permission;
use crate::sql::formula::{Formula, Formulas};
use crate::sql::request::{Decision, Target, Users, Wanted};
use crate::sql::resolve::users::UserTable;
use crate::sql::translate::builder::{Builder, Given};
use crate::sql::translate::decision::Translator;
use crate::sql::translate::memo::Memo;
use crate::sql::translate::nodes::{Scalar, Translated};
use crate::sql::translate::subject::{Subject, User};
use crate::sql::translate::users::{is_active, is_set};
use crate::sql::{SqlError, values};

/// The users who have a permission on one row, before it is said what is wanted of them.
pub struct AllowedUsers {
    users: UserTable,
    translation: Translation<'static>,
    is_allowed: Formula,
}

/// What a list of users gives.
#[cfg(feature = "_sqlx")]
#[derive(Clone, Copy)]
pub enum Selection {
    Rows,
    Ids,
    Count,
}

impl AllowedUsers {
    pub fn new<U: PermissionUser>(
        database: Database,
        perm: Permission,
        key: &dyn Any,
    ) -> Result<Self, SqlError> {
        let users = UserTable::of::<U>()?;
        users.table.single_key()?;
        let translation = Translation::new(None, database);
        translation.builder.nodes.formulas.replace(Formulas::about_users());
        let is_allowed = on_row_with_key(&translation.builder, &users, perm, key)?;
        Ok(Self { users, translation, is_allowed })
    }

    /// A condition on the users' table that is never NULL.
    #[cfg(feature = "_diesel")]
    pub fn filter(self) -> Query<'static> {
        self.finish(Users::Filter)
    }

    #[cfg(feature = "_sqlx")]
    pub fn list(
        mut self,
        selection: Selection,
        paging: &Paging,
        dialect: Dialect,
    ) -> Result<Query<'static>, SqlError> {
        let UserTable { table, id_column, .. } = self.users;
        let named = paging.check(table, None, dialect)?;
        let parameters = self.translation.parameters();
        let wanted = match selection {
            Selection::Rows => {
                Users::Page(paging.bind(parameters, &named), table.selected_columns())
            }
            Selection::Ids => Users::Page(paging.bind(parameters, &named), Some(vec![id_column])),
            Selection::Count => Users::Count(paging.bind_filter(parameters, &named)),
        };
        Ok(self.finish(wanted))
    }

    fn finish(self, wanted: Users) -> Query<'static> {
        let target = Target::new(self.users.table, None);
        self.translation.finish(
            target,
            Decision::of(self.is_allowed),
            Vec::new(),
            Wanted::Users(wanted),
        )
    }
}

fn on_row_with_key(
    builder: &Builder,
    users: &UserTable,
    perm: Permission,
    key: &dyn Any,
) -> Translated {
    let table = perm.model().table();
    let (source, primary_key) = (table.source()?, table.primary_key()?);
    let Some(key) = values::key(table, &values::key_parts(table, key), builder.bindings.encoders)?
    else {
        return Ok(Formula::FALSE);
    };
    let from = key.iter().map(|(part, _)| Scalar::Bound(builder.bindings.bind(part.clone())));
    builder.nodes.related(&Scalar::of_parts(from), (source, primary_key, true), |row| {
        // The link compares as the database does, which may ignore letter case.
        let parts = key.into_iter().zip(primary_key.columns());
        let texts = parts.filter(|((part, _), _)| values::class_of(part) == Class::Text);
        let has_key = texts.map(|((part, class), column)| {
            builder.equals(&Scalar::Column(row, (*column).into()), &Given::of(vec![part], class))
        });
        let has_key = builder.nodes.all(has_key);
        builder.nodes.all([has_key, is_allowed(builder, users, perm, Subject::Row(row, table))])
    })
}

/// An inactive user gets what an anonymous one does.
fn is_allowed(
    builder: &Builder,
    users: &UserTable,
    perm: Permission,
    object: Subject<'_>,
) -> Translated {
    let nodes = &builder.nodes;
    let decide = |user: User<'_>, is_superuser: Translated| {
        let verdict = Translator::new(builder, &Memo::default(), user).verdict(perm, object);
        // A `via` only ever grants, so the decisions that it asks need not know of superusers.
        nodes.all([verdict.is_not_denied, nodes.any([is_superuser, verdict.is_granted])])
    };
    let is_active = is_active(builder, users);
    let if_active = decide(User::Row(users), is_set(builder, &users.is_superuser));
    let if_inactive = decide(User::Anonymous, Ok(Formula::FALSE));
    nodes.any([
        nodes.all([is_active.clone(), if_active]),
        nodes.all([nodes.not(is_active), if_inactive]),
    ])
}

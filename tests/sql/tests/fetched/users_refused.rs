//! Where the answer could depend on something that is not in the database, `users_with` names it.

use permission_core::PermissionLogic;
use permission_core::prelude::*;
use permission_core::sqlx::{FetchError, KeyOf, Order, SqlError, UsersWith, users_with};
use sqlx::FromRow;

async fn error_of<M: Permissioned>(users: UsersWith<M>) -> SqlError {
    match users.count(&mut crate::sqlite().await).await {
        Err(FetchError::Sql(error)) => error,
        other => panic!("{other:?}"),
    }
}

async fn assert_names<M: Permissioned>(perm: Perm<M>, causes: &[&str])
where
    i64: KeyOf<M>,
{
    let message = error_of(users_with(perm, 1)).await.to_string();
    assert!(causes.iter().all(|cause| message.contains(cause)), "{message}");
}

macro_rules! model {
    ($name:ident, $user:ty, $($rules:tt)*) => {
        #[derive(Permissioned)]
        #[permission(app = "refused", user = $user, table = "projects", $($rules)*)]
        struct $name {
            id: i64,
            owner_id: i64,
        }
    };
}

#[tokio::test]
async fn a_user_type_with_no_table() {
    #[derive(PermissionUser)]
    struct Claims {
        id: i64,
    }
    struct ByHand(i64);
    impl PermissionUser for ByHand {
        type Id = i64;

        fn user_id(&self) -> &i64 {
            &self.0
        }
    }
    model!(Derived, Claims, author = "owner_id");
    model!(Written, ByHand, author = "owner_id");
    assert_eq!(
        error_of(users_with(Derived::CHANGE, 1)).await,
        SqlError::MissingTable { model: "Claims" }
    );
    assert_names(Written::CHANGE, &["ByHand", "by hand", "table"]).await;
}

#[tokio::test]
async fn groups_and_grants_that_are_only_in_memory() {
    #[derive(PermissionUser)]
    #[permission(table = "users")]
    struct Named {
        id: i64,
        groups: Vec<String>,
    }
    #[derive(PermissionUser)]
    #[permission(table = "users")]
    struct Granted {
        id: i64,
        user_permissions: Grants,
    }
    #[derive(PermissionUser)]
    #[permission(table = "users")]
    struct Grouped {
        id: i64,
        #[permission(through = "user_groups", from = "user_id", to = "name")]
        groups: Vec<Group>,
    }
    model!(ByName, Named, group_in("editors", change), author(field = "owner_id", view));
    model!(ByGrant, Granted, author = "owner_id", anyone(view));
    model!(ByGroup, Grouped, author = "owner_id");
    assert_names(ByName::CHANGE, &["`Named::groups`", "`through`"]).await;
    assert_names(ByGrant::CHANGE, &["`Granted::user_permissions`", "`through`"]).await;
    assert_names(ByGroup::CHANGE, &["`groups`", "grants of their own"]).await;

    // These answers cannot depend on them.
    let db = &mut crate::sqlite().await;
    assert_eq!(users_with(ByName::VIEW, 2).keys(&mut *db).await.unwrap(), [2]);
    assert_eq!(users_with(ByGrant::VIEW, 2).keys(db).await.unwrap(), [1, 2, 3]);
}

#[tokio::test]
async fn fields_that_are_no_column() {
    struct Session {
        is_elevated: bool,
    }
    #[derive(FromRow, PermissionUser)]
    #[permission(table = "users")]
    struct Skipping {
        id: i64,
        #[sqlx(skip)]
        is_staff: bool,
        #[sqlx(skip)]
        tenant: Option<i64>,
    }
    #[derive(PermissionUser)]
    #[permission(table = "users")]
    #[permission_user(is_superuser = session.is_elevated)]
    struct Nesting {
        id: i64,
        session: Session,
    }
    model!(
        Tenanted,
        Skipping,
        staff(change),
        authenticated(view),
        deny(view, when(user.tenant.is_none()))
    );
    model!(Elevated, Nesting, author = "owner_id");
    assert_names(Tenanted::CHANGE, &["`Skipping::is_staff`"]).await;
    assert_names(Tenanted::VIEW, &["`Skipping::tenant`"]).await;
    assert_names(Elevated::CHANGE, &["`session.is_elevated`"]).await;
}

#[tokio::test]
async fn code_that_takes_the_user() {
    #[derive(PermissionUser)]
    #[permission(table = "users")]
    struct Plain {
        id: i64,
    }
    fn is_odd(id: &i64) -> bool {
        id % 2 == 1
    }
    struct Lucky;
    impl PermissionLogic<Custom> for Lucky {
        fn has_perm(&self, user: &Plain, _: Perm<Custom>, _: Option<&Custom>) -> bool {
            user.id == 7
        }
    }
    model!(Called, Plain, authenticated(view), deny(view, when(is_odd(user.id))));
    model!(Custom, Plain, logic(Lucky));
    assert_names(Called::VIEW, &["is_odd(user.id)", "takes the user"]).await;
    assert_names(Custom::VIEW, &["Lucky"]).await;
}

#[tokio::test]
async fn an_order_by_a_hidden_field_of_the_user() {
    #[derive(PermissionUser, Permissioned)]
    #[permission(app = "refused", user = Private, table = "users", oneself(view))]
    struct Private {
        id: i64,
        #[permission(read = view)]
        email: String,
    }
    model!(Owned, Private, author = "owner_id");
    let error = error_of(users_with(Owned::CHANGE, 1).order_by("email", Order::Asc)).await;
    assert_eq!(
        error,
        SqlError::HiddenColumn { model: "Private", column: "email".into(), action: "view" }
    );
}

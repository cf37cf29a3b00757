//! Small policies that between them reach every plan.

use permission_core::prelude::*;

#[derive(PermissionUser)]
#[permission(table = "users")]
pub struct User {
    id: i64,
    is_superuser: bool,
    region: String,
}

pub fn user() -> User {
    User { id: 7, is_superuser: false, region: "north".to_owned() }
}

/// The model that a policy's calls ask about. Each has the columns `id` and `title`.
pub trait Asked: Permissioned<User = User> + Send {
    const TABLE: &str;
    const LISTED: Perm<Self>;
}

macro_rules! asked {
    ($model:ident :: $perm:ident in $table:literal, |$id:ident| $value:expr) => {
        impl super::Asked for $model {
            const TABLE: &str = $table;
            const LISTED: Perm<Self> = $model::$perm;
        }

        pub fn values() -> [$model; 3] {
            [1, 2, 3].map(|$id: i64| $value)
        }
    };
}

/// Only the row's own columns, of which the title is hidden.
pub mod notes {
    use super::*;

    #[derive(sqlx::FromRow, Permissioned)]
    #[permission(table = "notes", permissions(see_title), author(any), deny(any, when(is_deleted)))]
    #[permission(authenticated(view, see_title, when(region == user.region && rank < 3)))]
    pub struct Note {
        id: i64,
        author_id: i64,
        region: String,
        rank: i64,
        is_deleted: bool,
        #[permission(read = see_title)]
        title: String,
    }

    asked!(Note::SEE_TITLE in "notes", |id| Note {
        id,
        author_id: id,
        region: String::new(),
        rank: id,
        is_deleted: false,
        title: String::new(),
    });
}

/// Roles on a parent's membership rows, a join table, and a deny from above.
pub mod roles {
    use super::*;

    #[derive(Permissioned)]
    #[permission(table = "seats")]
    struct Seat {
        user_id: i64,
        is_admin: bool,
    }

    #[derive(Permissioned)]
    #[permission(table = "orgs", relation(seats = Seat, reverse = "org_id"), deny(view, when(is_closed)))]
    #[permission(role(member, when(seats__user_id == user.id)))]
    #[permission(role(admin, when(seats.any(|s| s.user_id == user.id && s.is_admin))))]
    struct Org {
        id: i64,
        is_closed: bool,
        allows_edits: bool,
    }

    #[derive(sqlx::FromRow, Permissioned)]
    #[permission(table = "items", within(org), collaborators(view))]
    #[permission(relation(collaborators = User, through = "item_users", from = "item_id", to = "user_id"))]
    #[permission(authenticated(view, when(org.is(member))), authenticated(delete, when(org.is(admin))))]
    #[permission(authenticated(change, when(org.is(member) && org__allows_edits)))]
    pub struct Item {
        id: i64,
        #[permission(references = Org)]
        org_id: i64,
        title: String,
    }

    asked!(Item::VIEW in "items", |id| Item { id, org_id: id, title: String::new() });
}

/// A recursion along one foreign key.
pub mod folders {
    use super::*;

    #[derive(sqlx::FromRow, Permissioned)]
    #[permission(table = "folders", author(field = "owner_id", view), via(parent, view))]
    pub struct Folder {
        id: i64,
        #[permission(references = Folder)]
        parent_id: Option<i64>,
        owner_id: i64,
        title: String,
    }

    asked!(Folder::VIEW in "folders", |id| Folder {
        id,
        parent_id: Some(id + 1),
        owner_id: 1,
        title: String::new(),
    });
}

/// A recursion with two steps, of which one reads the user, and another under a deny.
pub mod groups {
    use super::*;

    #[derive(sqlx::FromRow, Permissioned)]
    #[permission(table = "groups", relation(allies = Group, through = "alliances", from = "id", to = "ally_id"))]
    #[permission(role(member, view, when(
        lead_id == user.id || parent.is(member) || region == user.region && allies.is(member)
    )))]
    #[permission(role(frozen, when(is_frozen || parent.is(frozen))), deny(view, when(is(frozen))))]
    pub struct Group {
        id: i64,
        #[permission(references = Group)]
        parent_id: Option<i64>,
        lead_id: i64,
        region: String,
        is_frozen: bool,
        title: String,
    }

    asked!(Group::VIEW in "groups", |id| Group {
        id,
        parent_id: Some(id + 1),
        lead_id: 1,
        region: "north".to_owned(),
        is_frozen: false,
        title: String::new(),
    });
}

/// Keys that are UUIDs and text, and a custom logic.
pub mod keys {
    use permission_core::PermSet;
    use sea_query::{Condition, DynIden, Expr, ExprTrait};
    use uuid::Uuid;

    use super::*;

    #[derive(Permissioned)]
    #[permission(table = "drives")]
    struct Drive {
        #[permission(key)]
        name: String,
        owner_id: i64,
    }

    #[derive(sqlx::FromRow, Permissioned)]
    #[permission(table = "files", author(field = "drive__owner_id", view), collaborators(change))]
    #[permission(relation(collaborators = User, through = "file_users", from = "file_id", to = "user_id"))]
    #[permission(logic(OnCall))]
    pub struct File {
        id: Uuid,
        #[permission(references = Drive)]
        drive_id: String,
        on_call: i64,
        title: String,
    }

    struct OnCall;

    impl PermissionLogic<File> for OnCall {
        fn has_perm(&self, user: &User, _: Perm<File>, file: Option<&File>) -> bool {
            file.is_some_and(|file| file.on_call == user.id)
        }

        fn perms(&self) -> PermSet<File> {
            [File::VIEW].into()
        }

        fn sql_condition(&self, user: &User, _: Perm<File>, table: &DynIden) -> Option<Condition> {
            Some(Expr::col((table.clone(), "on_call")).eq(user.id).into())
        }
    }

    asked!(File::VIEW in "files", |id| File {
        id: Uuid::from_u128(id.unsigned_abs().into()),
        drive_id: id.to_string(),
        on_call: 1,
        title: String::new(),
    });
}

/// Array columns, which only PostgreSQL has.
pub mod arrays {
    use super::*;

    #[derive(Permissioned)]
    #[permission(table = "docs", collaborators(field = "reader_ids", view))]
    #[permission(deny(view, when(ranks.any(|rank| rank > 5))))]
    pub struct Doc {
        id: i64,
        #[permission(array)]
        reader_ids: Vec<i64>,
        #[permission(array)]
        ranks: Vec<i32>,
        title: String,
    }

    /// A derive would need arrays in every database.
    impl<R: sqlx::Row> sqlx::FromRow<'_, R> for Doc {
        fn from_row(_: &R) -> sqlx::Result<Self> {
            Err(sqlx::Error::RowNotFound)
        }
    }

    asked!(Doc::VIEW in "docs", |id| Doc {
        id,
        reader_ids: vec![id],
        ranks: Vec::new(),
        title: String::new(),
    });
}

/// Keys of two columns, and a parent that is read-only.
pub mod tenants {
    use super::*;

    #[derive(Permissioned)]
    #[permission(
        table = "clients",
        author(field = "owner_id", view),
        deny(change, when(is_frozen))
    )]
    struct Client {
        #[permission(key)]
        tenant_id: i64,
        #[permission(key)]
        id: i64,
        owner_id: i64,
        is_frozen: bool,
    }

    #[derive(sqlx::FromRow, Permissioned)]
    #[permission(table = "invoices", via(client, view), collaborators(view, change))]
    #[permission(relation(client = Client, fk = ("tenant_id", "client_id")), within(client, also(change), except(add)))]
    #[permission(relation(collaborators = User, through = "shares", from = ("tenant_id", "invoice_id"), to = "user_id"))]
    pub struct Invoice {
        #[permission(key)]
        tenant_id: i64,
        #[permission(key)]
        id: i64,
        client_id: Option<i64>,
        title: String,
    }

    asked!(Invoice::VIEW in "invoices", |id| Invoice { tenant_id: 1, id, client_id: Some(id), title: String::new() });
}

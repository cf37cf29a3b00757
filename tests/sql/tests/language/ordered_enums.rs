//! An order on an enum has a SQL form only if a number is stored. Otherwise the compiler warns.

use permission_core::prelude::*;

#[derive(PermissionUser)]
pub struct User {
    id: i64,
}

#[expect(deprecated, reason = "this is the warning")]
mod by_name {
    use super::*;

    #[derive(Clone, PartialEq, PartialOrd, sqlx::Type)]
    pub enum Role {
        Nurse,
        Doctor,
    }

    #[derive(Permissioned)]
    #[permission(name = "by_name", table = "seats", anyone(view, when(role >= Role::Doctor)))]
    pub struct Seat {
        role: Option<Role>,
    }
}

#[deny(deprecated)]
mod by_number {
    use super::*;

    #[derive(Clone, PartialEq, PartialOrd, sqlx::Type)]
    #[repr(i16)]
    pub enum Role {
        Nurse,
        Doctor,
    }

    #[derive(Permissioned)]
    #[permission(name = "by_number", table = "seats", anyone(view, when(role >= Role::Doctor)))]
    pub struct Seat {
        role: Role,
    }
}

#[test]
fn the_warning_is_where_the_call_fails() {
    use permission_core::sqlx::PushFilter;

    let push = |perm: permission_core::Permission| {
        let mut query = sqlx::QueryBuilder::<sqlx::Postgres>::new("SELECT 1 FROM seats WHERE ");
        query.push_filter(&User { id: 7 }, perm).is_ok()
    };
    assert!(!push(by_name::Seat::VIEW.into()) && push(by_number::Seat::VIEW.into()));
}

use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

struct Account;

#[derive(Permissioned)]
#[permission(user = Account)]
struct NotAUser {}

mod elsewhere {
    #[derive(permission_core::Permissioned)]
    #[permission(author)]
    struct NoUserInScope {
        author: i64,
    }
}

fn main() {}

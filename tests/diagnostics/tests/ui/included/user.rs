#[derive(permission_core::PermissionUser)]
pub struct User {
    id: i64,
}

pub fn seven() -> User {
    User { id: 7 }
}

//! Models that SeaORM's attributes describe.

mod enums;
mod ignored;
mod model_ex;
mod names;

#[derive(permission_core::PermissionUser)]
pub struct User {
    id: i64,
}

const USER: User = User { id: 7 };

//! The structs as `#[sea_orm::model]` leaves them.
#![allow(dead_code)]

use foreign_attributes::Foreign;
use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

mod relation_is_gone {
    use super::*;

    #[derive(Foreign, Permissioned)]
    #[sea_orm(table_name = "projects")]
    #[permission(collaborators = "members__user_id")]
    #[sea_orm(model_ex)]
    struct Model {
        id: i64,
    }

    #[derive(Foreign, Permissioned)]
    #[sea_orm(table_name = "projects")]
    #[permission(collaborators = "members__user_id")]
    struct ModelEx {
        id: i64,
    }
}

mod only_the_copy {
    use super::*;

    struct Model;

    #[derive(Foreign, Permissioned)]
    #[sea_orm(table_name = "projects")]
    struct ModelEx {
        id: i64,
    }
}

fn main() {}

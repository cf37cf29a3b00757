#![deny(deprecated)]
#![allow(dead_code)]

use foreign_attributes::Foreign;
use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Foreign, Permissioned)]
#[sqlx(rename_all = "camelCase")]
#[permission(table = "projects", author(field = "owner_id", change))]
#[permission(authenticated(view, when(is_open && is_listed)))]
struct Project {
    #[sqlx(rename = "pk")]
    id: i64,
    owner_id: i64,
    #[permission(column = "isOpen")]
    is_open: bool,
    #[sqlx(rename = "is_listed")]
    is_listed: bool,
    lead_id: i64,
    never_read: i64,
}

#[derive(Permissioned)]
#[permission(table = "tasks", author = "project__lead_id")]
#[permission(authenticated(view, when(project.any(|it| it.is_open && it.lead_id > 0))))]
struct Task {
    #[permission(references = Project)]
    project_id: i64,
}

permission_logics! {
    Project => author(field = "lead_id", delete);
}

#[derive(Foreign, Permissioned)]
#[diesel(table_name = seats, primary_key(id, tenant))]
#[permission(table = "seats", via(project, view))]
struct Seat {
    id: i64,
    tenant: i64,
    #[diesel(column_name = parent)]
    #[permission(references = Project)]
    project_id: i64,
}

#[derive(Foreign, Permissioned)]
#[sea_orm(table_name = "notes")]
#[permission(table = "notes", author)]
struct Note {
    #[sea_orm(primary_key)]
    number: i64,
    id: i64,
    #[sea_orm(column_name = "writer")]
    author_id: i64,
}

fn main() {}

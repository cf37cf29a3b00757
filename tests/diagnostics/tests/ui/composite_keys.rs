use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    #[permission(key)]
    tenant_id: i64,
    #[permission(key)]
    id: i64,
}

#[derive(Permissioned)]
#[permission(table = "invoices", relation(first = Invoice, fk = ("a", "b"), to = "c"))]
#[permission(relation(second = Invoice, fk = ()), relation(third = Invoice, reverse = ("a", "a")))]
#[permission(relation(readers = User, through = "readers", from = "invoice_id", to = "user_id"))]
struct Invoice {
    #[permission(key, read = change)]
    tenant_id: i64,
    #[permission(key, column = ("a", "b"))]
    id: i64,
    #[permission(references = Invoice, fk = ("tenant_id", "parent_id"))]
    parent_id: i64,
}

fn main() {}

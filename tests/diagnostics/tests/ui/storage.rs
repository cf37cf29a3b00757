use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(table = "", relation(members = User), relation(id = User, fk = "x"), relation)]
struct Article {
    #[permission(key, colunm = "pk")]
    id: i64,
    #[permission(key, column = "a", fk = "b")]
    slug: String,
    #[permission(through = "readers", from = "article_id")]
    readers: Vec<i64>,
    #[permission(references = User)]
    owner: i64,
}

fn main() {}

use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
struct Article {
    owner: i64,
    parent: Option<Box<Article>>,
}

struct NotALogic;

permission_logics! {
    Article => deny(change), staf, via(parent, any), table = "articles";
    Article: staff;
    Article => staff(chnage);
    Article => author = "onwer";
    Article => author;
    Article => logic(NotALogic);
}

fn paths(article: &Article) {
    let _ = field_lookup!(article, "parent__onwer");
    let _ = field_lookup!(article, "parent__");
    let _ = permission_core::user_path!(Article, "parent");
}

fn main() {}

use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(app = "blog", auhtor, staff(chnage), staff(fly), when(is_draft))]
#[permission(authenticated, anyone(), deny(when(is_draft)), via, via(project), group_in(editors))]
#[permission(staff(any, add), staff(add, add), staff("add"), staff = true, group_in(""), logic)]
#[permission(author("owner"), author(path = "owner"), author = owner, staff(self))]
#[permission(staff(when(is_draft), when(is_draft)), staff(when = "is_draft"), staff(add) staff)]
#[permission(author, collaborators)]
struct Article {
    owner: i64,
    is_draft: bool,
    project: Option<Box<Article>>,
    #[permission(deny(change))]
    is_locked: bool,
}

#[derive(Permissioned)]
#[permission(app = "shop", permissions("export_all"), staff())]
#[permission(group_in("support", "view"), group_in("analysts", "export_all"))]
#[permission(group_in("view", view), group_in("a.b"))]
struct Order {}

permission_logics! {
    Order => group_in("auditors", "shop.view_order");
}

fn main() {}

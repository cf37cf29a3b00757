use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(app = "blog")]
struct Article {
    id: i64,
}

type Guarded = Result<(), PermissionDenied>;

impl Article {
    #[permission_required("blog.chnage_article")]
    fn edit(&self, user: &User) -> Guarded {
        Ok(())
    }

    #[permission_required("blog.change_article")]
    fn merge(&self, user: &User, other: &Self) -> Guarded {
        Ok(())
    }
}

#[permission_required("blog.veiw_article", obj = articles[0])]
fn read(user: &User, articles: &[Article]) -> Guarded {
    Ok(())
}

fn main() {
    let (user, article) = (User { id: 1 }, Article { id: 1 });
    let _ = (article.edit(&user), article.merge(&user, &article), read(&user, &[]));
}

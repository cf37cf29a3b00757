use permission_core::prelude::*;

mod accounts {
    include!("../included/user.rs");
}

use accounts::*;

#[derive(Permissioned)]
#[permission(author, authenticated(view, when(is_open() && author == user.id)))]
struct Post {
    author: i64,
}

fn is_open() -> bool {
    true
}

fn main() {
    assert!(seven().has_perm_on(Post::VIEW, &Post { author: 7 }));
}

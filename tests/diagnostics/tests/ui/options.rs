use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(app = "blog", app = "shop", name = "a.b", django_compat = true, tabel = "t")]
#[permission(user = "User", permissions, "text", key,, 3, table "t", schema = "s")]
#[permission]
struct Options {}

#[derive(Permissioned)]
#[permission(app = "blog", permissions(publish, publish, "two words", any, "add_post"), name = "post")]
struct Permissions {}

#[derive(Permissioned)]
#[permission(permissions(
    a0, a1, a2, a3, a4, a5, a6, a7, a8, a9, b0, b1, b2, b3, b4, b5, b6, b7, b8, b9,
    c0, c1, c2, c3, c4, c5, c6, c7, c8, c9, d0, d1, d2, d3, d4, d5, d6, d7, d8, d9,
    e0, e1, e2, e3, e4, e5, e6, e7, e8, e9, f0, f1, f2, f3, f4, f5, f6, f7, f8, f9,
    one_too_many,
))]
struct TooMany {}

fn the_models_still_exist(user: &User) -> bool {
    user.has_perm_on(Options::VIEW, &Options {}) && user.has_perm(Permissions::PUBLISH)
}

fn main() {}

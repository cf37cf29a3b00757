use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
struct Project {
    author: i64,
    title: String,
    meta: Meta,
}

struct Meta {
    owner: i64,
}

#[derive(Permissioned)]
#[permission(author = "porject__author")]
#[permission(author = "project__auther")]
#[permission(author = "")]
#[permission(author = "project____author", author = "project__")]
#[permission(author = "project.author", author = "project author")]
#[permission(author = "project__title")]
#[permission(author = "project")]
#[permission(author = "project__meta__owner")]
#[permission(author = "team__lead")]
#[permission(author = "a__a__a__a__a__a__a__a__a__a__a__a__a__a__a__a__a")]
#[permission(oneself)]
struct Article {
    project: Option<Project>,
    team_id: i64,
}

fn main() {}

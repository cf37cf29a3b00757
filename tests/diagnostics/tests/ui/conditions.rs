use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(anyone(view, when(socre > 1)))]
#[permission(anyone(view, when(user.idd == 1)))]
#[permission(anyone(view, when(score + 1 > 2)), anyone(view, when(title.len() > 2)))]
#[permission(anyone(view, when(score = 1)))]
#[permission(anyone(view, when()), anyone(view, when(score >)), anyone(view, when(!score == 1)))]
#[permission(anyone(view, when(score == None)), anyone(view, when(score == Some(1))))]
#[permission(anyone(view, when(self.score == 1)), anyone(view, when(parent.score == 1)))]
#[permission(anyone(view, when(
    !!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!score.is_some()
)))]
struct Syntax {
    score: Option<i32>,
    title: String,
    parent: Option<Box<Syntax>>,
}

#[derive(PartialEq)]
enum Status {
    Draft,
}

#[derive(Permissioned)]
#[permission(anyone(view, when(title == user.id)))]
#[permission(anyone(view, when(status == "draft")))]
#[permission(anyone(view, when(status < Status::Draft)))]
#[permission(anyone(view, when(score == 1.5)))]
#[permission(anyone(view, when(score)))]
#[permission(anyone(view, when(status == Status::Drafted)))]
struct Types {
    title: String,
    status: Status,
    score: Option<i32>,
}

fn main() {}

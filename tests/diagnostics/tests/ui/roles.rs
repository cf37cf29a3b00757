use permission_core::prelude::*;

#[derive(PermissionUser)]
struct User {
    id: i64,
}

#[derive(Permissioned)]
#[permission(role(member, when(lead == user.id)))]
#[permission(role(member, view, when(lead == 1)))]
#[permission(role(guest, view))]
#[permission(role(when(lead == 1)))]
#[permission(role(view, when(lead == 1)))]
#[permission(role("admin", when(lead == 1)))]
#[permission(role(asker, when(gives == action())))]
#[permission(authenticated(view, when(is(membre))))]
#[permission(authenticated(add, when(is(guest) && is(asker))))]
#[permission(deny(add, when(is("member"))))]
#[permission(deny(change, when(self.is(member))))]
#[permission(deny(delete, when(perm().is(member))))]
#[permission(via(self, view))]
#[permission(via(self, any))]
#[permission(via(self, add = chnage))]
struct Team {
    lead: i64,
    gives: String,
}

#[derive(Permissioned)]
struct Plain {}

#[derive(Permissioned)]
#[permission(authenticated(view, when(team.is(membre))))]
#[permission(authenticated(add, when(team.is(change))))]
#[permission(authenticated(change, when(plain.is(member))))]
struct Project {
    team: Team,
    plain: Plain,
}

permission_logics! {
    Team => role(admin, when(lead == 1));
    Team => authenticated(view, when(is(membre)));
}

#[derive(Permissioned)]
#[permission(role(first, when(is(second))), role(second, when(is(first))))]
struct Circle {}

#[derive(Permissioned)]
#[permission(role(odd, when(!parent.is(odd))))]
#[permission(role(whole, when(children.all(|child| child.is(whole)))))]
struct Node {
    parent: Option<Box<Node>>,
    children: Vec<Node>,
}

fn main() {}

use permission_core::prelude::*;

#[derive(PartialEq)]
struct PersonId(i32);

struct Person {
    id: PersonId,
    number: i64,
    name: String,
}

#[derive(PermissionUser)]
#[permission_user(id = person.id)]
struct Newtype {
    person: Person,
}

#[derive(PermissionUser)]
#[permission_user(id = person.number, is_superuser = person.admin, is_staff = person.name)]
struct WrongFields {
    person: Person,
}

#[derive(PermissionUser)]
#[permission_user(id = person.number, is_activ = person.on, is_staff = person.number as u8)]
struct TwoIds {
    id: i64,
    person: Person,
}

#[derive(PermissionUser)]
#[permission_user(id = person.number, is_staff = person.is_staff())]
struct Twice {
    #[permission_user(id)]
    number: i64,
    person: Person,
}

fn main() {}

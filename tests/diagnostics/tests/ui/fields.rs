use permission_core::prelude::*;
use serde::Serialize;

#[derive(PermissionUser)]
struct User {
    id: i64,
    #[permission(read = view)]
    email: String,
}

#[derive(Permissioned)]
#[permission(permissions(see_pay), role(boss, when(user.id == 1)), write = change)]
struct Mistaken {
    #[permission(read = view, write = change)]
    id: i64,
    #[permission(read = see_pai)]
    misspelled: i64,
    #[permission(write = boss)]
    by_role: i64,
    #[permission(read = "see_pay", write)]
    in_quotes: i64,
    #[permission(read = view, read = change)]
    twice: i64,
}

#[derive(Serialize, Permissioned)]
struct Derived {
    #[permission(read = change)]
    pay: i64,
}

#[derive(Permissioned)]
struct ByHand {
    #[permission(read = change)]
    pay: i64,
}

impl Serialize for ByHand {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.pay.serialize(serializer)
    }
}

#[derive(Permissioned)]
#[serde(transparent, into = "i64")]
struct NotHonoured {
    #[permission(read = change)]
    #[serde(getter = "pay", with = "not a path")]
    pay: i64,
}

#[derive(Permissioned)]
struct Employee {
    #[permission(read = change, write = change)]
    pay: i64,
}

#[derive(Permissioned, foreign_attributes::Foreign)]
struct Flattening {
    #[sqlx(flatten)]
    employee: Employee,
}

fn main() {}
